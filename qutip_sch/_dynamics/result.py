"""Filling a QuTiP Result, with states only where they are needed."""

import time
from typing import Any

import numpy as np
import qutip
from qutip.ui.progressbar import progress_bars

from .._base import (
    EPSILON,
    TOLERATED_LOSS,
    Complexes,
    Reals,
    cost,
    describe_loss,
    to_qobj,
    warn,
    warn_of_doubt,
)
from .._ladder import NotQuadraticError
from .exact import Trajectory
from .model import Reading, mended, quadratures, read_operator


def _from_moments(
    name: str, forms: Complexes, moments: Complexes, times: Reals, is_real: bool
) -> list[complex]:
    is_real &= bool((np.abs(forms.imag) <= quadratures.rounding(np.abs(forms))).all())
    # Equal parts of x²/2 and p²/2 are a†a + 1/2.
    number = np.where(forms[:, 3] == forms[:, 4], forms[:, 3], 0)
    forms = np.pad(forms, [(0, 0), (0, 1)]) + np.outer(number, [0.5, 0, 0, -1, -1, 0, 1])
    with np.errstate(over="ignore", invalid="ignore"):
        terms = np.where(forms != 0, forms * moments, 0)
        values, error = terms.sum(axis=1), 4 * EPSILON * np.abs(terms).sum(axis=1)
    if not np.isfinite(error).all():
        when = times[np.isfinite(error).argmin()]
        raise OverflowError(f"the mean of {name} outgrows the floats by t = {when:.12g}")
    scale = np.abs(values) + np.abs(forms).max() * np.abs(moments[0]).max()
    lost = np.flatnonzero(error > 1e-6 * scale)
    if len(lost):
        warn_of_doubt(
            f"the mean of {name} is a small difference of large moments from "
            f"t = {times[lost[0]]:.12g}, and may be off by {error[lost].max():.0e}"
        )
    listed: list[complex] = (values.real if is_real else values).tolist()
    return listed


class Recorder:
    """A Result in the making. It checks ``e_ops`` before any work is done."""

    def __init__(
        self, solver: str, state: qutip.Qobj, times: Reals, e_ops: Any, options: dict[str, Any]
    ) -> None:
        self._started = time.perf_counter()
        self._state, self._times, self._options = state, times, options
        stats = {"method": "Gaussian flow, with no Fock cutoff", "solver": f"qutip_sch.{solver}"}
        if isinstance(e_ops, dict):
            e_ops = {key: mended(op) for key, op in e_ops.items()}
        self.result = qutip.solver.Result(mended(e_ops), options, solver=solver, stats=stats)
        self._quadratic: dict[Any, Complexes] = {}
        for key, entry in self.result.e_ops.items():
            if not isinstance(entry.op, qutip.Qobj | qutip.QobjEvo):
                continue
            name, dims = f"e_ops[{key!r}]", [state.dims[0]] * 2
            if entry.op.dims not in (dims, [dims, dims]):
                raise ValueError(f"{name} must have dims {dims}, got {entry.op.dims}")
            try:
                self._quadratic[key] = read_operator(name, entry.op, Reading({}, times[0])).sample(
                    times
                )[0]
            except NotQuadraticError:
                continue  # it needs the states

    def _means(self, trajectory: Trajectory) -> dict[Any, list[complex]]:
        if not (self._quadratic and trajectory.has_moments):
            return {}
        with np.errstate(over="ignore", invalid="ignore"):
            moments = trajectory.moments()
        is_real = trajectory.is_hermitian and qutip.settings.core["auto_real_casting"]
        return {
            key: _from_moments(f"e_ops[{key!r}]", forms, moments, self._times, is_real)
            for key, forms in self._quadratic.items()
        }

    def record(self, trajectory: Trajectory) -> qutip.solver.Result:
        """Return the finished Result, warning once if its states leak."""
        result, options, times = self.result, self._options, self._times.tolist()
        means = self._means(trajectory)
        stores = options["store_states"] or (options["store_states"] is None and not result.e_ops)
        needs_all = stores or len(means) < len(result.e_ops)
        N, is_density = self._state.shape[0], trajectory.is_density
        if needs_all or options["store_final_state"]:
            size = 16 * N * (N if is_density else self._state.shape[1])
            request = f"storing the states on {N} levels"
            cost.fits_in_memory(size * (len(times) * bool(stores) + 3), request, "use e_ops")
        dims = [[N], [N]] if is_density else self._state.dims
        dims = None if len(dims[1]) == 1 else dims
        isherm = True if is_density and trajectory.is_hermitian else None
        result.stats["preparation time"] = time.perf_counter() - self._started
        bar = progress_bars[options["progress_bar"] or ""](
            len(times) - 1, **options["progress_kwargs"]
        )
        leaks = {}
        for index, t in enumerate(times):
            if needs_all or (options["store_final_state"] and index == len(times) - 1):
                array, kept = trajectory.state(index, N)
                if 1 - kept > TOLERATED_LOSS:
                    leaks[index] = kept
                result.add(t, to_qobj(array, dims=dims, isherm=isherm))
            else:
                result.times.append(t)
            if index:
                bar.update()
        bar.finished()
        for key, values in means.items():
            result.e_data[key][:] = values
        if leaks:
            first, worst = min(leaks), min(leaks, key=leaks.__getitem__)
            since = f" (it first leaks at t = {times[first]:.6g})" if first != worst else ""
            enough = max(N + 1, trajectory.sufficient_levels(list(leaks)))
            loss = describe_loss(N, leaks[worst], f"the state at t = {times[worst]:.6g}")
            warn(f"{loss}{since}; use N >= {enough if enough < 10**15 else f'{1.1 * enough:.1e}'}")
        result.stats["run time"] = bar.total_time()
        return result
