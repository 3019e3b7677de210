"""The true cutoff error of random models, beside the one that the stats report.

python benchmarks/trust.py [count]

The truth is QuTiP's, on half as many levels again as were used. A loose cutoff_tol makes the error
of the cut far larger than the integrator's. At the default one, the two errors count together.
As many steady states and spectra follow, from trust_steady.py.
"""

from _harness import header, row  # isort: skip

import sys
import warnings

import numpy as np
import qutip
import trust_steady

import qutip_sch as sch

TIGHT = {"atol": 1e-13, "rtol": 1e-11, "nsteps": 10**8, "method": "vern9", "progress_bar": ""}
INTEGRATOR = 2e-9  # its own error, at our default tolerances
WRITTEN = 8


def random_model(seed):
    """Return a kind, and a function from the levels of the modes to H, state, c_ops and e_ops."""
    draw = np.random.default_rng(seed)
    kind = ("Kerr", "quartic", "qubit", "Rabi", "two modes")[seed % 5]
    u, is_open, is_driven = (
        draw.uniform(0.2, 1, 8),
        draw.random() < 0.5 and kind != "two modes",
        draw.random() < 0.4,
    )
    level = int(draw.integers(3))

    def build(levels):
        dims = [*levels, 2] if kind in ("qubit", "Rabi") else list(levels)
        a, *others = (qutip.expand_operator(qutip.destroy(N), dims, k) for k, N in enumerate(dims))
        b, n, X = others[0] if others else a, a.dag() * a, a + a.dag()
        coupling = {
            "Kerr": 0.1 * u[0] * a.dag() ** 2 * a**2 + 0.2 * u[1] * (a**2 + a.dag() ** 2),
            "quartic": 0.004 * u[0] * X**4 + n,
            "qubit": u[0] * (a * b.dag() + a.dag() * b) + 0.3 * u[1] * n * b.dag() * b,
            "Rabi": n + b.dag() * b + 1.3 * u[0] * X * (b + b.dag()),
            "two modes": b.dag() * b
            + 0.15 * u[0] * n * (b + b.dag())
            + 0.2 * u[1] * (a * b + a.dag() * b.dag()),
        }[kind]
        H = [(u[2] - 0.5) * n + coupling, [u[3] * X, lambda t: np.cos(is_driven * u[4] * t)]]
        c_ops = [u[5] * a, 0.3 * u[6] * a.dag(), 0.1 * u[7] * a * a] if is_open else []
        return (
            H,
            qutip.basis(dims, [level] + [0] * (len(dims) - 1)),
            c_ops,
            [n, a.dag() ** 2 * a**2],
        )

    return kind, build, 1 + (kind == "two modes"), 10 ** draw.uniform(-7, -3), draw.random() < 0.3


def errors(seed, is_default):
    """Return the kind, and the true and the reported error."""
    kind, build, modes, tol, with_states = random_model(seed)
    tol = 1e-8 if is_default else tol
    times, options = np.linspace(0, 4, 9), {"store_states": with_states, "progress_bar": ""}
    H, state, c_ops, e_ops = build([WRITTEN] * modes)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", sch.TruncationWarning)
        ours = sch.mesolve(H, state, times, c_ops, e_ops, options=options, cutoff_tol=tol)
    room = 40 if ours.stats["moved"] else 12
    H, wide, c_ops, e_ops = build([3 * N // 2 + room for N in ours.stats["levels"][:modes]])
    truth = qutip.mesolve(H, wide, times, c_ops, e_ops=e_ops, options=TIGHT | options)
    found = [
        np.abs(x - y).max() / np.abs(y).max()
        for x, y in zip(ours.expect, truth.expect, strict=True)
    ]
    for shown, whole in zip(ours.states, truth.states, strict=True):
        sides = 2 - shown.isket
        inside = whole.full().reshape(whole.dims[0] * sides)[
            tuple(map(slice, shown.dims[0])) * sides
        ]
        found.append(np.linalg.norm(inside.ravel() - shown.full().ravel()))
    return kind, max(found), ours.stats["cutoff error"]


def main():
    seeds = range(int(sys.argv[1]) if len(sys.argv) > 1 else 200)
    loose, default = ([errors(seed, is_default) for seed in seeds] for is_default in (False, True))
    titles = "true over reported: median", "largest", "largest true error at the default"
    header("kind", "models", *titles)
    for kind in dict.fromkeys(kind for kind, _, _ in loose):
        true, reported = np.transpose([found for own, *found in loose if own == kind])
        ratios = true / (reported + INTEGRATOR / 10)
        worst = max(true for own, true, _ in default if own == kind)
        row(kind, len(true), f"{np.median(ratios):.2g}", f"{ratios.max():.2g}", f"{worst:.0e}")
    trust_steady.main(len(seeds))


if __name__ == "__main__":
    main()
