"""A quadratic Hamiltonian that is given by its coefficients, with no Fock space."""

import functools
import operator
from collections.abc import Callable
from typing import Any

import numpy as np
import qutip
from numpy.typing import ArrayLike
from qutip.core import data

from ..._base import Reals, checks, cost, layer
from ..._ladder import Quadratic, build
from . import quadratures
from .options import read_times
from .sampled import knots_of, mended
from .terms import Operator, Term, read_args

_COMPLEX = ("drive", "pump", "frequency")


def _checked(name: str, value: Any) -> Any:
    if isinstance(value, qutip.Qobj | qutip.QobjEvo):
        raise TypeError(f"{name} must be a coefficient, got an operator; pass it to a solver as H")
    if callable(value) or isinstance(value, str):
        return value
    if isinstance(value, list | tuple) or np.ndim(value):
        samples = (checks.complex_array if name in _COMPLEX else checks.real_array)(name, value)
        if samples.ndim != 1:
            raise ValueError(f"{name} must be a 1-d array of samples, got shape {samples.shape}")
        return samples
    number = (checks.complex_number if name in _COMPLEX else checks.real_number)(name, value)
    return number if number.imag else number.real


class _Formula:
    """A formula of numbers and coefficients. A closure would not pickle for ``parallel_map``."""

    def __init__(self, formula: Callable[..., complex], inputs: tuple[Any, ...]) -> None:
        self._formula, self._inputs = formula, inputs
        self.latest: tuple[dict[str, Any], tuple[Any, ...]] | None = None

    def value(self, t: float, **args: Any) -> complex:
        if self.latest is None:  # QuTiP's trial call at t = 0, where it need not make sense
            return 0
        known, parts = self.latest
        if args.keys() != known.keys() or any(args[key] is not known[key] for key in args):
            parts = tuple(f.replace_arguments(args) if callable(f) else f for f in self._inputs)
            self.latest = args, parts
        return self._formula(*(f(t) if callable(f) else f for f in parts))


def _derived(formula: Callable[..., complex], *inputs: Any) -> Any:
    """Return a formula of numbers and coefficients, as a coefficient that still takes args."""
    if not any(map(callable, inputs)):
        return formula(*inputs)
    derived = _Formula(formula, inputs)
    coefficient = qutip.coefficient(derived.value, function_style="pythonic")
    derived.latest = {}, inputs
    return coefficient


def _conjugate(coefficient: Any) -> Any:
    if not callable(coefficient):
        return coefficient.conjugate()
    try:
        return coefficient.conj()
    except (TypeError, NameError):  # QuTiP reads type hints, which not every callable has
        return _derived(np.conj, coefficient)


def _inverse_mass(mass: complex) -> complex:
    if mass.real <= 0:
        raise ValueError(f"mass must be positive, got {mass.real}")
    return 1 / mass


def _stiffness(mass: complex, frequency: complex) -> complex:
    return mass * frequency * frequency


