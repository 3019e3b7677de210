"""The adaptive route from a model to its McResult."""

import math
import time

import numpy as np
import qutip

from ..._adaptive import (
    Figures,
    State,
    Unravelling,
    occupied_levels,
    scout,
    wanted_accuracy,
    warn_of_cap,
    wells_of,
    within_wells,
)
from ..._base import warn, warn_of_doubt
from ..._model import (
    Limits,
    Model,
    Problem,
    Start,
    read_observables,
    read_start,
    uncertain_rate,
    uncertainty_of_means,
    warn_of_reading,
)
from ..evolution import figures_of_run
from ..record import EdgeWatch, Progress, adaptive_stats, named_e_ops, warn_of_cut_start, with_times
from .averages import Averages
from .maps import run_in_order
from .mixture import Mixture, read_mixture
from .observer import Observer, Sample, start_on
from .request import Request, read_seeds

_LARGEST_FOR_WALLS = 400  # of the user's states, for which a density matrix is still affordable


def _run_all(
    observer: Observer, averages: Averages, mixture: Mixture, request: Request, batch: int
) -> None:
    """Follow the trajectories, and add them to the averages."""
    options, result = request.options, averages.result
    kets = np.repeat(np.arange(len(mixture.counts)), mixture.counts).tolist()
    seeds, progress = read_seeds(request.seeds, len(kets)), Progress(options)
    floors, quiet = [0.0] * len(mixture.counts), list[Sample]()

    def keep_quiet(sample: Sample) -> bool:
        quiet.append(sample)
        return False

    # Improved sampling follows each ket once with no jump, and makes all the others jump.
    if options["improved_sampling"]:
        began, items = time.perf_counter(), [(ket, None, 0.0) for ket in range(len(floors))]
        how = options if len(items) > 1 else options | {"map": "serial"}
        run_in_order(observer, items, keep_quiet, how, request.timeout, batch)
        result.stats["no jump run time"] = time.perf_counter() - began
        if len(quiet) < len(items):
            return
        floors = [sample.probability for sample in quiet]
    weights = [mixture.weight(ket) * (1 - floor) for ket, floor in enumerate(floors)]

    def take(sample: Sample) -> bool:
        done = result.num_trajectories
        if not done:  # by themselves, they would pass for an average
            for without_jumps, probability in zip(quiet, mixture.probabilities, strict=False):
                averages.add_without_jumps(without_jumps, probability * without_jumps.probability)
        progress.reach((done + 1) / len(kets))
        return averages.add(sample, seeds[done], weights[kets[done]])

    trajectories = [(ket, seed, floors[ket]) for ket, seed in zip(kets, seeds, strict=True)]
    run_in_order(observer, trajectories, take, options, request.timeout, batch)
    progress.finish()


def _note_mixture(result: qutip.McResult, mixture: Mixture, dims: tuple[int, ...]) -> None:
    result.initial_states = start_on(dims, False).wrap(mixture.kets[..., None])
    result.ntraj_per_initial_state = mixture.counts
    if len(mixture.counts) > 1 and 0 < result.num_trajectories < sum(mixture.counts):
        warn_of_doubt(
            f"timeout ended the run after {result.num_trajectories} of {sum(mixture.counts)} "
            "trajectories, so the averages miss a part of the mixed initial state; lower ntraj"
        )


def _solved(
    model: Model,
    problem: Problem,
    state: qutip.Qobj,
    request: Request,
    limits: Limits,
    began: float,
) -> qutip.McResult:
    """Return the result of trajectories whose levels grow, up to any walls of the model."""
    layout, times, mixture = model.layout, problem.times, read_mixture(state, request.ntraj)
    observables = read_observables(named_e_ops(request.e_ops), layout, times, problem.observed)
    averages = Averages(request, layout, times, observables, len(model.baths))
    start = state if problem.state_dims == problem.dims else None
    watch = EdgeWatch(problem, layout.finite, start=start)
    observed = [term.polynomial for op in observables.polynomials.values() for term in op.terms]
    accuracy = wanted_accuracy(request.user_options, limits, True, bool(averages.kept_times))
    accuracy = accuracy._replace(are_cut=request.cut)
    kets = State.of_start(Start(state, mixture.kets.T, False), layout)
    unravelling = Unravelling(model, kets, times, observed, accuracy, watch.edges)
    e_ops, options, target_tol = request.e_ops, request.options, request.target_tol
    observer = Observer(unravelling, layout, e_ops, observables, options, averages.kept_times)
    if target_tol is not None and not state.isket:
        warn("target_tol is ignored for a mixed initial state", UserWarning)
        target_tol = None
    averages.result.add_end_condition(sum(mixture.counts), target_tol)

    work, prepared = scout(unravelling, int(np.argmax(mixture.probabilities))), time.perf_counter()
    _run_all(observer, averages, mixture, request, observer.longest_batch(work))
    result = averages.finish()
    warn_of_cut_start("state", read_start("state", state, True, True), layout)
    if not state.isket:
        _note_mixture(result, mixture, layout.dims)
    if averages.error > 2 * limits.cutoff_tol:
        warn_of_cap(layout, averages.levels, averages.error, limits)
    watch.note_peaks(np.broadcast_to(averages.watched_peaks, len(watch.subsystems)))
    watch.warn()
    error = max(averages.error, watch.most)
    if photons := averages.photons:
        rate = uncertain_rate(model, photons, unravelling.coefficient_sizes)
        of_reading = unravelling.length * rate + uncertainty_of_means(observed, layout, photons)
        warn_of_reading(layout, photons, min(1.0, of_reading))
        error = max(error, min(1.0, of_reading))
    method = "Taylor" if model.is_constant and not averages.moved else "dop853"
    stats = adaptive_stats(layout, method, averages.levels, averages.moved, error)
    result.stats.update(with_times(stats, "mcsolve", began, prepared))
    return result


def solve_adaptively(
    model: Model,
    problem: Problem,
    state: qutip.Qobj,
    request: Request,
    limits: Limits,
    began: float,
) -> qutip.McResult:
    """Return the result of a call that ``began`` at that ``perf_counter``.

    A model with no limit is held within its well, by the wall that suits its master equation.
    """

    def solve(model: Model) -> qutip.McResult:
        return _solved(model, problem, state, request, limits, began)

    is_small = math.prod(problem.dims) <= _LARGEST_FOR_WALLS
    if not (is_small and (wells := wells_of(model, problem.first, problem.last))):
        return solve(model)
    start, times = read_start("state", state, True, True), problem.times
    observables = read_observables(
        named_e_ops(request.e_ops), model.layout, times, problem.observed
    )
    accuracy = wanted_accuracy(request.user_options, limits, True, not observables.terms)

    def figures_of(model: Model) -> Figures | None:
        return figures_of_run(model, start, times, accuracy, observables)

    occupied = occupied_levels(start, model.layout, limits.cutoff_tol**2)
    result, plateau = within_wells(model, wells, solve, figures_of, limits.cutoff_tol, occupied)
    if plateau:
        plateau.report(result.stats, limits.cutoff_tol)
    return result
