"""A Hamiltonian and collapse operators: as they were given, and read as one `Model`."""

import math
import reprlib
from collections.abc import Callable, Iterable, Sequence
from typing import Any, TypeAlias, TypeVar

import numpy as np
import qutip

from .._base import Reals, checks, warn_of_doubt
from .._ladder import Doubt, Layout, Matrix, Readout, Verdict, hidden_degree, read
from .coefficients import Reading, mended
from .lindblad import separate
from .model import Model, UnsuitedError, WrongKindError
from .operators import Operator, Unread
from .quadratic_hamiltonian import QuadraticHamiltonian
from .span import UnforeseenError
from .spins import looks_like_spin
from .user_operator import OperatorLike, Part, UserOperator, take_apart

HamiltonianLike: TypeAlias = QuadraticHamiltonian | OperatorLike
CollapseLike: TypeAlias = OperatorLike | Sequence[OperatorLike] | None
_Answer = TypeVar("_Answer")

_FIRST_PROBES = 12  # times at which a function that returns operators is sampled for its span
_MOST_READINGS = 24
_GOLDEN = (math.sqrt(5) - 1) / 2  # whose multiples fall in time with nothing


def scattered(first: float, last: float, count: int, skipped: int = 0) -> Reals:
    """Return times within a range that fall in time with no period."""
    return np.asarray(first + (last - first) * (np.arange(skipped, skipped + count) * _GOLDEN % 1))


def _read_modes(modes: Any, dims: tuple[int, ...]) -> tuple[int, ...]:
    if not isinstance(modes, list | tuple | range | np.ndarray):
        raise TypeError(
            f"modes must be a list of subsystems, such as [0], got {reprlib.repr(modes)}"
        )
    named = [checks.integer("modes", mode) for mode in modes]
    if len(set(named)) < len(named) or max(named, default=0) >= len(dims):
        raise ValueError(
            f"modes must be distinct and below {len(dims)} for dims {list(dims)}, got {named}"
        )
    for mode in named:
        if dims[mode] < 3:
            raise ValueError(
                f"modes must have at least 3 levels, got {dims[mode]} on subsystem {mode}"
            )
    return tuple(sorted(named))


def _in_lindblad_form(
    hamiltonian: UserOperator, baths: list[UserOperator]
) -> tuple[UserOperator, list[UserOperator]]:
    """Turn superoperators into a Hamiltonian's terms and collapse operators."""
    parts, jumps = [], []
    dissipators = [bath for bath in baths if bath.example.issuper and bath.is_constant]
    if len(dissipators) > 1 and not all(separate(bath.at(0)) for bath in dissipators):
        # Cross terms, such as those of a squeezed bath, have that form only together.
        terms = [part for bath in dissipators for part in bath.parts]
        together = dissipators[0]._replace(name="the sum of the dissipators", parts=terms)
        baths = [together, *(b for b in baths if not any(b is one for one in dissipators))]
    for user_op in (hamiltonian, *baths):
        if not user_op.example.issuper:
            parts += user_op.parts if user_op is hamiltonian else []
            jumps += [] if user_op is hamiltonian else [user_op]
            continue
        if user_op.functions:
            raise UnsuitedError(f"{user_op.name} is a function that returns a superoperator")
        fixed = [op for op, f, _ in user_op.parts if f is None]
        whole = [Part(sum(fixed[1:], fixed[0]), None, user_op.name)] if fixed else []
        for op, coefficient, name in whole + [part for part in user_op.parts if part.coefficient]:
            H, c_ops = separate(op) or (None, [])
            if H is None or (c_ops and coefficient):
                raise UnsuitedError(
                    f"{name} is a superoperator that is not of Lindblad's form with constant rates"
                )
            parts.append(Part(H, coefficient, f"the Hamiltonian in {name}"))
            jumps += [
                take_apart(f"a collapse operator in {name}", c_op, Reading({}, 0)) for c_op in c_ops
            ]
    knots = np.concatenate([user_op.knots for user_op in (hamiltonian, *baths)])
    example = parts[0].op if parts else hamiltonian.example
    return hamiltonian._replace(parts=parts, example=example, knots=knots), jumps


