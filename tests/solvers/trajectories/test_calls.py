"""The calls that QuTiP's mcsolve takes, and the results that it gives."""

import gc
import itertools
import pickle
import sys
import tracemalloc

import numpy as np
import pytest
import qutip

import qutip_sch as sch
from tests.references.states import distance
from tests.solvers.trajectories.models import KEEP, TIGHT, TIMES, assert_same_trajectories, kerr

a = qutip.destroy(8)
number, three = a.dag() * a, qutip.basis(8, 3)
# Nothing here adds a photon, so QuTiP is right on these eight levels.
H, LOSSES = number + 0.3 * a.dag() ** 2 * a**2, [0.6 * a, 0.2 * a * a]
KET = (qutip.basis(8, 1) + 1j * three + qutip.basis(8, 4)).unit()
MIXED = 0.7 * KET.proj() + 0.3 * qutip.fock_dm(8, 2)
DIAGONAL = qutip.qdiags([0, 0.3, 0, 0.5, 0.2, 0, 0, 0], 0)


def both(state, options, **keywords):
    keywords = {"ntraj": 6, "seeds": 1} | keywords
    ours = sch.mcsolve(H, state, TIMES, LOSSES, options=options, **keywords)
    tight = TIGHT | {"keep_runs_results": False} | options
    return ours, qutip.mcsolve(H, state, TIMES, LOSSES, options=tight, **keywords)


def arrays(states):
    return np.array([state.full() for state in states])


@pytest.mark.parametrize("improved", [False, True])
@pytest.mark.parametrize("keeps", [False, True])
@pytest.mark.parametrize("state", [KET, DIAGONAL], ids=["ket", "mixed"])
def test_the_result_is_qutips(state, keeps, improved):
    options = {"keep_runs_results": keeps, "improved_sampling": improved, "store_states": True}
    ours, theirs = both(state, options, e_ops={"n": number, "a": a})
    assert type(ours) is qutip.McResult and ours.solver == "mcsolve"
    assert theirs.stats.keys() <= ours.stats.keys()
    assert ours.stats["end_condition"] == "ntraj reached" and ours.times == list(TIMES)
    assert_same_trajectories(ours, theirs, 1e-7)
    assert [values.dtype for values in ours.expect] == [float, complex]
    for name in ("photocurrent", "runs_photocurrent", "runs_weights", "deterministic_weights"):
        np.testing.assert_allclose(getattr(ours, name), getattr(theirs, name), atol=1e-7)
    np.testing.assert_allclose(np.square(ours.std_expect), np.square(theirs.std_expect), atol=1e-6)
    assert distance(arrays(ours.average_states), arrays(theirs.average_states)) < 1e-6
    assert distance(ours.average_final_state, theirs.average_final_state.full()) < 1e-6
    for own, expected in zip(
        ours.trajectories + ours.deterministic_trajectories,
        theirs.trajectories + theirs.deterministic_trajectories,
        strict=True,
    ):
        assert distance(arrays(own.states), arrays(expected.states)) < 1e-6
    if not state.isket:
        assert ours.initial_states == theirs.initial_states
        assert ours.ntraj_per_initial_state == theirs.ntraj_per_initial_state


@pytest.mark.parametrize("keeps", [False, True])
def test_only_the_final_state_is_stored(keeps):
    options = {"keep_runs_results": keeps, "store_final_state": True, "improved_sampling": True}
    ours, theirs = both(KET, options, e_ops=[number], ntraj=20)
    assert not ours.states
    assert distance(ours.average_final_state, theirs.average_final_state.full()) < 1e-6


def test_a_mixed_state_keeps_its_trace_and_its_rounding_gets_no_trajectories():
    result = sch.mcsolve(H, 0.8 * MIXED, TIMES, LOSSES, ntraj=10)
    assert result.ntraj_per_initial_state == [3, 7]
    assert distance(result.states[0], 0.8 * MIXED.full()) < 1e-14


def test_every_kind_of_observable():
    parity = (1j * np.pi * number).expm()
    rotating = qutip.QobjEvo([number, [a, lambda t: np.exp(1j * t)]])
    e_ops = [parity, rotating, qutip.fock_dm(8, 1), lambda t, ket: t * ket.full()[1, 0]]
    e_ops.append(lambda t, ket: int(abs(ket.full()[0, 0]) > 0.9))
    assert_same_trajectories(*both(KET, KEEP, e_ops=e_ops), 1e-6)


