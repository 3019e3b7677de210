"""Coefficients that QuTiP's own handling would get wrong."""

import collections
import functools
import math
import pickle
from fractions import Fraction

import numpy as np
import pytest
import qutip

import qutip_sch as sch
from tests.references.systems import distance, ladder

a, a_dag, n = ladder(10)
X = a + a_dag


def uneven_pulses():
    samples, grid = np.array([0, 1, 0, 0, 1, 0]) * 2e8, np.array([0, 4, 5, 6, 9, 10.0]) * 1e-9
    return qutip.coefficient(samples, tlist=grid, order=1)


def narrow_triangle():
    grid = np.array([0, 123.4, 123.4 + 1e-5, 123.4 + 2e-5, 1000])
    return qutip.coefficient(np.array([0, 0, 1e5, 0, 0]), tlist=grid, order=1)


WAYS = {
    "own args": lambda c: (qutip.QobjEvo([X, lambda t, c: c(t)], args={"c": c}), None),
    "solver's args": lambda c: ([X, lambda t, c: c(t)], {"c": c}),
    "nested": lambda c: ([X, lambda t, all_: all_["x"][0](t)], {"all_": {"x": [c]}}),
    "string": lambda c: ([X, "c(t)"], {"c": c}),
    "function": lambda c: (lambda t, c: c(t) * X, {"c": c}),
    "function's own args": lambda c: (qutip.QobjEvo(lambda t, c: c(t) * X, args={"c": c}), None),
    "class": lambda c: (sch.QuadraticHamiltonian(drive=lambda t, c: c(t), args={"c": c}), None),
    "converted": lambda c: (sch.QuadraticHamiltonian(drive=c).to_qobjevo(10), None),
}


@pytest.mark.parametrize("way", WAYS)
@pytest.mark.parametrize(
    ("make", "stop", "area"), [(uneven_pulses, 1e-8, 0.9), (narrow_triangle, 1000, 1)]
)
def test_samples_are_found_wherever_they_are(way, make, stop, area):
    H, args = WAYS[way](make())
    assert sch.evolve(H, [0, stop], args=args)[1].alpha == pytest.approx(-1j * area, rel=1e-7)


Pulse = collections.namedtuple("Pulse", "shape gain")


class Sequence(list):
    def __init__(self, shape, gain):
        super().__init__([shape])
        self.gain = gain


class Settings(dict):
    def __init__(self, **items):
        super().__init__(items)
        self.__dict__ = self


CONTAINERS = {
    "namedtuple": (lambda c: Pulse(c, 2), lambda t, p: p.gain * p.shape(t)),
    "list": (lambda c: Sequence(c, 2), lambda t, p: p.gain * p[0](t)),
    "ordered": (lambda c: collections.OrderedDict(c=c), lambda t, p: 2 * p["c"](t)),
    "default": (lambda c: collections.defaultdict(lambda: 2, c=c), lambda t, p: p[0] * p["c"](t)),
    "attributes": (lambda c: Settings(c=c, gain=2), lambda t, p: p.gain * p.c(t)),
}


@pytest.mark.parametrize("kind", CONTAINERS)
@pytest.mark.parametrize(
    ("make", "stop", "area"), [(uneven_pulses, 1e-8, 0.9), (narrow_triangle, 1000, 1)]
)
def test_a_container_of_samples_keeps_its_class(kind, make, stop, area):
    hold, drive = CONTAINERS[kind]
    U = sch.evolve([X, drive], [0, stop], args={"p": hold(make())})[1]
    assert U.alpha == pytest.approx(-2j * area, rel=1e-7)


def test_samples_that_a_function_captures():
    triangle, pulses = narrow_triangle(), uneven_pulses()
    for drive in (lambda t: triangle(t), functools.partial(lambda c, t: c(t), triangle)):
        assert sch.evolve([X, drive], [0, 1000])[1].alpha == pytest.approx(-1j, rel=1e-7)
    with pytest.warns(RuntimeWarning, match="wrong samples; pass that coefficient in args"):
        sch.evolve([X, lambda t: pulses(t)], [0, 1e-8])


def test_a_weak_drive_is_not_merged_with_its_conjugate():
    drive, grid = 1e-9j * np.array([1, 1, 0.5, 0.2, 1, 1]), np.linspace(0, 1e9, 6)
    H = sch.QuadraticHamiltonian(drive=drive, tlist=grid)
    compressed = qutip.QobjEvo(H.to_qobjevo(10))
    assert distance([compressed(0.0)], [1e-9j * (a_dag - a)]) < 1e-22
    assert sch.compare_evolution(H, qutip.basis(20, 1), grid).cutoff_error.max() < 1e-15
    b = qutip.destroy(20)
    listed = [[b.dag(), drive], [b, drive.conj()]]
    assert sch.compare_evolution(listed, qutip.basis(20, 1), grid).cutoff_error.max() < 1e-15


