"""The adaptive route beside QuTiP, with and without moving frames.

python benchmarks/models.py [--slow]

``--slow`` adds the runs that take minutes.
"""

from _harness import cpu_times, duration, header, ratio, row  # isort: skip

import sys
import time
import tracemalloc
import warnings

import numpy as np
import qutip
import scipy.integrate
from _fairness import best_settings, error_of, options_for

import qutip_sch as sch

QUIET = {"progress_bar": ""}
KERR_AT_ITS_BEST = 172, 1e-4  # levels and rtol at 100 photons; 171 levels give only 1.4e-6


def with_qubit(N):
    a, lower = qutip.destroy(N), qutip.destroy(2)
    return qutip.tensor(qutip.qeye(2), a), qutip.tensor(lower, qutip.qeye(N)), qutip.basis([2, N])


def jaynes_cummings(N, drive=2, g=1):
    a, lower, ground = with_qubit(N)
    H = g * (a * lower.dag() + a.dag() * lower) + drive * (a + a.dag())
    return H, ground, [a, 0.2**0.5 * lower], a.dag() * a


def rabi(N, g=1.5):
    a, lower, ground = with_qubit(N)
    H = a.dag() * a + lower.dag() * lower + g * (lower + lower.dag()) * (a + a.dag())
    return H, ground, [], a.dag() * a


def kerr(N, photons=10):
    a = qutip.destroy(N)
    H = (
        -0.3 * a.dag() * a
        + 0.4 / photons * a.dag() ** 2 * a**2
        + (photons / 2) ** 0.5 * (a + a.dag())
    )
    return H, qutip.basis(N), [a], a.dag() * a


def driven_kerr(N):
    a = qutip.destroy(N)
    H = [a.dag() * a + 0.05 * a.dag() ** 2 * a**2, [a + a.dag(), lambda t: 0.2 * np.cos(t)]]
    return H, qutip.basis(N), [], a.dag() * a


def cat(N):
    a = qutip.destroy(N)
    return 0 * a, qutip.basis(N), [0.1**0.5 * a, a * a - 6.25], a.dag() * a


def quartic(N):
    n, x = qutip.num(N), qutip.position(N)
    return [n + 0.1 * x**4, [0.2 * x, lambda t: np.cos(1.265 * t)]], qutip.basis(N), [], n


def photons(library, model, times, options=QUIET):
    H, state, c_ops, n = model
    return library.mesolve(H, state, times, c_ops, e_ops=n, options=options).expect[0]


def against_qutip():
    header(
        "model", "written on", "qutip_sch", "QuTiP", "its levels and `rtol`", "ours over QuTiP's"
    )
    for title, make, N, stop, start in [
        ("a qubit in a weakly driven cavity", lambda N: jaynes_cummings(N, 0.3), 15, 10, 9),
        ("a weakly coupled Rabi model", lambda N: rabi(N, 0.3), 15, 10, 9),
        ("a Kerr oscillator with a cosine drive", driven_kerr, 15, 10, 15),
        ("a damped Kerr oscillator", lambda N: kerr(N, 1), 15, 10, 15),
        ("a qubit in a strongly driven cavity", jaynes_cummings, 10, 10, 36),
        ("a strongly coupled Rabi model", rabi, 10, 10, 26),
        ("a cat from two-photon loss", cat, 8, 1, 20),
        ("a driven quartic oscillator", quartic, 8, 10, 50),
    ]:
        times = np.linspace(0, stop, 101)
        H, state, c_ops, n = written = make(N)
        truth = sch.mesolve(H, state, times, c_ops, n, cutoff_tol=1e-10).expect[0]

        def in_qutip(levels, options, make=make, times=times):
            return photons(qutip, make(levels), times, options)

        enough, rtol = best_settings(in_qutip, truth, start)
        best = make(enough), times, options_for(rtol)
        ours, theirs = cpu_times(
            lambda model=written, times=times: photons(sch, model, times),
            lambda best=best: photons(qutip, *best),
        )
        row(
            title,
            N,
            duration(ours),
            duration(theirs),
            f"{enough}, {rtol:g}",
            f"{ours / theirs:.2f}",
        )


def timed(call):
    start = time.process_time()
    return call(), time.process_time() - start


def kerr_in_frames(is_slow):
    times = np.linspace(0, 40, 81)
    header("Kerr oscillator", "time", "over 100 photons", "memory allocated")
    models = [kerr(10, count) for count in (100, 1e4, 1e6)]
    seconds = cpu_times(*(lambda model=model: photons(sch, model, times) for model in models))
    for count, model, taken in zip(("100", "10⁴", "10⁶"), models, seconds, strict=True):
        tracemalloc.start()
        photons(sch, model, times)
        row(
            f"{count} photons",
            duration(taken),
            f"{taken / seconds[0]:.2f}",
            f"{tracemalloc.get_traced_memory()[1] / 1e6:.1f} MB",
        )
        tracemalloc.stop()
    if is_slow:
        truth = photons(sch, models[0], times)
        N, rtol = KERR_AT_ITS_BEST
        theirs, taken = timed(lambda: photons(qutip, kerr(N, 100), times, options_for(rtol)))
        title = f"QuTiP on {N} levels with `rtol={rtol:g}`, right to {error_of(theirs, truth):.0e}"
        row(title, duration(taken), ratio(taken / seconds[0]), "")


