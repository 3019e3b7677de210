"""A quadratic Hamiltonian that is given by its coefficients, with no Fock space."""

import functools
import operator
from typing import Any

import numpy as np
import qutip
from numpy.typing import ArrayLike
from qutip.core import data

from .._base import checks, cost, layer
from .._ladder import Layout, Polynomial, Powers, build, combination
from .coefficients import CoefficientLike, Reading, formulas, knots_of, read_args, read_coefficient
from .operators import Operator, Term
from .options import read_times

_COMPLEX = ("drive", "pump", "frequency")
# By the powers of a† and a.
_HALF_X2: dict[Powers, complex] = {(0, 0): 0.25, (1, 1): 0.5, (2, 0): 0.25, (0, 2): 0.25}
_HALF_P2: dict[Powers, complex] = {(0, 0): 0.25, (1, 1): 0.5, (2, 0): -0.25, (0, 2): -0.25}
_MINUS_X: dict[Powers, complex] = {(1, 0): -(0.5**0.5), (0, 1): -(0.5**0.5)}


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
        omega: CoefficientLike = 0,
        drive: CoefficientLike = 0,
        pump: CoefficientLike = 0,
        constant: CoefficientLike = 0,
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
        mass: CoefficientLike = 1,
        frequency: CoefficientLike | None = None,
        force: CoefficientLike = 0,
        *,
        frequency_squared: CoefficientLike | None = None,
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
            formulas.inverse_mass(mass)
        if isinstance(frequency, complex) and frequency.real:
            raise ValueError(f"frequency must be real or imaginary, got {frequency}")
        return self

    def _coefficient(self, name: str, reading: Reading) -> Any:
        value = self._given[name]
        if isinstance(value, float | complex):
            return value
        tlist = reading.tlist if self._settings["tlist"] is None else self._settings["tlist"]
        if isinstance(value, np.ndarray) and np.shape(tlist) != value.shape:
            found = "no tlist" if tlist is None else f"{np.size(tlist)} times"
            raise ValueError(
                f"{name} must have one sample for each time, got {len(value)} samples and {found}; "
                "give QuadraticHamiltonian its own tlist"
            )
        order = self._settings["order"] if reading.order is None else reading.order
        args = {**self._settings["args"], **reading.args}
        try:
            return read_coefficient(value, reading._replace(args=args, tlist=tlist, order=order))
        except Exception as error:
            error.add_note(f"while reading {name}")
            raise

    def _operator(self, reading: Reading) -> Operator:
        given = {name: self._coefficient(name, reading) for name in self._given}
        pairs: list[tuple[dict[Powers, complex], Any]]
        if "mass" in given:
            mass = given["mass"]
            if "frequency" in given:
                spring = formulas.derived(formulas.stiffness, mass, given["frequency"])
            else:
                spring = formulas.derived(operator.mul, mass, given["frequency_squared"])
            pairs = [
                (_HALF_P2, formulas.derived(formulas.inverse_mass, mass)),
                (_HALF_X2, spring),
                (_MINUS_X, given["force"]),
            ]
        else:
            pairs = [
                ({(1, 1): 1}, given["omega"]),
                ({(1, 0): 1}, given["drive"]),
                ({(0, 1): 1}, formulas.derived(np.conj, given["drive"])),
                ({(2, 0): 0.5}, given["pump"]),
                ({(0, 2): 0.5}, formulas.derived(np.conj, given["pump"])),
                ({(0, 0): 1}, given["constant"]),
            ]
        terms = [
            Term(Polynomial.of_numbers(form), f, "H")
            if callable(f)
            else Term(
                Polynomial.of_numbers({key: f * value for key, value in form.items()}), None, "H"
            )
            for form, f in pairs
        ]
        return Operator("H", terms, knots_of(list(given.values())))

    def _converted(self, N: int, reading: Reading, target: type = data.CSR) -> qutip.QobjEvo:
        hamiltonian, layout = self._operator(reading), Layout((N,), (0,))
        fixed = combination((1, term.polynomial) for term in hamiltonian.fixed)
        # QuTiP merges terms whose samples are merely close, as those of weak ones all are.
        varying = [
            [build(form, layout, target), formulas.derived(complex, f)]
            for form, f, _ in hamiltonian.varying
        ]
        return qutip.QobjEvo([build(fixed, layout, target), *varying], compress=False)

    def to_qobjevo(
        self,
        N: int,
        *,
        args: dict[str, Any] | None = None,
        tlist: ArrayLike | None = None,
        dtype: str | type | None = None,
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
        start = 0.0 if tlist is None else float(read_times("tlist", tlist)[0])
        return self._converted(N, Reading(read_args(args), start, tlist), target)

    def __repr__(self) -> str:
        shown = ", ".join(f"{name}={value!r}" for name, value in self._given.items())
        return f"QuadraticHamiltonian{'.from_oscillator' * ('mass' in self._given)}({shown})"

    def __reduce__(self) -> tuple[Any, tuple[()]]:
        make: Any = type(self).from_oscillator if "mass" in self._given else type(self)
        return functools.partial(make, **self._given, **self._settings), ()