def test_results_add_up_and_pickle():
    seeds, options = list(range(8)), {"store_states": True}

    def run(seeds):
        return sch.mcsolve(H, KET, TIMES, LOSSES, number, len(seeds), seeds=seeds, options=options)

    stored = pickle.dumps(run(seeds[:3]))
    added, whole = pickle.loads(stored) + run(seeds[3:]), run(seeds)
    assert b"qutip_sch._" not in stored and added.col_times == whole.col_times
    assert distance(added.expect[0], whole.expect[0]) < 1e-14
    assert distance(arrays(added.states), arrays(whole.states)) < 1e-14


def test_seeds_and_bit_generators():
    first = sch.mcsolve(H, KET, TIMES, LOSSES, number, 4)
    again = sch.mcsolve(H, KET, TIMES, LOSSES, number, 2, seeds=first.seeds[2:])
    assert again.col_times == first.col_times[2:]
    assert sch.mcsolve(H, KET, TIMES, LOSSES, number, 4).col_times != first.col_times
    assert_same_trajectories(*both(KET, {"bitgenerator": "MT19937"}, e_ops=[number]), 1e-7)


def test_the_run_ends_at_its_tolerance_or_its_time():
    ours, theirs = both(KET, {}, e_ops=[number], ntraj=1000, target_tol=0.1)
    assert ours.stats["end_condition"] == "target tolerance reached"
    assert 10 < ours.num_trajectories == theirs.num_trajectories
    hurried = sch.mcsolve(H, KET, TIMES, LOSSES, number, 5000, timeout=0.01)
    assert hurried.stats["end_condition"] == "timeout" and hurried.num_trajectories < 5000
    with pytest.warns(RuntimeWarning, match="miss a part of the mixed initial state"):
        sch.mcsolve(H, MIXED, TIMES, LOSSES, number, 5000, timeout=0.05)
    with pytest.warns(UserWarning, match="target_tol is ignored"):
        assert sch.mcsolve(H, MIXED, TIMES, LOSSES, number, 9, target_tol=9).num_trajectories == 9


@pytest.mark.parametrize("times", [[2], [2, 2], [-5, -5, -4, -4, -3]])
def test_times_may_start_anywhere_and_repeat(times):
    result = sch.mcsolve(H, 2 * three, times, [a], number, 1, seeds=1)
    jumps = np.searchsorted(result.col_times[0], times)
    np.testing.assert_allclose(result.expect[0], 3 - jumps, atol=1e-12)


def test_cut_states_have_their_true_elements_and_uncut_ones_trace_one():
    (call, _), (large, _) = kerr(8), kerr(60)
    theirs = qutip.mcsolve(*large, ntraj=3, seeds=1, options=TIGHT)
    true = arrays(theirs.average_states)
    with pytest.warns(sch.TruncationWarning, match=r"8 levels hold only .* use N >= [23]\d"):
        cut = sch.mcsolve(*call, ntraj=3, seeds=1)
    assert distance(arrays(cut.states), true[:, :8, :8]) < 1e-6
    for options in ({}, KEEP):
        whole = sch.mcsolve(*call, ntraj=3, seeds=1, options=options, cut=False)
        N = whole.average_final_state.shape[0]
        assert distance(arrays(whole.average_states), true[:, :N, :N]) < 1e-6
        assert whole.average_final_state.tr() == pytest.approx(1, abs=1e-10)


def test_functions_see_whole_kets_if_they_are_not_cut():
    call, e_ops = kerr(8)
    e_ops = [e_ops[0], lambda t, ket: sch.expect(number, ket), qutip.fock_dm(8, 0)]
    whole = sch.mcsolve(*call, e_ops=e_ops, ntraj=3, seeds=1, cut=False)
    cut = sch.mcsolve(*call, e_ops=e_ops[2], ntraj=3, seeds=1)
    assert distance(whole.expect[1], whole.expect[0]) < 1e-10
    assert distance(whole.expect[2], cut.expect[0]) < 1e-7


def test_the_state_may_have_other_levels_than_the_operators():
    e_ops = [number, qutip.num(40), qutip.fock_dm(8, 2)]
    result = sch.mcsolve(number, sch.coherent(40, 2), TIMES, [a], e_ops, 2, seeds=1)
    photons = 4 * np.exp(-TIMES)
    expected = [photons, photons, photons**2 / 2 * np.exp(-photons)]
    assert distance(np.array(result.expect), np.array(expected)) < 1e-7
    with pytest.warns(sch.TruncationWarning, match="build state on more levels"):
        sch.mcsolve(number, qutip.coherent(8, 2), TIMES, [a], number, 2)


def test_an_operator_that_is_known_only_on_the_levels_warns_if_that_matters():
    call, _ = kerr(8)
    sch.mcsolve(*call, e_ops=[qutip.fock_dm(8, 0)], ntraj=2, seeds=1)
    with pytest.warns(sch.TruncationWarning, match=r"mean of e_ops\[0\] may be off"):
        sch.mcsolve(*call, e_ops=[number.sqrtm()], ntraj=2, seeds=1)


