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

ACCURACIES, COUNT = (1e-8, 1e-6), 10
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
    """Return the fewest levels for each of the accuracies, walking up from too few."""
    errors = functools.cache(lambda N: error_of(solve(N), truth))
    assert errors(first) > max(ACCURACIES)
    return [next(N for N in itertools.count(first) if errors(N) < each) for each in ACCURACIES]


def compare(name, models, written, first, ample, library="QuTiP"):
    def ours():
        return np.array([sch.eigenenergies(model(written), COUNT) for model in models])

    def by_qutip_on(N):
        return np.array([by_qutip(model(N)) for model in models])

    truth, peer = by_qutip_on(ample), by_qutip_on if library == "QuTiP" else by_scqubits
    levels = fewest_levels(peer, first, truth)
    calls = (functools.partial(peer, N) for N in levels)
    own, *others = (
        seconds / len(models)
        for seconds in best_times(ours, *calls, seconds=6, clock=time.process_time)
    )
    cells = [f"{duration(own)}, {error_of(ours(), truth):.0e}", library]
    for N, other in zip(levels, others, strict=True):
        cells += [f"{duration(other)} ({N})", ratio(own / other)]
    row(name, written, *cells)


titles = [each for accuracy in ("1e-8", "1e-6") for each in (f"to {accuracy}", "ours over that")]
header("model", "written on", "qutip_sch, and its error", "peer", *titles)
sweep = [functools.partial(fluxonium, flux=flux) for flux in FLUXES]
for library in ["QuTiP"] + ["scqubits"] * bool(scqubits):
    compare("fluxonium, for each flux", sweep, 14, 45, 160, library)
compare("quartic oscillator", [quartic], 8, 30, 250)
compare("Rabi model", [rabi], 8, 15, 80)
compare("three coupled quartic modes", [three_modes], 7, 11, 28)
