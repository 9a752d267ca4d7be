"""Spread independent work over processes or a Dask cluster, without changing its results."""

import os
import re
import socket
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, suppress
from itertools import islice
from numbers import Integral
from typing import Any, TypeVar

from certify.errors import BadInput
from refimpl.arithmetic import FLOAT64, current

Item = TypeVar("Item")
Result = TypeVar("Result")
MAX_JOBS = 256
TASKS_PER_JOB = 4  # taken from the items at a time, so that memory stays flat
CONNECT_SECONDS = 10
WORKER_SECONDS = 60  # how long a cluster may take to start its first worker
_ADDRESS = re.compile(r"inproc://\S+|(?:(?:tcp|tls|ucx|wss?)://)?[\w.:%\[\]-]+:(\d{1,5})/?")


def ordered_map(
    function: Callable[[Item], Result],
    items: Iterable[Item],
    jobs: int = 1,
    scheduler: str | None = None,
) -> Iterator[Result]:
    """`map`, in order. Items and results must pickle, which FLINT's balls and matrices do not."""
    if not (isinstance(jobs, Integral) and 1 <= jobs <= MAX_JOBS):
        raise BadInput(f"jobs must be a whole number from 1 to {MAX_JOBS}")
    with ExitStack() as stack:
        if scheduler is not None:
            client = stack.enter_context(_connect(scheduler))
            jobs, spread = max(jobs, _threads(client, scheduler)), _on_cluster(client)
        else:
            spread = _on_processes(stack, jobs) if jobs > 1 else None
        if spread is None:
            yield from map(function, items)
            return
        remaining = iter(items)
        while batch := list(islice(remaining, TASKS_PER_JOB * jobs)):
            yield from spread(function, batch)


def _on_processes(stack: ExitStack, jobs: int) -> Callable[..., list[Any]] | None:
    """None inside another joblib loop, whose nested workers are threads.

    FLINT serves one thread at a time, so they would gain nothing, and could wait for ever on us.
    """
    from joblib import Parallel, delayed
    from joblib.parallel import get_active_backend

    if getattr(get_active_backend()[0], "uses_threads", False):
        return None
    pool = stack.enter_context(Parallel(n_jobs=jobs, backend="loky"))
    return lambda function, batch: pool(delayed(function)(item) for item in batch)


def _on_cluster(client: Any) -> Callable[..., list[Any]] | None:
    """None if a worker is a thread of this process while we hold FLINT, which it would wait for."""
    if current() is not FLOAT64 and _this_process() in client.run(_this_process).values():
        return None
    # The scheduler runs a lost worker's tasks again.
    return lambda function, batch: client.gather(client.map(function, batch, pure=False))


def _this_process() -> tuple[str, int]:
    return socket.gethostname(), os.getpid()


def _connect(address: str) -> Any:
    form = _ADDRESS.fullmatch(address) if isinstance(address, str) else None
    if not form or not 0 < int(form[1] or 1) < 2**16:
        raise BadInput(
            f"{address!r:.80} is not the address of a Dask scheduler; write it as tcp://HOST:PORT"
        )
    import asyncio
    from concurrent.futures import ThreadPoolExecutor

    try:
        from distributed import Client
    except ImportError:
        raise BadInput("a scheduler needs Dask; install Fejer with its `dask` extra") from None
    with suppress(Exception):  # another kind of server can make Dask fail in any way
        with ThreadPoolExecutor(1) as thread:  # a notebook's own thread already runs a loop
            kind = thread.submit(asyncio.run, _kind_of_server(address)).result()
        if kind == "Scheduler":
            return Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    raise BadInput(
        f"no Dask scheduler answers at {address}; check that it runs, "
        "and give its own port, not its dashboard's or a worker's"
    )


async def _kind_of_server(address: str) -> Any:
    """Dask's client would wait for ever on a server that accepts and never answers."""
    import asyncio

    from distributed import Security, rpc

    settings = Security().get_connection_args("client")
    async with asyncio.timeout(CONNECT_SECONDS), rpc(address, connection_args=settings) as server:
        return (await server.identity()).get("type")


def _threads(client: Any, address: str) -> int:
    try:
        client.wait_for_workers(1, timeout=WORKER_SECONDS)
    except TimeoutError:
        raise BadInput(f"the Dask scheduler at {address} has no workers; start one") from None
    return sum(client.nthreads().values())