def test_without_collapse_operators_the_result_is_mesolves():
    result = sch.mcsolve(a + a.dag(), three, [0, 10], e_ops=number, options={"map": "parallel"})
    assert type(result) is qutip.solver.Result and result.expect[0][-1] == pytest.approx(103)


def stop_after_two(t, clicks):
    return float(len(clicks) < 2)


@pytest.mark.parametrize(
    ("hamiltonian", "c_ops", "keywords"),
    [
        (qutip.liouvillian(H, [0.5 * a]), [a], {}),
        (H, [[a, stop_after_two]], {"args": {"clicks": qutip.MCSolver.CollapseFeedback()}}),
    ],
    ids=["superoperator", "feedback"],
)
def test_what_cannot_be_read_goes_as_given(hamiltonian, c_ops, keywords):
    keywords = keywords | {"e_ops": [number], "ntraj": 3, "seeds": 1}
    options = KEEP | {"progress_bar": ""}
    ours = sch.mcsolve(hamiltonian, three, TIMES, c_ops, **keywords, options=options)
    theirs = qutip.mcsolve(hamiltonian, three, TIMES, c_ops, **keywords, options=options)
    assert ours.stats["route"] == "as given" and b"qutip_sch" not in pickle.dumps(ours)
    assert_same_trajectories(ours, theirs, 1e-14)


@pytest.mark.parametrize("is_given", [True, False])
def test_an_oscillator_that_cannot_be_read_is_watched(is_given):
    b = qutip.destroy(5) if is_given else qutip.destroy(5) & qutip.qeye(8)
    transmon = 0.1 * b.dag() ** 2 * b**2 + b + b.dag()
    hamiltonian = transmon if is_given else transmon + (qutip.qeye(5) & number)
    ket = qutip.basis(b.dims[0], [0] * len(b.dims[0]))
    options = {"progress_bar": "", "improved_sampling": True}
    with pytest.warns(sch.TruncationWarning, match="subsystem 0 looks like an oscillator"):
        result = sch.mcsolve(hamiltonian, ket, TIMES, [b], b, 3, seeds=1, options=options)
    assert result.stats["route"] == ("as given" if is_given else "adaptive")
    assert 0.05 < result.stats["cutoff error"] < 1


def test_memory_does_not_grow_with_the_trajectories():
    begun, in_use = itertools.count(), []

    def look(t, ket):
        if t == 0 and next(begun) in (48, 240):
            gc.collect()  # which also empties Python's lists of free tuples
            sys._clear_type_cache()
            in_use.append(tracemalloc.get_traced_memory()[0])
        return 0.0

    call = H, three, np.linspace(0, 1, 100), [a]
    sch.mcsolve(*call, number, 1)  # which compiles
    tracemalloc.start()
    try:
        sch.mcsolve(*call, [number, look], 241, options={"store_states": True})
    finally:
        tracemalloc.stop()
    assert (in_use[1] - in_use[0]) / 192 < 2000  # bytes; the kets of one trajectory take 12,800


@pytest.mark.parametrize(
    ("keywords", "error", "message"),
    [
        ({"ntraj": 0}, ValueError, "ntraj must be at least 1"),
        ({"ntraj": [1, 5]}, TypeError, "ntraj must be an integer"),
        ({"ntraj": 1, "state": MIXED}, ValueError, "ntraj must be at least 2"),
        ({"seeds": [1]}, ValueError, "seeds must have one for each"),
        ({"seeds": 0.5}, TypeError, "seeds must be an integer"),
        ({"state": 0 * three}, ValueError, "state must not be zero"),
        ({"state": a}, ValueError, "not Hermitian"),
        ({"state": three.full()}, TypeError, "state must be a Qobj"),
        ({"tlist": [1, 0]}, ValueError, "tlist must not decrease"),
        ({"timeout": "1"}, TypeError, "timeout must be"),
        ({"target_tol": 0.1}, ValueError, "without e_ops"),
        ({"options": {"map": "threads"}}, ValueError, r"options\['map'\] must be"),
        ({"options": {"num_cpus": 0}}, ValueError, r"options\['num_cpus'\] must be"),
        ({"options": {"bitgenerator": "dice"}}, ValueError, r"options\['bitgenerator'\] must be"),
        ({"options": {"keep_runs": True}}, ValueError, "keep_runs_results.*got 'keep_runs'"),
        ({"H": qutip.liouvillian(H), "modes": [0]}, ValueError, "H is a superoperator"),
    ],
)
def test_bad_input(keywords, error, message):
    with pytest.raises(error, match=message):
        sch.mcsolve(**{"H": H, "state": three, "tlist": TIMES, "c_ops": [a], "ntraj": 2} | keywords)
