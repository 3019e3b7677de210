"""Models on any number of levels, and QuTiP's trajectories with every tolerance tight."""

import numpy as np
import qutip

KEEP = {"keep_runs_results": True}
TIGHT = KEEP | {
    "progress_bar": "",
    "method": "vern9",
    "atol": 1e-12,
    "rtol": 1e-10,
    "nsteps": 10**6,
    "norm_tol": 1e-9,
    "norm_t_tol": 1e-13,
    "norm_steps": 100,
}
TIMES = np.linspace(0, 3, 7)


def kerr(N):
    a = qutip.destroy(N)
    H = 0.1 * a.dag() * a + 0.025 * a.dag() ** 2 * a**2 + 2 * (a + a.dag())
    c_ops = [1.2**0.5 * a, 0.2**0.5 * a.dag()]
    return (H, qutip.basis(N, 0), TIMES, c_ops), [a.dag() * a, a]


def qubit_and_cavity(N):
    a, lower = qutip.qeye(2) & qutip.destroy(N), qutip.destroy(2) & qutip.qeye(N)
    H = a * lower.dag() + a.dag() * lower + 2 * (a + a.dag())
    c_ops = [a, 0.2**0.5 * lower]
    return (H, qutip.basis([2, N], [0, 0]), TIMES, c_ops), [a.dag() * a, lower.dag() * lower]


def pulsed(N):
    """A drive that is switched off, a rate that varies, and a local oscillator in a jump."""
    a = qutip.destroy(N)
    H = [0.05 * a.dag() ** 2 * a**2 + 3, [a + a.dag(), lambda t: 2.0 * (t < 1.7)]]
    c_ops = [[a, lambda t: np.exp(0.2j * t - 0.1 * t)], 0.5 * a + 1j]
    return (H, qutip.basis(N, 1), TIMES, c_ops), [a.dag() * a, a]


def two_modes(N):
    a, b = qutip.destroy(N) & qutip.qeye(N), qutip.qeye(N) & qutip.destroy(N)
    H = 0.3 * a.dag() * a * b.dag() * b + 0.5 * (a * b.dag() + a.dag() * b) + 1.2 * (a + a.dag())
    return (H, qutip.basis([N, N], [0, 1]), TIMES, [a, b]), [a.dag() * a, b]


def trapped_ion(N):
    """A laser that kicks the ion, whose decay kicks it too."""
    b, lower = qutip.qeye(2) & qutip.destroy(N), qutip.destroy(2) & qutip.qeye(N)
    kick = qutip.qeye(2) & qutip.Qobj(qutip.displace(N + 40, 0.5j).full()[:N, :N])
    H = 0.3 * b.dag() * b + 2 * (kick * lower.dag() + kick.dag() * lower)
    return (H, qutip.basis([2, N], [0, 0]), TIMES, [1.5 * kick * lower]), [b.dag() * b, b]


def assert_same_trajectories(ours, theirs, tolerance):
    assert ours.col_which == theirs.col_which
    for own, expected in zip(ours.col_times, theirs.col_times, strict=True):
        np.testing.assert_allclose(own, expected, rtol=0, atol=tolerance)
    for own, expected in zip(ours.expect, theirs.expect, strict=True):
        np.testing.assert_allclose(own, expected, rtol=0, atol=tolerance * np.abs(expected).max())