class QuadraticHamiltonian:
    r"""A Hamiltonian of degree at most two, held as its coefficients and free of any cutoff.

    .. math:: H = \omega\, a^\dagger a + (f a^\dagger + f^* a)
        + \tfrac12 (g a^{\dagger 2} + g^* a^2) + c

    Each coefficient is a number or anything that ``qutip.coefficient`` takes: a function of time,
    a string, or an array of samples.

    Parameters
    ----------
    omega, drive, pump, constant
        :math:`\omega`, f, g and c. The first and the last must be real.
    args : dict, optional
        Arguments of the functions and strings. A solver's ``args`` add to them and override them.
    tlist : array_like, optional
        The times of the samples; by default, the solver's ``tlist``.
    order : int
        The order of the spline through the samples; 0 gives steps.

    Examples
    --------
    >>> import numpy as np
    >>> import qutip_sch as sch
    >>> H = sch.QuadraticHamiltonian(omega=1, drive=lambda t: 0.5 * np.exp(-1j * t))
    >>> round(abs(sch.evolve(H, [0, 10])[-1].alpha), 10)
    5.0
    """

    __module__ = "qutip_sch"
    __slots__ = ("_given", "_settings")

    def __init__(
        self,
        omega: Any = 0,
        drive: Any = 0,
        pump: Any = 0,
        constant: Any = 0,
        *,
        args: dict[str, Any] | None = None,
        tlist: ArrayLike | None = None,
        order: int = 3,
    ) -> None:
        self._settings: dict[str, Any] = {
            "args": read_args(args),
            "tlist": None if tlist is None else read_times("tlist", tlist),
            "order": checks.integer("order", order),
        }
        if tlist is not None and (np.diff(self._settings["tlist"]) <= 0).any():
            raise ValueError("tlist must increase, got a time that repeats or goes back")
        self._hold(omega=omega, drive=drive, pump=pump, constant=constant)

    def _hold(self, **given: Any) -> None:
        self._given = {name: _checked(name, value) for name, value in given.items()}

    @classmethod
    def from_oscillator(
        cls,
        mass: Any = 1,
        frequency: Any = None,
        force: Any = 0,
        *,
        frequency_squared: Any = None,
        args: dict[str, Any] | None = None,
        tlist: ArrayLike | None = None,
        order: int = 3,
    ) -> "QuadraticHamiltonian":
        r"""Return an oscillator whose mass, frequency and force may all vary.

        .. math:: H = \frac{p^2}{2m} + \frac{m \omega^2 x^2}{2} - F x

        Here :math:`x = (a + a^\dagger)/\sqrt2` whatever the mass is, so the number states are
        those of unit mass and frequency.

        Parameters
        ----------
        mass, frequency, force
            m, :math:`\omega` and F, as coefficients of any kind. The frequency is 1 by default,
            0 for a free particle and imaginary for an inverted oscillator.
        frequency_squared
            :math:`\omega^2`, of either sign, in place of ``frequency``.
        args, tlist, order
            As for the class.

        Examples
        --------
        >>> import qutip_sch as sch
        >>> free = sch.QuadraticHamiltonian.from_oscillator(mass=2, frequency=0)
        >>> sch.evolve(free, [0, 3])[-1].to_symplectic()[0].round(12) + 0
        array([[1. , 1.5],
               [0. , 1. ]])
        """
        if frequency is not None and frequency_squared is not None:
            raise ValueError("frequency and frequency_squared must not both be given")
        self = cls(args=args, tlist=tlist, order=order)
        if frequency_squared is None:
            self._hold(mass=mass, frequency=1 if frequency is None else frequency, force=force)
        else:
            self._hold(mass=mass, frequency_squared=frequency_squared, force=force)
        mass, frequency = self._given["mass"], self._given.get("frequency")
        if isinstance(mass, float):
            _inverse_mass(mass)
        if isinstance(frequency, complex) and frequency.real:
            raise ValueError(f"frequency must be real or imaginary, got {frequency}")
        return self

    def _coefficient(self, name: str, args: dict[str, Any], tlist: Any, order: int | None) -> Any:
        value = self._given[name]
        if isinstance(value, float | complex):
            return value
        if self._settings["tlist"] is not None:
            tlist = self._settings["tlist"]
        if isinstance(value, np.ndarray) and np.shape(tlist) != value.shape:
            found = "no tlist" if tlist is None else f"{np.size(tlist)} times"
            raise ValueError(
                f"{name} must have one sample for each time, got {len(value)} samples and {found}; "
                "give QuadraticHamiltonian its own tlist"
            )
        order = self._settings["order"] if order is None else order
        args = {**self._settings["args"], **args}
        try:
            return mended(qutip.coefficient(value, args=args, tlist=tlist, order=order))
        except Exception as error:
            error.add_note(f"while reading {name} with qutip.coefficient, which tries t = 0 first")
            raise

    def _terms(
        self, args: dict[str, Any], tlist: Any = None, order: int | None = None
    ) -> tuple[list[Term], Reals]:
        given = {name: self._coefficient(name, args, tlist, order) for name in self._given}
        if "mass" in given:
            _, x, _, xx, pp, _ = np.eye(6, dtype=np.complex128)
            mass = given["mass"]
            if "frequency" in given:
                stiffness = _derived(_stiffness, mass, given["frequency"])
            else:
                stiffness = _derived(operator.mul, mass, given["frequency_squared"])
            terms = [(pp, _derived(_inverse_mass, mass)), (xx, stiffness), (-x, given["force"])]
        else:
            ladder = [
                (Quadratic(number=1), given["omega"]),
                (Quadratic(a_dag=1), given["drive"]),
                (Quadratic(a=1), _conjugate(given["drive"])),
                (Quadratic(a_dag2=0.5), given["pump"]),
                (Quadratic(a2=0.5), _conjugate(given["pump"])),
                (Quadratic(constant=1), given["constant"]),
            ]
            terms = [(quadratures.from_ladder(form), coefficient) for form, coefficient in ladder]
        return terms, knots_of(list(given.values()))

    def _operator(self, args: dict[str, Any], tlist: Any, order: int | None) -> Operator:
        return Operator("H", *self._terms(args, tlist, order), None)

    def to_qobjevo(
        self,
        N: int,
        *,
        args: dict[str, Any] | None = None,
        tlist: ArrayLike | None = None,
        dtype: Any = None,
    ) -> qutip.QobjEvo:
        """Return the exact elements on ``N`` levels, for QuTiP's own solvers.

        ``args`` and ``tlist`` stand in for those of a solver. ``dtype`` is a QuTiP data layer, by
        default CSR.

        Examples
        --------
        >>> import qutip_sch as sch
        >>> sch.QuadraticHamiltonian(omega=lambda t: 2 * t).to_qobjevo(3)(1.0).diag()
        array([0., 2., 4.])
        """
        N, target = checks.integer("N", N, 1), data.CSR if dtype is None else layer(dtype)
        cost.fits_in_memory(16 * N * (N if target is data.Dense else 40), f"N = {N}", "use less")
        fixed, varying = np.zeros(6, np.complex128), []
        for form, coefficient in self._terms(read_args(args), tlist)[0]:
            if callable(coefficient):
                varying.append([build(quadratures.to_ladder(form), N, target), coefficient])
            else:
                fixed += coefficient * form
        return qutip.QobjEvo(
            [build(quadratures.to_ladder(fixed), N, target), *varying], compress=False
        )

    def __repr__(self) -> str:
        shown = ", ".join(f"{name}={value!r}" for name, value in self._given.items())
        return f"QuadraticHamiltonian{'.from_oscillator' * ('mass' in self._given)}({shown})"

    def __reduce__(self) -> tuple[Any, tuple[()]]:
        make: Any = type(self).from_oscillator if "mass" in self._given else type(self)
        return functools.partial(make, **self._given, **self._settings), ()
