"""Spread independent work over processes or a Dask cluster, without changing its results."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack
from itertools import islice
from numbers import Integral
from typing import Any, TypeVar

from certify.errors import BadInput

Item = TypeVar("Item")
Result = TypeVar("Result")
MAX_JOBS = 256
TASKS_PER_JOB = 4  # taken from the items at a time, so that memory stays flat
WORKER_SECONDS = 60  # how long a cluster may take to start its first worker


def ordered_map(
    function: Callable[[Item], Result],
    items: Iterable[Item],
    jobs: int = 1,
    scheduler: str | None = None,
) -> Iterator[Result]:
    """`map`, in order. Items and results must pickle, which FLINT's balls and matrices do not."""
    if not (isinstance(jobs, Integral) and 1 <= jobs <= MAX_JOBS):
        raise BadInput(f"jobs must be a whole number from 1 to {MAX_JOBS}")
    if jobs == 1 and scheduler is None:
        yield from map(function, items)
        return
    remaining = iter(items)
    with ExitStack() as stack:
        if scheduler is None:
            from joblib import Parallel, delayed

            pool = stack.enter_context(Parallel(n_jobs=jobs))
        else:
            client = stack.enter_context(_connect(scheduler))
            jobs = max(jobs, _threads(client, scheduler))
        while batch := list(islice(remaining, TASKS_PER_JOB * jobs)):
            if scheduler is None:
                yield from pool(delayed(function)(item) for item in batch)
            else:  # the scheduler runs a lost worker's tasks again
                yield from client.gather(client.map(function, batch, pure=False))


def _connect(address: str) -> Any:
    try:
        from distributed import Client
    except ImportError:
        raise BadInput("a scheduler needs Dask; install Fejer with its `dask` extra") from None
    try:
        return Client(address, timeout=10, set_as_default=False)
    except (OSError, ValueError) as error:
        raise BadInput(f"no Dask scheduler answers at {address}: {error}") from None


def _threads(client: Any, address: str) -> int:
    try:
        client.wait_for_workers(1, timeout=WORKER_SECONDS)
    except TimeoutError:
        raise BadInput(f"the Dask scheduler at {address} has no workers; start one") from None
    return sum(client.nthreads().values())
