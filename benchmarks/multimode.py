"""Time and error of the two-mode operators and of MultimodeUnitary, beside QuTiP and thewalrus.

python benchmarks/multimode.py
"""

from _harness import best_times, duration, header, ratio, row  # isort: skip

import sys
import warnings
from functools import partial
from pathlib import Path

import numpy as np
import qutip
import scipy.linalg
import scipy.stats
from thewalrus import fock_gradients as walrus
from thewalrus.quantum import state_vector

import qutip_sch as sch

sys.path.insert(0, str(Path(__file__).parents[1]))
from tests.references.several_modes import bargmann_column, splitter_element, squeezer_element

R, THETA = 1.0, 0.7


def sampled_error(operator, N, squeezer):
    """Return the largest error of 300 allowed elements, a third of them in the far corner."""
    if isinstance(operator, qutip.Qobj):
        matrix = operator.to("csr").data_as()
    else:
        matrix = operator.reshape(N * N, N * N)
    rng, errors = np.random.default_rng(0), []
    while len(errors) < 300:
        m, n, p = rng.integers(0 if len(errors) % 3 else N - 10, N, 3).tolist()
        q = n - m + p if squeezer else m + n - p
        if 0 <= q < N:
            levels = m, n, p, q
            true = squeezer_element(*levels, R) if squeezer else splitter_element(*levels, THETA, 0)
            errors.append(abs(matrix[m * N + n, p * N + q] - true))
    return f"{max(errors):.0e}"


def qutip_squeezer(N):
    return qutip.squeezing(
        qutip.destroy(N) & qutip.qeye(N), qutip.qeye(N) & qutip.destroy(N), 2 * R
    )


def operators():
    header("call", "levels", "time", "error", "peer", "its time", "its error", "speed-up")
    walrus_squeezer = partial(walrus.two_mode_squeezing, -R, 0.0)  # its z has the other sign
    walrus_splitter = partial(walrus.beamsplitter, THETA, 0.0)
    for squeezer, N, name, peer in [
        (True, 40, "`qutip.squeezing`", qutip_squeezer),
        (True, 40, "thewalrus", walrus_squeezer),
        (True, 70, "thewalrus", walrus_squeezer),
        (True, 200, "", None),
        (False, 40, "thewalrus", walrus_splitter),
        (False, 70, "thewalrus", walrus_splitter),
        (False, 200, "", None),
    ]:
        make, argument = (sch.two_mode_squeeze, R) if squeezer else (sch.beam_splitter, THETA)
        calls = [partial(make, N, argument), *([partial(peer, N)] if peer else [])]
        errors = [sampled_error(call(), N, squeezer) for call in calls]
        times = best_times(*calls)
        theirs = (duration(times[1]), errors[1], ratio(times[1] / times[0])) if peer else [""] * 3
        row(f"`{make.__name__}`", f"{N} × {N}", duration(times[0]), errors[0], name, *theirs)


def circuit(modes):
    first, last = (
        sch.MultimodeUnitary(scipy.stats.unitary_group.rvs(modes, random_state=seed))
        for seed in (0, 1)
    )
    each = [sch.GaussianUnitary(0.5 * 1j**k, 0.5 - 0.1 * k) for k in range(modes)]
    return last @ sch.MultimodeUnitary.tensor(each) @ first


def group():
    header("call", "modes", "levels of each", "time", "error of one column")
    U = circuit(2)
    row("`U @ V`", 2, "", duration(*best_times(lambda: U @ U)), "")
    column = U.to_qobj(40).full()[:, 39 * 40 + 2]
    error = np.abs(column - bargmann_column(U, (39, 2), (40, 40)).ravel()).max()
    row("`U.to_qobj`", 2, 40, duration(*best_times(lambda: U.to_qobj(40))), f"{error:.0e}")
    for modes, N in ((2, 10), (2, 200), (4, 12), (6, 5)):
        U, photons = circuit(modes), (1, 2) + (0,) * (modes - 2)
        column = U.apply(qutip.basis([N] * modes, list(photons))).full().ravel()
        error = np.abs(column - bargmann_column(U, photons, (N,) * modes).ravel()).max()
        times = best_times(partial(U.apply, qutip.tensor([qutip.rand_ket(N, seed=0)] * modes)))
        row("`U.apply`, a ket that fills its levels", modes, N, duration(*times), f"{error:.0e}")


def molecule(modes):
    """Return two wells with mixed normal modes, and Huang–Rhys factors from 0.1 to 1."""
    initial = np.linspace(1, 3, modes)
    final = initial * np.linspace(0.8, 1.1, modes)
    rotation = scipy.stats.special_ortho_group.rvs(modes, random_state=0)
    shift = np.sqrt(2 * np.linspace(1, 0.1, modes) / final) * (-1) ** np.arange(modes)
    return initial, final, rotation, shift


def our_overlaps(wells, N):
    vacuum = qutip.basis([2] * len(wells[0]))
    return sch.MultimodeUnitary.from_duschinsky(*wells).apply(vacuum, N).data_as(copy=False).ravel()


def walrus_overlaps(wells, N):
    """Return the same from the mean and the covariance of the initial ground state."""
    initial, final, rotation, shift = wells
    stretch = np.sqrt(final)[:, None] * rotation / np.sqrt(initial)
    positions = stretch @ stretch.T
    covariance = scipy.linalg.block_diag(positions, np.linalg.inv(positions))  # for its ħ = 2
    mean = np.concatenate([np.sqrt(2 * final) * shift, 0 * shift])
    return state_vector(mean, covariance, cutoff=N).ravel()


def franck_condon():
    header("modes", "levels of each", "time", "error", "thewalrus", "its error", "speed-up")
    for modes, N in ((4, 12), (6, 8), (10, 3)):
        wells = molecule(modes)
        U = sch.MultimodeUnitary.from_duschinsky(*wells)
        true = bargmann_column(U, (0,) * modes, (N,) * modes).ravel()
        calls = [partial(overlaps, wells, N) for overlaps in (our_overlaps, walrus_overlaps)]
        errors = [f"{np.abs(call() - true).max():.0e}" for call in calls]
        ours, theirs = best_times(*calls)
        row(modes, N, duration(ours), errors[0], duration(theirs), errors[1], ratio(theirs / ours))


if __name__ == "__main__":
    warnings.simplefilter("ignore", sch.TruncationWarning)
    operators()
    group()
    franck_condon()
