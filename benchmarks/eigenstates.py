"""Energy levels, against QuTiP on the fewest levels that suffice, and against scqubits.

python benchmarks/eigenstates.py

Every side builds its Hamiltonian within the time, since a cosine on many levels is part of what
those levels cost. scqubits is left out unless it is installed.
"""

from _harness import best_times, duration, header, ratio, row  # isort: skip

import functools
import itertools
import time

import numpy as np
import qutip

import qutip_sch as sch

try:
    import scqubits
except ImportError:
    scqubits = None

ACCURACY, COUNT = 1e-8, 10
EJ, EC, EL = 8.9, 2.5, 0.5
FLUXES = np.linspace(0, 0.5, 11)


def fluxonium(N, flux):
    a = qutip.destroy(N)
    phi = (2 * EC / EL) ** 0.25 * (a + a.dag())
    return (8 * EC * EL) ** 0.5 * a.dag() * a - EJ * (phi + 2 * np.pi * flux).cosm()


def quartic(N):
    x, p = qutip.position(N), qutip.momentum(N)
    return p**2 / 2 + x**2 / 2 + x**4


def rabi(N):
    a, sm = qutip.qeye(2) & qutip.destroy(N), qutip.destroy(2) & qutip.qeye(N)
    return a.dag() * a + sm.dag() * sm + 2 * (sm + sm.dag()) * (a + a.dag())


def three_modes(N):
    ladders = [qutip.expand_operator(qutip.destroy(N), [N] * 3, k) for k in range(3)]
    x = [(a + a.dag()) / 2**0.5 for a in ladders]
    return sum(
        frequency * (a.dag() * a + 0.5) + 0.1 * x[k] ** 4 + 0.1 * x[k] * x[k - 1]
        for k, (a, frequency) in enumerate(zip(ladders, (1, 1.1, 1.3), strict=True))
    )


def by_qutip(H):
    """QuTiP's sparse solver is the quicker from about a thousand states."""
    return H.eigenenergies(eigvals=COUNT, sparse=H.shape[0] > 1000)


def by_scqubits(N):
    circuit = scqubits.Fluxonium(EJ=EJ, EC=EC, EL=EL, flux=0, cutoff=N)
    spectra = []
    for circuit.flux in FLUXES:
        spectra.append(circuit.eigenvals(COUNT) - (2 * EC * EL) ** 0.5)  # its zero-point energy
    return np.array(spectra)


def error_of(energies, truth):
    return np.abs(energies / truth - 1).max()


def fewest_levels(solve, first, truth):
    return next(N for N in itertools.count(first) if error_of(solve(N), truth) < ACCURACY)


def compare(name, models, written, first, ample, peer=None):
    def ours():
        return np.array([sch.eigenenergies(model(written), COUNT) for model in models])

    def theirs(N):
        return np.array([by_qutip(model(N)) for model in models])

    truth, solvers = theirs(ample), [theirs, *filter(None, [peer])]
    levels = [fewest_levels(solve, first, truth) for solve in solvers]
    calls = map(functools.partial, solvers, levels)
    own, *others = (
        seconds / len(models)
        for seconds in best_times(ours, *calls, seconds=3, clock=time.process_time)
    )
    for library, N, other in zip(("QuTiP", "scqubits"), levels, others, strict=False):
        error = f"{error_of(ours(), truth):.0e}"
        row(
            name,
            written,
            duration(own),
            error,
            f"{library} on {N}",
            duration(other),
            ratio(own / other),
        )


header(
    "model", "written on", "qutip_sch", "its error", "peer", "its time", "our time over the peer's"
)
sweep = [functools.partial(fluxonium, flux=flux) for flux in FLUXES]
compare("fluxonium, for each flux", sweep, 14, 66, 160, scqubits and by_scqubits)
compare("quartic oscillator", [quartic], 8, 50, 250)
compare("Rabi model", [rabi], 8, 20, 80)
compare("three coupled quartic modes", [three_modes], 7, 18, 28)