def conditional_displacement(N, by_hand):
    a, lower, _ = with_qubit(N)
    z, x, n = 1 - 2 * lower.dag() * lower, lower + lower.dag(), a.dag() * a
    plus = qutip.tensor((qutip.basis(2, 0) + qutip.basis(2, 1)).unit(), qutip.basis(N))
    fixed = 0.05 * z * n - 1e-4 * a.dag() ** 2 * a**2 + 0.3 * x
    if not by_hand:
        return [fixed, [30j * np.pi * (a.dag() - a), lambda t: np.sin(2 * np.pi * t)]], plus, [], n
    X = a + a.dag()  # a -> a + alpha(t), which is real and comes back to 0
    powers = [
        0.05 * z * X - 2e-4 * (a.dag() * n + n * a),
        0.05 * z - 1e-4 * (a**2 + a.dag() ** 2 + 4 * n),
        -2e-4 * X,
    ]
    H = [
        [op, lambda t, k=k: (15 - 15 * np.cos(2 * np.pi * t)) ** k]
        for k, op in enumerate(powers, 1)
    ]
    return [fixed, *H], plus, [], n


def readout(N, by_hand):
    if not by_hand:
        return jaynes_cummings(N, 10, 0.4)
    H, ground, c_ops, _ = jaynes_cummings(N, 0, 0.4)
    a, lower, _ = with_qubit(N)
    size = qutip.coefficient(lambda t: -20 * np.expm1(-t / 2))  # alpha = -i size
    shifted = qutip.QobjEvo([a, [-1j * a**0, size]])
    return [H, [0.4j * (lower - lower.dag()), size]], ground, c_ops, shifted.dag() * shifted


def optomechanics(N, by_hand):
    a, b = (
        qutip.tensor(qutip.destroy(N), qutip.qeye(N + 2)),
        qutip.tensor(qutip.qeye(N), qutip.destroy(N + 2)),
    )
    state, c_ops, g = qutip.basis([N, N + 2], [0, 2]), [0.4**0.5 * a, 0.1 * b], 5e-4
    X, n = b + b.dag(), a.dag() * a
    fixed = n + b.dag() * b - g * n * X
    if not by_hand:
        return fixed + 100 * (a + a.dag()), state, c_ops, n

    def classical(_, y):
        alpha, beta = y
        return [
            -(0.2 + 1j - 2j * g * beta.real) * alpha - 100j,
            -(0.005 + 1j) * beta + 1j * g * abs(alpha) ** 2,
        ]

    times = np.linspace(0, 10, 4001)
    alpha, beta = scipy.integrate.solve_ivp(
        classical, (0, 10), [0j, 0j], "DOP853", times, rtol=1e-12, atol=1e-12
    ).y
    terms = [fixed, [-g * a.dag() * X, alpha], [-g * a * X, alpha.conj()], [-2 * g * n, beta.real]]
    shifted = qutip.QobjEvo([a, [a**0, alpha]], tlist=times)
    return qutip.QobjEvo(terms, tlist=times), state, c_ops, shifted.dag() * shifted


def against_frames_by_hand():
    header(
        "model",
        "qutip_sch",
        "QuTiP in a frame by hand",
        "its levels and `rtol`",
        "ours over QuTiP's",
    )
    for title, make, stop, levels in [
        ("conditional displacement, 900 photons", conditional_displacement, 1, 45),
        ("a qubit in a cavity of 340 photons", readout, 5, 14),
        ("optomechanics, 12 000 photons", optomechanics, 10, 6),
    ]:
        model = make(8, False)
        truth = photons(sch, model, [0, stop])[1]

        def by_hand(N, options, make=make, stop=stop):
            return photons(qutip, make(N, True), [0, stop], options)[1]

        N, rtol = best_settings(by_hand, truth, levels)
        best = make(N, True), [0, stop], options_for(rtol)
        ours, theirs = cpu_times(
            lambda model=model, stop=stop: photons(sch, model, [0, stop]),
            lambda best=best: photons(qutip, *best),
        )
        row(title, duration(ours), duration(theirs), f"{N}, {rtol:g}", f"{ours / theirs:.1f}")


def hard_steady_state():
    a, b = (
        qutip.tensor(qutip.destroy(4), qutip.qeye(12)),
        qutip.tensor(qutip.qeye(4), qutip.destroy(12)),
    )
    H = 0.43 * a.dag() * a + b.dag() * b + 0.72 * a.dag() * a * (b + b.dag()) + 0.1 * (a + a.dag())
    c_ops = [0.3**0.5 * a, (2 / 3000) ** 0.5 * b, (1 / 3000) ** 0.5 * b.dag()]
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        phonons, seconds = timed(lambda: sch.steadystate_expect(H, c_ops, b.dag() * b))
    print(f"\nOptomechanics on 4 x 12 levels: {phonons:.4f} phonons in {duration(seconds)}.")
    print(*(warning.message for warning in caught), sep="\n")


if __name__ == "__main__":
    against_qutip()
    kerr_in_frames("--slow" in sys.argv)
    against_frames_by_hand()
    if "--slow" in sys.argv:
        hard_steady_state()
