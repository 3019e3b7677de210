"""Models with no limit, which are solved within the well around the origin."""

import numpy as np
import pytest
import qutip

import qutip_sch as sch
from tests.references.states import distance

TIGHT = {"atol": 1e-11, "rtol": 1e-9, "nsteps": 10**7}


def ladder(N):
    a = qutip.destroy(N)
    return a, a + a.dag(), 1j * (a.dag() - a), a.dag() * a


def quartic(N):
    a, x, _, n = ladder(N)
    return 6 * n - x**4 / 60, qutip.basis(N, 1), [0, 25, 50], [0.1 * a], [n]


def upside_down(N):
    H, start, _, _, e_ops = quartic(N)
    return -H, start, [0, 5, 10], [], e_ops


def bare_cosine(N):
    _, x, p, n = ladder(N)
    return 5 * p * p - 50 * (0.2**0.5 * x).cosm(), qutip.basis(N, 1), [0, 5, 10], [], [n]


def driven_cubic(N):
    _, x, _, n = ladder(N)
    return [6 * n, [0.1 * x**3, lambda t: np.cos(0.7 * t)]], qutip.basis(N, 1), [0, 9, 20], [], [n]


def beside_a_resonator(N):
    H, _, _, _, (n,) = quartic(N)
    (a, *_), (b, _, _, m), one = ladder(N), ladder(7), qutip.qeye(7)
    H = (H & one) + 5 * (qutip.qeye(N) & m) + 0.1 * ((a.dag() & b) + (a & b.dag()))
    return H, qutip.basis([N, 7], [1, 0]), [0, 5, 10], [], [n & one]


def shared_junction(N):
    """The junction's phase is shared by two normal modes, so neither is flat by itself."""
    (_, x, _, n), (_, y, _, m) = ladder(N), ladder(9)
    one, other = qutip.qeye(N), qutip.qeye(9)
    phi = (0.2 * 0.99) ** 0.5 * (x & other) + (0.3 * 0.01) ** 0.5 * (one & y)
    H = 20 * (n & other) + 30 * (one & m) - 25 * (phi * phi) - 50 * phi.cosm()
    return H, qutip.basis([N, 9], [1, 0]), [0, 1, 2], [], [n & other]


@pytest.mark.parametrize(
    ("make", "N", "on_plateau", "cause"),
    [
        (quartic, 10, 17, "unbounded"),
        (upside_down, 30, 20, "unbounded"),
        (bare_cosine, 12, 30, "further wells"),
        (driven_cubic, 10, 25, "unbounded"),
        (shared_junction, 10, 25, "of subsystem 0, H has further wells"),
        (beside_a_resonator, 10, 20, "of subsystem 0, H is unbounded"),
    ],
)
def test_the_plateau_comes_with_its_error_and_its_cause(make, N, on_plateau, cause):
    *given, e_ops = make(N)
    with pytest.warns(sch.TruncationWarning, match=f"no limit.*{cause}.*plateau") as caught:
        result = sch.mesolve(*given, e_ops=e_ops)
    *given, e_ops = make(on_plateau)
    theirs = qutip.mesolve(*given, e_ops=e_ops, options=TIGHT).expect
    assert len(caught) == 1 and result.stats["levels"][0] < 70
    assert distance(result.expect, theirs) < 2 * result.stats["cutoff error"] < 1e-2


def test_the_textbook_transmon():
    *given, e_ops = quartic(10)
    result = sch.mesolve(*given, e_ops=e_ops, cutoff_tol=1e-3)  # which is then no cause to warn
    assert result.expect[0][-1] == pytest.approx(0.6101, abs=2e-4)


def test_stored_states_and_correlations_take_the_plateau_too():
    (H, start, _, _, _), a = quartic(12), qutip.destroy(12)
    large, b = quartic(20), qutip.destroy(20)
    with pytest.warns(sch.TruncationWarning) as caught:
        result = sch.sesolve(H, start, [0, 1, 2])
    true = ((-2j * large[0]).expm() * large[1]).full()[:12]
    assert "plateau" in str(caught[0].message) and len(result.states) == 3
    assert distance(result.states[-1], true) < 2 * result.stats["cutoff error"] < 0.02
    with pytest.warns(sch.TruncationWarning, match="plateau"):
        found = sch.correlation_2op_1t(H, start, [0, 1], [0.1 * a], a.dag(), a)
    true = qutip.correlation_2op_1t(*large[:2], [0, 1], [0.1 * b], b.dag(), b, options=TIGHT)
    assert distance(found, true) < 1e-3


def weak_quartic(N):
    _, x, _, n = ladder(N)
    return n - 1e-4 * x**4 + x, qutip.basis(N), [0, 5, 10], [], [n]


def negative_kerr(N):
    """The state goes far beyond the top of the energy, at 5 photons, and yet is bounded."""
    _, x, _, n = ladder(N)
    return n - 0.1 * n * n + 2 * x, qutip.basis(N), [0, 2, 5], [], [n]


def double_well(N):
    _, x, p, n = ladder(N)
    return p * p / 4 + 0.004 * x * x * (x - 6) ** 2, qutip.basis(N), [0, 10, 30], [], [n]


@pytest.mark.parametrize("make", [weak_quartic, negative_kerr, double_well])
def test_a_model_that_converges_has_no_wall(make):
    *given, e_ops = make(10)
    result = sch.mesolve(*given, e_ops=e_ops)
    H, start, times, _, (n,) = make(120)
    true = [qutip.expect(n, (-1j * t * H).expm() * start) for t in times]
    assert distance(result.expect[0], true) < 1e-6


def test_a_state_that_really_leaves_its_well_is_followed():
    def model(N):
        _, x, p, _ = ladder(N)
        return p * p - 0.5 * x.cosm(), qutip.basis(N), x * x

    (H, start, op), (large, large_start, large_op) = model(10), model(200)
    true = qutip.expect(large_op, (-1j * large).expm() * large_start)
    assert sch.sesolve(H, start, [0, 1], e_ops=op).expect[0][-1] == pytest.approx(true, rel=1e-7)


def test_a_state_that_cannot_be_followed_gets_the_best_wall_and_its_large_error():
    _, x, p, n = ladder(10)
    with pytest.warns(sch.TruncationWarning, match="further wells.*the state leaves it"):
        result = sch.sesolve(
            p * p - 2 * x.cosm(), qutip.basis(10, 1), [0, 20], e_ops=n, max_states=80
        )
    assert result.stats["cutoff error"] > 0.1


@pytest.mark.parametrize(
    ("make", "cause"), [(quartic, "unbounded"), (bare_cosine, "further wells")]
)
def test_the_steady_state_is_that_of_the_well(make, cause):
    (H, *_, (n,)), (large, *_, (large_n,)) = make(10), make(20)
    with pytest.warns(sch.TruncationWarning, match=f"{cause}.*plateau"):
        found, stats = sch.steadystate_expect(H, [0.1 * qutip.destroy(10)], n, return_stats=True)
    true = qutip.expect(large_n, qutip.steadystate(large, [0.1 * qutip.destroy(20)]))
    assert abs(found - true) < 3e-5 and stats["cutoff error"] < 0.01
