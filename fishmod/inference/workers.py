"""Spreads numbered replicates over joblib's workers, whichever backend provides them."""

import uuid
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError
from functools import partial

import numpy as np

from fishmod.arrays import Array
from fishmod.errors import warn
from fishmod.inference.parcels import UndeliverableError, pack, unpack

Job = Callable[[Array], Array]  # the replicates' numbers -> a row for each
Batches = dict[int, Array]  # the replicates' numbers, by the number of their batch
_Answer = tuple[int, Array] | UndeliverableError

_BATCHES = 200
_BATCHES_PER_WORKER_AND_ROUND = 10
_ATTEMPTS = 3
_unpacked: dict[str, Job | UndeliverableError] = {}


def spread(job: Job, count: int, n_jobs: int | None, progress: bool | None, label: str) -> Array:
    """The rows of replicates 0 to ``count - 1``, in order."""
    from tqdm import tqdm

    batches = dict(enumerate(np.array_split(np.arange(count), min(count, _BATCHES))))
    done: dict[int, Array] = {}
    # Left to itself the bar appears only once a run has proved long.
    delay = 2.0 if progress is None else 0.0
    with tqdm(total=count, desc=label, delay=delay, disable=progress is False) as bar:
        for batch, rows in _finished(job, batches, n_jobs):
            done[batch] = rows
            bar.update(len(rows))
    return np.concatenate([done[batch] for batch in batches])


def _finished(job: Job, batches: Batches, n_jobs: int | None) -> Iterator[tuple[int, Array]]:
    """Each batch's rows as they come in. What no worker can take is computed here."""
    from joblib import Parallel

    left = dict(batches)
    attempts = 0 if Parallel(n_jobs).n_jobs == 1 else _ATTEMPTS  # None is the backend's default
    while left and attempts:
        attempts -= 1
        try:
            for batch, rows in _delivered(_on_workers(job, dict(left), n_jobs)):
                del left[batch]
                yield batch, rows
        except UndeliverableError as error:
            warn(
                "The replicates are computed in this process alone, with the same numbers: the fit "
                f"or something added by register() cannot be sent to the workers ({error})."
            )
            break
        except (Exception, CancelledError) as error:
            # A cluster reruns a lost worker's tasks, unless that worker held the only parcel.
            if not attempts or not _is_lost_work(error):
                raise
    for batch, numbers in left.items():
        yield batch, job(numbers)


def _delivered(answers: Iterator[_Answer]) -> Iterator[tuple[int, Array]]:
    """The batches that were computed, and then the reason if some could not be."""
    failure = None
    for answer in answers:
        if isinstance(answer, UndeliverableError):
            failure = answer
        else:
            yield answer
    if failure is not None:
        raise failure


def _on_workers(job: Job, batches: Batches, n_jobs: int | None) -> Iterator[_Answer]:
    from joblib import Parallel, delayed, effective_n_jobs
    from joblib.parallel import get_active_backend

    backend, _ = get_active_backend()
    if getattr(backend, "supports_sharedmem", False):
        run = partial(delayed(_run), job)
    else:
        run = partial(delayed(_run_parcel), pack(job), uuid.uuid4().hex)
    tasks = [run(batch, numbers.tolist()) for batch, numbers in batches.items()]
    if backend.supports_return_generator:
        # With no task waiting for it, a cluster drops a worker's copy of the data.
        yield from Parallel(n_jobs, return_as="generator_unordered", pre_dispatch="all")(tasks)
        return
    # multiprocessing returns nothing until all is done, so it works in rounds to show progress.
    size = _BATCHES_PER_WORKER_AND_ROUND * effective_n_jobs(n_jobs)
    with Parallel(n_jobs) as parallel:
        for start in range(0, len(tasks), size):
            yield from parallel(tasks[start : start + size])


def _is_lost_work(error: BaseException) -> bool:
    kinds = {kind.__name__ for kind in type(error).__mro__}
    return bool(kinds & {"CancelledError", "KilledWorker", "TerminatedWorkerError"})


def _run(job: Job, batch: int, numbers: list[int]) -> tuple[int, Array]:
    return batch, job(np.array(numbers))


def _run_parcel(parcel: Array, key: str, batch: int, numbers: list[int]) -> _Answer:
    job = _unpacked.get(key)
    if job is None:
        _unpacked.clear()
        try:
            job = unpack(parcel)
        except UndeliverableError as error:
            job = error
        _unpacked[key] = job
    # Returned, because raising it would make joblib kill the workers.
    return job if isinstance(job, UndeliverableError) else _run(job, batch, numbers)