def test_a_false_type_hint_is_not_trusted():
    def drive(t) -> float:
        return 1j * t

    H = sch.QuadraticHamiltonian(drive=drive, pump=drive)
    assert H.to_qobjevo(10)(2.0) == 2j * (a_dag - a) + 1j * (a_dag**2 - a**2)
    alpha = sch.evolve(sch.QuadraticHamiltonian(drive=drive), [0, 2])[1].alpha
    assert alpha == pytest.approx(2, rel=1e-13)


@pytest.mark.parametrize(
    ("function", "area"), [(np.sin, math.cos(1) - math.cos(2)), (math.log, math.log(4) - 1)]
)
def test_functions_with_no_signature(function, area):
    H = sch.QuadraticHamiltonian(drive=function)
    converted = pickle.loads(pickle.dumps(H.to_qobjevo(10, tlist=[1, 2])))
    for way in (H, [X, function], converted):
        assert sch.evolve(way, [1, 2])[1].alpha == pytest.approx(-1j * area, rel=1e-13)


def only_in_the_run(t):
    assert 0.5 <= t <= 2
    return 1 / t


@pytest.mark.parametrize(
    "c_op", [[a, only_in_the_run], [a, "1 / t"], lambda t: a * only_in_the_run(t)]
)
def test_nothing_is_evaluated_outside_the_run(c_op):
    H = sch.QuadraticHamiltonian(only_in_the_run)
    result = sch.mesolve(H, qutip.basis(10, 3), [0.5, 2], [c_op], e_ops=[n])
    assert result.expect[0][1] == pytest.approx(3 * math.exp(-1.5), rel=1e-12)


def aliased(t):
    first = second = 2 * t
    second += 1
    return first / 2


@pytest.mark.parametrize(
    ("function", "area"),
    [
        (lambda t: 0.5, 1),
        (lambda t, args: args["height"], 6),
        (lambda t, height=7: height * np.cos(t), 3 * np.sin(2)),
        (lambda t: (t > 0.5) + (t > 1), 2.5),  # NumPy would take the sum for "or"
        (lambda t: ((t - 3) ** 0.5).imag * 1.5, 3**1.5 - 1),  # and this root for NaN
        (lambda t: np.real(t * 1j).conjugate() + abs(t - 1), 1),
        (aliased, 2),
    ],
)
@pytest.mark.filterwarnings("ignore:The signature:FutureWarning")
def test_arithmetic_means_what_it_does_on_one_number(function, area):
    a = qutip.destroy(5)
    U = sch.evolve([a + a.dag(), function], [0, 2], args={"height": 3})[1]
    assert U.alpha == pytest.approx(-1j * area, rel=1e-11)


def test_a_function_with_side_effects_only_sees_numbers():
    seen, a = [], qutip.destroy(5)
    sch.evolve([a + a.dag(), lambda t: seen.append(t) or 1.0], [0, 2], options={"max_step": 0.1})
    assert len(seen) > 100 and {type(t) for t in seen} <= {float, np.float64}


HALF = Fraction(1, 2)


def guarded(t):
    try:
        return 1.0 if t > 1 else 0.0
    except TypeError:
        return 0.0


@pytest.mark.parametrize(
    ("function", "area"),
    [
        (lambda t: (1 / (1 + 1j * (HALF * t))).imag, -math.log(2)),
        (lambda t, h: (1 / (1 + 1j * (h * t))).imag, -math.log(2)),
        (lambda t: 1.0 if t == 7 else t, 2),
        (lambda t: 0.0 if t < 1 else 3.0, 3),  # which is no constant, though it returns numbers
        (guarded, 1),
        (lambda t: math.cos(t), math.sin(2)),
        # Two brief windows, which a check at a few times would miss, and NumPy would join by "or".
        (lambda t: (abs(t - 0.3) < 0.1) + (abs(t - 0.3) < 0.05), 0.3),
        (lambda t: 1.0 * (np.sinc(t - 0.3) > np.sinc(0.1)), 0.2),
    ],
)
def test_what_an_array_would_get_wrong_is_called_on_numbers(function, area):
    args = {"h": HALF} if function.__code__.co_argcount == 2 else {}
    U = sch.evolve([X, function], [0, 2], args=args)[1]
    assert U.alpha == pytest.approx(-1j * area, rel=1e-11)


def test_a_function_that_remembers_its_time_only_sees_numbers():
    latest = -1.0

    def drive(t):
        nonlocal latest
        latest = t
        return t

    assert sch.evolve([X, drive], [0, 2])[1].alpha == pytest.approx(-2j, rel=1e-12)
    assert isinstance(latest, float)


def test_a_function_that_ignores_the_time_is_a_constant():
    state = sch.steadystate([n, [X, lambda t: 0.25 * np.sqrt(2)]], [2 * a])
    assert qutip.expect(a, state) == pytest.approx(-0.25j * math.sqrt(2) / (2 + 1j), rel=1e-9)