class Problem:
    """What a solver was given, checked. ``dims`` are the name and dims of the state, if any.

    If ``takes_other_levels``, the state's modes may have other levels than the operators. Then
    `dims` are those of the operators, and `state_dims` those of the state and of the model.
    """

    def __init__(
        self,
        H: HamiltonianLike,
        c_ops: CollapseLike,
        reading: Reading,
        times: Reals,
        *,
        modes: Any = None,
        dims: tuple[str, list[int]] | None = None,
        takes_other_levels: bool = False,
    ) -> None:
        self.reading, self.times = reading, times
        self.first, self.last = float(times.min()), float(times.max())
        listed = c_ops if isinstance(c_ops, list | tuple) else [] if c_ops is None else [c_ops]
        self.hamiltonian = H if isinstance(H, QuadraticHamiltonian) else take_apart("H", H, reading)
        self.baths = [take_apart(f"c_ops[{k}]", op, reading) for k, op in enumerate(listed)]
        self.user_operators = [
            op for op in (self.hamiltonian, *self.baths) if isinstance(op, UserOperator)
        ]
        count = (
            len(self.user_operators[0].space) if takes_other_levels and self.user_operators else 0
        )
        may_differ = dims is not None and count == len(dims[1])
        self.dims = self._common_dims(None if may_differ else dims)
        self._state_name, self.state_dims = (dims[0], tuple(dims[1])) if dims else ("", self.dims)
        self.modes = None if modes is None else _read_modes(modes, self.dims)
        self.is_open = bool(self.baths) or any(
            user_op.example.issuper for user_op in self.user_operators
        )
        self.extra_knots: Reals = np.empty(0)
        self.doubts: list[Doubt] = []  # why subsystems were left finite
        self.matrices: list[Matrix] = []  # which were read
        self.observed: list[tuple[Matrix, Readout]] = []  # what `read_along` has had read
        self._along: list[Matrix] = []
        self._probes = [reading.start, *scattered(self.first, self.last, _FIRST_PROBES, 1).tolist()]
        self._warned: set[str] = set()

    def _common_dims(self, of_state: tuple[str, list[int]] | None) -> tuple[int, ...]:
        if not self.user_operators:  # a QuadraticHamiltonian alone
            return tuple(of_state[1]) if of_state else (3,)
        owner, dims = of_state or (self.user_operators[0].name, self.user_operators[0].space)
        for user_op in self.user_operators:
            op = user_op.example
            rows, columns = op.dims
            if not (op.isoper or op.issuper) or rows != columns:
                raise WrongKindError(
                    f"{user_op.name} must be a square operator, got type {op.type!r} with "
                    f"dims {op.dims}"
                )
            if (rows[0] if op.issuper else rows) != dims:
                is_single = len(dims) == len(user_op.space) == 1
                wanted, got = (
                    (f"{dims[0]} levels", user_op.space[0])
                    if is_single
                    else (f"dims {dims}", user_op.space)
                )
                raise ValueError(f"{user_op.name} must have the {wanted} of {owner}, got {got}")
        return tuple(dims)

    @property
    def is_constant(self) -> bool:
        """Whether nothing can depend on time."""
        H = self.hamiltonian
        is_fixed = isinstance(H, UserOperator) or H._operator(self.reading).is_constant
        return is_fixed and all(user_op.is_constant for user_op in self.user_operators)

    def warn_once(self, message: str | None) -> None:
        """Warn of a doubtful reading, however often the model is read."""
        if message and message not in self._warned:
            self._warned.add(message)
            warn_of_doubt(message)

    def read_along(self, named: Iterable[tuple[str, Any]]) -> None:
        """Have the observables that have the operators' dims read in the same pass as the model.

        A pass costs nearly the same for any number of small matrices. The observables have no say
        in which subsystems are modes. Pass `observed` to `read_observables` afterwards.
        """
        self._along = [
            Matrix(op, name)
            for name, op in named
            if isinstance(op, qutip.Qobj) and op.dims == [list(self.dims)] * 2
        ]

    def _read_on(self, modes: tuple[int, ...]) -> Readout:
        """Return the readout of the model's own matrices, and keep those of the observables."""
        count = len(self.matrices)
        layout, polynomials, doubts = read(
            self.matrices + self._along, Layout(self.dims, modes), count
        )
        self.observed = [
            (matrix, Readout(layout, [polynomials[owner]], [d for d in doubts if d.owner == owner]))
            for owner, matrix in enumerate(self._along if layout.modes else (), count)
        ]
        return Readout(layout, polynomials[:count], [d for d in doubts if d.owner < count])

    def _candidates(self) -> tuple[int, ...]:
        if self.modes is not None:
            return self.modes
        if isinstance(self.hamiltonian, QuadraticHamiltonian):
            return (0,)
        fewest = 3 if sum(N > 1 for N in self.dims) == 1 else 4
        return tuple(index for index, N in enumerate(self.dims) if fewest <= N)

    def _too_short(self, readout: Readout, of_hamiltonian: int) -> list[Doubt]:
        """On three and four levels, believe only what a cut can hardly have made."""
        layout, polynomials, _ = readout
        degrees = [polynomial.degree for polynomial in polynomials]
        is_lone_quadratic = (
            layout.finite_size == 1
            and len(layout.modes) == 1
            and max(degrees[of_hamiltonian:], default=0) <= 1
        )
        if self.modes is not None or is_lone_quadratic:
            return []
        doubts = []
        for mode, (subsystem, N) in enumerate(zip(layout.modes, layout.levels, strict=True)):
            own = (
                powers[2 * mode : 2 * mode + 2] for found in polynomials for powers in found.plain
            )
            if N == 3 or (N == 4 and any(2 in pair for pair in own)):
                message = f"its {N} levels are too few to tell which polynomial the operators are"
                doubts.append(Doubt(0, subsystem, None, message))
        return doubts

    def _spins(self, readout: Readout, of_hamiltonian: int) -> list[Doubt]:
        """Leave finite what is more like a spin's Jz than like a number of photons."""
        layout, polynomials, _ = readout
        is_open_to_doubt = self.modes is None and of_hamiltonian and self.state_dims == self.dims
        return [
            Doubt(0, subsystem, None, "the model has only functions of a spin's Jz on it")
            for mode, (subsystem, N) in enumerate(zip(layout.modes, layout.levels, strict=True))
            if is_open_to_doubt and looks_like_spin(polynomials, mode, N)
        ]

    def _readout(self, of_hamiltonian: int, trusts_edges: bool) -> Readout:
        """Read on as many modes as every matrix allows."""
        modes, self.doubts = self._candidates(), []
        while modes:
            readout = self._read_on(modes)
            self.doubts += [doubt for doubt in readout.doubts if doubt.verdict is None]
            late = self._too_short(readout, of_hamiltonian) + self._spins(readout, of_hamiltonian)
            for doubt in readout.doubts:
                is_plausible = (
                    self.dims[doubt.subsystem] > 3
                    and readout.polynomials
                    and readout.polynomials[doubt.owner].degree > 1
                )
                if doubt.verdict is Verdict.PROJECTOR and not (trusts_edges and is_plausible):
                    late.insert(0, doubt)
            self.doubts += late
            modes = tuple(set(readout.layout.modes) - {doubt.subsystem for doubt in late})
            if self.modes and self.doubts:
                first = self.doubts[0]
                raise ValueError(f"modes names subsystem {first.subsystem}, but {first.message}")
            if modes and not late:
                return readout
            modes = tuple(sorted(modes))
        raise UnsuitedError(self.doubts[0].message)

    def operators_to_read(self) -> list[UserOperator]:
        """Return H and the collapse operators, with any superoperators taken apart."""
        for user_op in self.user_operators:
            if user_op.has_feedback:
                raise UnsuitedError(
                    f"{user_op.name} or args uses feedback, which makes the equation nonlinear"
                )
            if not user_op.is_plain:
                raise UnsuitedError(f"{user_op.name} does not act on the whole of a tensor product")
        if not any(user_op.example.issuper for user_op in self.user_operators):
            return self.user_operators
        if not isinstance(self.hamiltonian, UserOperator):
            raise UnsuitedError("c_ops holds a superoperator")
        hamiltonian, baths = _in_lindblad_form(self.hamiltonian, self.baths)
        return [hamiltonian, *baths]

    def read(self, trusts_edges: bool = False) -> Model:
        """Return the model, or raise `UnsuitedError` if it has no mode.

        With ``trusts_edges``, a doubtful last element gets a warning, and is put down to the cut.
        """
        if not self._candidates():
            raise UnsuitedError(
                f"no subsystem of dims {list(self.dims)} has at least 3 levels and can be a mode"
            )
        known = []
        if isinstance(self.hamiltonian, QuadraticHamiltonian):
            if len(self.dims) > 1:
                raise ValueError(
                    f"a QuadraticHamiltonian acts on a single mode, got dims {list(self.dims)}"
                )
            known.append(self.hamiltonian._operator(self.reading))
        unread = [Unread(user_op, self._probes) for user_op in self.operators_to_read()]
        self.matrices = [matrix for op in unread for matrix in op.matrices]
        if not unread:
            return self._model(Layout(self.dims, (0,)), known)
        if self.dims == (2,) or self.dims == (1,):
            raise UnsuitedError(f"c_ops must have at least 3 levels, got {self.dims[0]}")
        layout, polynomials, doubts = self._readout(
            0 if known else len(unread[0].matrices), trusts_edges
        )
        remaining = iter(polynomials)
        if not all(op.is_spanned([next(remaining) for _ in op.matrices]) for op in unread):
            raise UnsuitedError("a function returns too many different operators")
        for doubt in doubts:
            if doubt.verdict:
                self.warn_once(
                    f"{doubt.message}. It was put down to the cut; if it is meant, pass modes=[]"
                )
        if hidden := hidden_degree(polynomials, layout, "the model"):
            self.warn_once(f"{hidden}, or modes=[] if it is no oscillator")
        remaining = iter(polynomials)
        return self._model(layout, known + [op.finish(remaining) for op in unread])

    def _refuse_state(self, situation: str, reason: str) -> None:
        is_single = len(self.dims) == 1
        wanted = f"{self.state_dims[0]} levels" if is_single else f"dims {list(self.state_dims)}"
        raise ValueError(
            f"{self.user_operators[0].name} must have the {wanted} of {self._state_name}, got "
            f"{self.dims[0] if is_single else list(self.dims)}; only the levels of a mode may "
            f"differ, and {situation}{', because ' if reason else ''}{reason}"
        )

    def _model(self, layout: Layout, operators: list[Operator]) -> Model:
        for subsystem in layout.finite:
            if self.dims[subsystem] != self.state_dims[subsystem]:
                reasons = (doubt.message for doubt in self.doubts if doubt.subsystem == subsystem)
                self._refuse_state(f"subsystem {subsystem} is finite", next(reasons, ""))
        layout, (hamiltonian, *baths) = layout._replace(dims=self.state_dims), operators
        hamiltonian.knots = np.concatenate([hamiltonian.knots, self.extra_knots])
        return Model(layout, hamiltonian, baths)

    def solved(self, solve: Callable[[Model], _Answer], trusts_edges: bool = False) -> _Answer:
        """Solve the model, and start again whenever a function returns something new."""
        for reading in range(1, _MOST_READINGS):
            try:
                return solve(self.read(trusts_edges))
            except UnforeseenError as error:
                more = scattered(self.first, self.last, _FIRST_PROBES, 1 + reading * _FIRST_PROBES)
                self._probes = [*self._probes, error.args[0], *more.tolist()]
        raise UnsuitedError("a function returns too many different operators")

    def unmerged(self) -> list[UserOperator]:
        """Return H and then the collapse operators as matrices, with all their terms apart."""
        if isinstance(self.hamiltonian, UserOperator):
            return self.user_operators
        converted = self.hamiltonian._converted(self.dims[0], self.reading)
        return [take_apart("H", converted, self.reading), *self.baths]

    def for_qutip(self) -> list[qutip.QobjEvo | qutip.Qobj]:
        """Return H and the collapse operators as QuTiP's own solvers would make them."""
        operators = []
        for user_op in self.unmerged():
            if isinstance(user_op.source, qutip.Qobj):
                operators.append(user_op.source)
            elif user_op.has_feedback or self.first <= 0 <= self.last:
                evolving = self.reading.qobjevo(user_op.source)
                # Samples have knots, but nobody has looked for those beside feedback.
                may_have_samples = len(user_op.knots) or user_op.has_feedback
                operators.append(mended(evolving) if may_have_samples else evolving)
            else:  # QuTiP would try it at t = 0
                operators.append(user_op.within((self.first, self.last)))
        return operators

    def constants_for_qutip(self) -> list[qutip.Qobj]:
        """Return H and the collapse operators as matrices, if nothing depends on time."""
        return [op if isinstance(op, qutip.Qobj) else op(0) for op in self.for_qutip()]

    def check_no_modes(self, obstacle: UnsuitedError) -> None:
        """Refuse to take the model as given if the user has named modes, or relies on them."""
        if self.state_dims != self.dims:
            self._refuse_state("this model is taken as given", str(obstacle))
        if self.modes:
            raise ValueError(f"modes must be empty for this model, because {obstacle}")


def check_forwards(problem: Problem, times: Reals) -> None:
    """Refuse to run a dissipative model backwards."""
    if problem.is_open and (back := np.flatnonzero(np.diff(times) < 0)).size:
        raise ValueError(
            "tlist must not decrease if there are collapse operators, got "
            f"{times[back[0] + 1]:g} after {times[back[0]]:g}"
        )
