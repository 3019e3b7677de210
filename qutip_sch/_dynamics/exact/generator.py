"""The rates of the classical equations at each time, from H and the collapse operators."""

import contextlib
from collections.abc import Iterator
from typing import Any

import numpy as np

from ..._base import EPSILON, Complexes, Reals
from ..._ladder import NotQuadraticError
from ..model import Operator, QuadraticHamiltonian, Reading, quadratures, read_operator
from .flows import Rates

_LARGEST_RATE = 1e150  # its square must be a double
_PAIR_TOLERANCE = 1e-11  # between a function and its conjugate, which may be rounded differently


@contextlib.contextmanager
def pointing_to(solver: str) -> Iterator[None]:
    """Turn the refusal of an operator into a ValueError that names QuTiP's ``solver``."""
    try:
        yield
    except NotQuadraticError as error:
        raise ValueError(f"{error}; use qutip.{solver} instead") from None


def _check_linear(name: str, forms: Complexes, sizes: Reals, times: Reals | None = None) -> None:
    bad = np.flatnonzero((np.abs(forms) > quadratures.rounding(sizes))[:, 3:].any(axis=1))
    if len(bad):
        ladder = quadratures.to_ladder(forms[bad[0]])
        found = {"a†a (dephasing)": ladder.number, "a² (two-photon loss)": ladder.a2}
        found["a†² (two-photon gain)"] = ladder.a_dag2
        when = "" if times is None else f" at t = {times[bad[0]]:.12g}"
        raise NotQuadraticError(
            f"{name} must be linear in a and a†, but has a term in "
            f"{max(found, key=lambda term: abs(found[term]))}{when}"
        )


def _bath_rates(forms: Complexes, sizes: Reals) -> tuple[Rates, Rates]:
    """Return what one collapse operator adds to the rates, and to the sizes of their terms."""
    (one, x, p, *_), (one_size, x_size, p_size, *_) = forms.T, sizes.T
    zero, mixed, gain = np.zeros(len(forms)), x.conj() * p, abs(x + 1j * p) ** 2 / 2
    # The constant part of a collapse operator acts as a force.
    hx, hp = -(one.conj() * x).imag, -(one.conj() * p).imag
    force, noise = one_size * (x_size + p_size), (x_size + p_size) ** 2
    closed = dict.fromkeys(("one", "hxx", "hpp", "hxp"), zero)
    diffusion = {"dxx": abs(p) ** 2, "dxp": -mixed.real, "dpp": abs(x) ** 2}
    gain_size = np.sqrt(gain * noise) + EPSILON * noise
    return (
        Rates(hx=hx, hp=hp, decay=mixed.imag, gain=gain, **diffusion, **closed),
        Rates(
            hx=force,
            hp=force,
            decay=noise,
            gain=gain_size,
            **dict.fromkeys(diffusion, noise),
            **closed,
        ),
    )


class Generator:
    """A Hamiltonian and its collapse operators, checked again at every time that is sampled."""

    def __init__(self, H: Any, c_ops: Any, reading: Reading) -> None:
        if isinstance(H, QuadraticHamiltonian):
            self._hamiltonian = H._operator(reading)
        else:
            self._hamiltonian = read_operator("H", H, reading)
        if not isinstance(c_ops, list | tuple):
            c_ops = [] if c_ops is None else [c_ops]
        self.baths = [read_operator(f"c_ops[{k}]", op, reading) for k, op in enumerate(c_ops)]
        for bath in self.baths:
            forms = np.reshape(bath.forms, (-1, 6))
            _check_linear(bath.name, forms, np.abs(forms))
        self._operators: list[Operator] = [self._hamiltonian, *self.baths]
        self.is_constant = all(op.is_constant for op in self._operators)
        self.is_slow = any(op.is_slow for op in self._operators)
        self.knots = np.unique(np.concatenate([op.knots for op in self._operators]))
        self.levels = next((op.levels for op in self._operators if op.levels), None)
        self.check_levels(self.levels, "the first operator")
        self._largest = np.zeros(6)

    @property
    def looks_idle(self) -> bool:
        """Whether a part that could depend on time has had a single value so far."""
        return any(op.looks_idle for op in self._operators)

    def check_levels(self, levels: int | None, owner: str) -> None:
        """Refuse matrices that do not have the ``levels`` of ``owner``."""
        for op in self._operators:
            if op.levels not in (None, levels):
                raise ValueError(
                    f"{op.name} must have the {levels} levels of {owner}, got {op.levels}"
                )

    def _check_hermitian(self, times: Reals, forms: Complexes, varying: Reals) -> None:
        self._largest = np.maximum(self._largest, varying.max(axis=0))
        slack = quadratures.rounding(self._hamiltonian.fixed_size + varying)
        bad = np.abs(forms.imag) > slack + _PAIR_TOLERANCE * self._largest
        if bad.any():
            index, term = np.argwhere(bad)[0]
            when = "" if self._hamiltonian.is_constant else f" at t = {times[index]:.12g}"
            raise NotQuadraticError(
                f"H must be Hermitian, but{when} its coefficient of {quadratures.NAMES[term]} "
                f"has the imaginary part {forms[index, term].imag:.3g}"
            )

    def sample(self, times: Reals) -> tuple[Reals, Reals]:
        """Return the `Rates` in a row for each time, and the size of the terms that make each."""
        values, sizes = np.zeros((2, len(Rates._fields), len(times)))
        forms, varying = self._hamiltonian.sample(times)
        self._check_hermitian(times, forms, varying)
        of_hamiltonian = slice(len(quadratures.NAMES))
        values[of_hamiltonian] = forms.real.T
        sizes[of_hamiltonian] = (varying + self._hamiltonian.fixed_size).T
        for bath in self.baths:
            forms, varying = bath.sample(times)
            if bath.is_slow:
                _check_linear(bath.name, forms, varying, times)
            with np.errstate(over="ignore", invalid="ignore"):
                rates, scales = _bath_rates(forms, varying + bath.fixed_size)
                values += rates
                sizes += scales
        if not sizes.max() < _LARGEST_RATE:
            when = times[np.argmin(sizes.max(axis=0) < _LARGEST_RATE)]
            raise OverflowError(f"H and the rates must be below 1e150, but are not at t = {when:g}")
        return values.T, sizes.T
