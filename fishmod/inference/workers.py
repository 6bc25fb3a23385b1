"""Spreads numbered replicates over joblib's workers, whichever backend provides them."""

import uuid
from collections.abc import Callable
from concurrent.futures import CancelledError
from functools import partial
from typing import Any

import cloudpickle
import numpy as np

from fishmod.arrays import Array

Job = Callable[[Array], Array]  # the replicates' numbers -> a row for each

_BATCHES = 200
_ATTEMPTS = 3
_unpacked: dict[str, Job] = {}


def spread(job: Job, count: int, n_jobs: int | None, progress: bool | None, label: str) -> Array:
    """The rows of replicates 0 to ``count - 1``, in order."""
    from joblib import Parallel, delayed
    from tqdm import tqdm

    # With no task waiting for it, a cluster drops a worker's copy of the data and sends it again.
    parallel = partial(Parallel, n_jobs, return_as="generator_unordered", pre_dispatch="all")
    jobs = parallel().n_jobs  # None has become the active backend's own default
    batches = np.array_split(np.arange(count), min(count, _BATCHES))
    done: dict[int, Array] = {}
    # Left to itself the bar appears only once a run has proved long.
    delay = 2.0 if progress is None else 0.0
    with tqdm(total=count, desc=label, delay=delay, disable=progress is False) as bar:
        if jobs == 1:
            for i, numbers in enumerate(batches):
                done[i] = job(numbers)
                bar.update(len(numbers))
        for attempt in range(1, _ATTEMPTS + 1):
            if not (left := [i for i in range(len(batches)) if i not in done]):
                break
            # As one array, which joblib maps into local workers and scatters to a cluster's once.
            parcel, key = np.frombuffer(cloudpickle.dumps(job), np.uint8), uuid.uuid4().hex
            tasks = (delayed(_run)(parcel, key, i, batches[i].tolist()) for i in left)
            try:
                for i, rows in parallel()(tasks):
                    done[i] = rows
                    bar.update(len(rows))
            except (Exception, CancelledError) as error:
                # A cluster reruns a lost worker's tasks, unless that worker held the only parcel.
                if attempt == _ATTEMPTS or not _is_lost_work(error):
                    raise
    return np.concatenate([done[i] for i in range(len(batches))])


def _is_lost_work(error: BaseException) -> bool:
    kinds = {kind.__name__ for kind in type(error).__mro__}
    return bool(kinds & {"CancelledError", "KilledWorker", "TerminatedWorkerError"})


def _run(parcel: Any, key: str, batch: int, numbers: list[int]) -> tuple[int, Array]:
    job = _unpacked.get(key)
    if job is None:
        _unpacked.clear()
        job = _unpacked[key] = cloudpickle.loads(parcel)
    return batch, job(np.array(numbers))
