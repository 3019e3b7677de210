"""What the solvers say of an oscillator that has too few levels to be read."""

import warnings

import numpy as np
import pytest
import qutip

import qutip_sch as sch
from tests.references import models

TIMES = np.linspace(0, 3, 7)


def hopping(a, b):
    return a.dag() * b + b.dag() * a


def dimer(a, b):
    return hopping(a, b) + 0.3 * (a.dag() ** 2 * a**2 + b.dag() ** 2 * b**2) + 0.2 * a.dag() * a


def run(solver, make, dims, levels):
    """Return the mean quanta of subsystem 0, in a model of the lowering operators."""
    lowering = [qutip.expand_operator(qutip.destroy(N), dims, k) for k, N in enumerate(dims)]
    H, c_ops = make(*lowering)
    e_ops, options = lowering[0].dag() * lowering[0], {"atol": 1e-11, "rtol": 1e-9}
    return solver(H, qutip.basis(dims, levels), TIMES, c_ops, e_ops=[e_ops], options=options)


EXACT = {
    "dimer": (lambda a, b: (dimer(a, b), []), [3, 3], [2, 0]),
    "three bosons": (lambda a, b: (dimer(a, b), []), [4, 4], [1, 2]),
    "lossy": (lambda a, b: (dimer(a, b), [a + b, b.dag() * b]), [3, 3], [1, 1]),
    "Liouvillian": (lambda a, b: (qutip.liouvillian(dimer(a, b), [a]), []), [3, 3], [2, 0]),
    "modulated": (lambda a, b: ([dimer(a, b), [hopping(a, b), "cos(t)"]], []), [3, 3], [2, 0]),
    "pairs": (lambda a, b: (hopping(a * a, b), []), [4, 3], [0, 1]),
    "beside a mode": (lambda a, b: (hopping(a, b), [b]), [3, 6], [0, 2]),
    "a decaying Kerr mode": (lambda a: (a.dag() ** 2 * a**2, [a]), [6], [5]),
}
INEXACT = {
    "too many bosons": (lambda a, b: (dimer(a, b), []), [3, 3], [2, 1]),
    "driven": (lambda a, b: (dimer(a, b) + 0.1 * (b + b.dag()), []), [3, 3], [2, 0]),
    "heated": (lambda a, b: (dimer(a, b), [a, 0.1 * b.dag()]), [3, 3], [2, 0]),
    "an uneven jump": (lambda a, b: (dimer(a, b), [a + b.dag() * b]), [3, 3], [2, 0]),
    "cut product": (lambda a, b: (dimer(a, b) + a * a.dag(), []), [3, 3], [2, 0]),
    "longer cut product": (lambda a, b: (dimer(a, b) + a * a.dag() - 1, []), [4, 4], [3, 0]),
    "two pairs": (lambda a, b: (hopping(a * a, b), []), [4, 3], [0, 2]),
    "fed by a mode": (lambda a, b: (hopping(a, b), [b]), [3, 6], [0, 3]),
}


@pytest.mark.parametrize("name", EXACT | INEXACT)
def test_it_warns_just_where_more_levels_change_the_answer(name):
    make, dims, levels = (EXACT | INEXACT)[name]
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", sch.TruncationWarning)
        ours = run(sch.mesolve, make, dims, levels)
    wider = run(qutip.mesolve, make, [N + 2 for N in dims], levels)
    is_exact = np.abs(ours.expect[0] - wider.expect[0]).max() < 1e-6
    assert is_exact == (name in EXACT) == (not caught) == (ours.stats["cutoff error"] < 1e-6)


def test_an_atom_counts_its_own_excitation():
    a, lower = qutip.qeye(2) & qutip.destroy(3), qutip.sigmam() & qutip.qeye(3)
    H = hopping(a, lower) + (qutip.sigmaz() & qutip.qeye(3))
    sch.sesolve(H, qutip.basis([2, 3], [0, 1]), TIMES)  # level 0 of the qubit is the excited one
    with pytest.warns(sch.TruncationWarning, match="^use 4 levels: subsystem 1"):
        sch.sesolve(H, qutip.basis([2, 3], [0, 2]), TIMES)


def test_a_function_may_break_the_conservation_at_any_time():
    with pytest.warns(sch.TruncationWarning):
        run(sch.mesolve, lambda a, b: (lambda t: dimer(a, b), []), [3, 3], [2, 0])


@pytest.mark.parametrize(
    "solve",
    [lambda H, N: sch.sesolve(H, qutip.basis(N), TIMES, qutip.num(N)),
     lambda H, N: sch.steadystate_expect(H, [qutip.destroy(N)], qutip.num(N))],
)  # fmt: skip
def test_a_kerr_term_on_six_levels_gets_the_cure_first(solve):
    with pytest.warns(sch.TruncationWarning, match=r"^use 7 levels.*describe\(") as caught:
        solve(models.kerr(6).H, 6)
    assert len(caught) == 1 and len(str(caught[0].message).split()) <= 40
    solve(models.kerr(7).H, 7)
