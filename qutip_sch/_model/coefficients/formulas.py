"""Coefficients that are worked out from others. They pickle, which a closure would not."""

from collections.abc import Callable
from typing import Any

from qutip.core.cy.coefficient import FunctionCoefficient


class Formula:
    """A formula of numbers and coefficients. Its attributes are part of stored pickles."""

    def __init__(self, formula: Callable[..., complex], inputs: tuple[Any, ...]) -> None:
        self._formula, self._inputs = formula, inputs
        self.latest: tuple[dict[str, Any], tuple[Any, ...]] = {}, inputs

    def value(self, t: float, **args: Any) -> complex:
        """Evaluate the formula, with these args in the coefficients."""
        known, parts = self.latest
        if args.keys() != known.keys() or any(args[key] is not known[key] for key in args):
            parts = tuple(f.replace_arguments(args) if callable(f) else f for f in self._inputs)
            self.latest = args, parts
        return self._formula(*(f(t) if callable(f) else f for f in parts))


def derived(formula: Callable[..., complex], *inputs: Any) -> Any:
    """Return a number, or a coefficient that still takes args and that equals no other."""
    if not any(map(callable, inputs)):
        return formula(*inputs)
    return FunctionCoefficient(Formula(formula, inputs).value, {}, "pythonic")


def of_time_alone(function: Callable[[float], complex], t: float) -> complex:
    """Call a function whose signature QuTiP cannot inspect."""
    return function(t)


def inverse_mass(mass: complex) -> complex:
    """Return the coefficient of p²/2."""
    if mass.real <= 0:
        raise ValueError(f"mass must be positive, got {mass.real}")
    return 1 / mass


def stiffness(mass: complex, frequency: complex) -> complex:
    """Return the coefficient of x²/2."""
    return mass * frequency * frequency
