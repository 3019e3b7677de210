"""Running one job on many items, with QuTiP's maps.

Those maps send a task's arguments along with every item, and hand back results as they come. Here
the job reaches each worker once: a forked one inherits it, an MPI rank gets it on starting, and any
other reads a file. Results are handed on in the order of the items, so that neither an average nor
the moment at which it is good enough depends on the workers.
"""

import contextlib
import importlib.util
import math
import pickle
import tempfile
import threading
import uuid
from collections.abc import Callable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

from qutip.solver import parallel

_BATCHES_PER_WORKER = 8  # at least, so that all the workers finish at about the same time

# The jobs that this process knows, by name: each itself, or its pickle until it is first needed.
_JOBS: dict[str, Any] = {}


def _pickled(job: Any, name_of_map: str) -> bytes:
    """Pickle a job; with cloudpickle, which loky brings and which takes lambdas, if it is there."""
    has_cloudpickle = importlib.util.find_spec("cloudpickle") is not None
    pickler = importlib.import_module("cloudpickle") if has_cloudpickle else pickle
    try:
        return bytes(pickler.dumps(job))
    except (pickle.PicklingError, AttributeError, TypeError) as error:
        raise TypeError(
            f"e_ops must be picklable for the map {name_of_map!r}, but {error}; define its "
            "functions at the top level of a module"
        ) from error


def _receive(
    name: str, job: bytes, initializer: Callable[..., Any] | None, *arguments: Any
) -> None:
    """Keep a job on an MPI rank, which may outlive it, and run the user's own initializer."""
    _JOBS.clear()
    _JOBS[name] = job
    if initializer is not None:
        initializer(*arguments)


def _run_batch(batch: tuple[int, Sequence[Any]], name: str) -> tuple[int, list[Any]]:
    """Return the number of a batch and the results of its items. A job's name may be its file."""
    if name not in _JOBS:
        _JOBS[name] = Path(name).read_bytes()
    if isinstance(_JOBS[name], bytes):
        _JOBS[name] = pickle.loads(_JOBS[name])
    number, items = batch
    return number, [_JOBS[name](*item) for item in items]


@contextlib.contextmanager
def _delivery(job: Any, options: Mapping[str, Any]) -> Iterator[tuple[Any, str, dict[str, Any]]]:
    """Yield QuTiP's map, the name by which its workers find the job, and its settings."""
    kind, name = options["map"].removesuffix("_map"), uuid.uuid4().hex
    if kind == "mpi":
        if importlib.util.find_spec("loky"):  # QuTiP counts on loky to have imported this
            importlib.import_module("loky.backend.resource_tracker")
        settings = dict(options["mpi_options"])
        theirs = settings.get("initializer"), *settings.get("initargs", ())
        ours = {"initializer": _receive, "initargs": (name, _pickled(job, kind), *theirs)}
        yield parallel.mpi_pmap, name, settings | ours
        return
    maps = {"serial": parallel.serial_map, "parallel": parallel.parallel_map}
    run = maps.get(kind, parallel.loky_pmap)
    if kind == "serial" or (
        kind == "parallel" and parallel.mp_context.get_start_method() == "fork"
    ):
        _JOBS[name] = job
        try:
            yield run, name, {}
        finally:
            del _JOBS[name]
        return
    with tempfile.TemporaryDirectory() as folder:
        (path := Path(folder, name)).write_bytes(_pickled(job, kind))
        yield run, str(path), {}


class _InOrder:
    """Hands the results of batches on to ``take``, until that says that it has enough."""

    def __init__(self, take: Callable[[Any], bool]) -> None:
        self._take, self._lock = take, threading.Lock()
        self._waiting: dict[int, list[Any]] = {}
        self._next, self._is_over = 0, False
        self.error: Exception | None = None  # which an executor's thread would only log

    def __call__(self, finished: tuple[int, list[Any]]) -> float:
        """Take a batch, and return 0 if the map should stop."""
        with self._lock:
            self._waiting[finished[0]] = finished[1]
            try:
                while not self._is_over and self._next in self._waiting:
                    self._is_over = any(map(self._take, self._waiting.pop(self._next)))
                    self._next += 1
            except Exception as error:
                self.error, self._is_over = error, True
            return 0 if self._is_over else math.inf


def run_in_order(
    job: Callable[..., Any],
    items: Sequence[tuple[Any, ...]],
    take: Callable[[Any], bool],
    options: Mapping[str, Any],
    timeout: float | None,
    longest_batch: int,
) -> None:
    """Call ``take(job(*item))`` for one item after another, until it returns True or time is up."""
    workers, length = options["num_cpus"] or parallel.default_map_kw["num_cpus"], 1
    if not options["map"].startswith("serial"):
        length = max(1, min(longest_batch, len(items) // (_BATCHES_PER_WORKER * workers)))
    batches = list(enumerate(items[at : at + length] for at in range(0, len(items), length)))
    in_order = _InOrder(take)
    with _delivery(job, options) as (run, name, settings):
        settings |= {"timeout": timeout, "num_cpus": options["num_cpus"]}
        run(_run_batch, batches, (name,), reduce_func=in_order, map_kw=settings)
    if in_order.error is not None:
        raise in_order.error
