"""A `dask.distributed` cluster. Dask itself runs a lost worker's tasks again."""

import asyncio
import logging
import sys
import time
import warnings
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import CancelledError, ThreadPoolExecutor
from contextlib import contextmanager
from typing import Any, TypeVar

from resamp.core.errors import InputError, RunError
from resamp.core.executors import numerical_versions
from resamp.core.executors.parcels import pack, unpack
from resamp.core.executors.window import in_order

T = TypeVar("T")
R = TypeVar("R")

# Judgements of how long a user will wait; docs/guides/cluster.md lists them.
CONNECT_SECONDS = 5.0
FIRST_WORKER_SECONDS = 5.0
DESERTED_SECONDS = 60.0  # for a worker to come back in mid-run, when none is left
_POLL_SECONDS = 1.0
_PYTHON = f"{sys.version_info.major}.{sys.version_info.minor}"


@contextmanager
def open_cluster(address: str) -> Iterator["Cluster"]:
    """Connect, and check that the workers can give the same numbers as this machine."""
    try:
        import distributed
    except ImportError:
        raise InputError(
            'this needs Dask, which is the extra "cluster" and is not installed. '
            'Run: pip install "dask[distributed]"',
            place="--scheduler",
        ) from None
    with _quiet_logs():
        client = _connect(distributed, address)
        try:
            cluster = Cluster(client, address)
            cluster.check_workers()
            yield cluster
        finally:
            client.close()


class Cluster:
    """Runs tasks on the workers of a scheduler, which may join and leave in mid-run."""

    def __init__(self, client: Any, address: str) -> None:
        self._client, self._address = client, address
        self._threads, self._counted_at = 0, -_POLL_SECONDS
        self._on_worker = _worker_function(numerical_versions())

    def map(
        self, function: Callable[[T], R], tasks: Iterable[T], *, holds_gil: bool = False
    ) -> Iterator[R]:
        def submit(task: T) -> Any:
            parcel = pack(function, task)
            with self._connected(), warnings.catch_warnings():
                warnings.filterwarnings("ignore", "Sending large graph")
                return self._client.submit(self._on_worker, parcel, pure=False)

        return in_order(
            tasks, submit, self._collect, _cancel, lambda: 4 * self._count_threads() + 1
        )

    def check_workers(self) -> None:
        with self._connected():
            try:
                self._client.wait_for_workers(1, timeout=FIRST_WORKER_SECONDS)
            except TimeoutError:
                raise self._deserted() from None
            # A function that travels by value runs only on the Python that compiled it.
            for worker, versions in self._client.get_versions()["workers"].items():
                python = ".".join(versions["host"]["python"].split(".")[:2])
                if python != _PYTHON:
                    fault = f"has Python {python}, and this machine has {_PYTHON}"
                    raise _unfit(f"the worker at {worker}", fault)
            faults = self._client.run(self._on_worker, None, on_error="return")
        for worker, fault in faults.items():
            if fault is not None:
                raise _unfit(f"the worker at {worker}", str(fault))

    def _collect(self, future: Any) -> Any:
        staffed_at = time.monotonic()
        with self._connected():
            while (outcome := _poll(future)) is None:
                if self._count_threads():
                    staffed_at = time.monotonic()
                elif time.monotonic() - staffed_at > DESERTED_SECONDS:
                    raise self._deserted()
        if isinstance(outcome, str):
            raise _unfit("a worker that joined in mid-run", outcome)
        try:
            return unpack(outcome)
        except ModuleNotFoundError as error:  # one that only some tasks import, such as numba
            raise _unfit("a worker", f"does not have {error.name} installed") from None

    def _count_threads(self) -> int:
        """The workers' threads in all, counted again from time to time as workers come and go."""
        if time.monotonic() - self._counted_at >= _POLL_SECONDS:
            with self._connected():
                self._threads = sum(self._client.nthreads().values())
            self._counted_at = time.monotonic()
        return self._threads

    @contextmanager
    def _connected(self) -> Iterator[None]:
        """Put the ways in which a cluster fails into the user's words."""
        from distributed.scheduler import KilledWorker

        try:
            yield
        except KilledWorker:
            raise RunError(
                "one task ended several workers in turn, perhaps for want of memory. "
                "Read their logs, and raise their --memory-limit."
            ) from None
        except Exception as error:
            if isinstance(error, OSError | CancelledError) or self._client.status != "running":
                raise RunError(
                    f"lost the scheduler at {self._address}. Start it, and run the command again."
                ) from None
            raise

    def _deserted(self) -> RunError:
        return RunError(
            f"the scheduler at {self._address} has no workers. "
            f"Start some with: dask worker {self._address} --nworkers auto --nthreads 1"
        )


def _connect(distributed: Any, address: str) -> Any:
    try:
        host, port = distributed.comm.get_address_host_port(address)
        if not host or not 0 < port < 2**16:
            raise ValueError(address)
    except ValueError:
        raise InputError(
            f'"{address}" is not an address. Write it as tcp://HOST:PORT.', place="--scheduler"
        ) from None
    try:
        with ThreadPoolExecutor(1) as thread:  # a notebook's own thread has an event loop already
            thread.submit(asyncio.run, _greet(distributed, address)).result()
        return distributed.Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except Exception as error:  # which one depends on what answered at that port
        reason = str(error) or f"no answer in {CONNECT_SECONDS:g} s"
        raise RunError(
            f"cannot reach a Dask scheduler at {address} ({reason}). "
            'Check the address against the one that "dask scheduler" printed.'
        ) from None


async def _greet(distributed: Any, address: str) -> None:
    """Dask's own timeout leaves out its handshake, so a port that stays silent would hang it."""
    security = distributed.Security().get_connection_args("client")
    connecting = distributed.comm.connect(address, timeout=2 * CONNECT_SECONDS, **security)
    connection = await asyncio.wait_for(connecting, CONNECT_SECONDS)
    await connection.close()


def _cancel(future: Any) -> None:
    """Cancel a task, unless the client has closed and so cancelled everything."""
    if future.client.status == "running":
        future.cancel()


def _poll(future: Any) -> bytes | str | None:
    try:
        outcome: bytes | str = future.result(timeout=_POLL_SECONDS)
    except TimeoutError:
        return None
    return outcome


def _worker_function(versions: dict[str, str]) -> Callable[[bytes | None], bytes | str | None]:
    """What a worker runs: it gives a parcel's outcome or, in words, why the worker is unfit.

    A nested function travels by value, so the scheduler needs no resamp, and a worker without it
    can say so.
    """

    def resamp_task(parcel: bytes | None) -> bytes | str | None:
        from importlib import import_module

        try:
            for package, wanted in versions.items():
                found = getattr(import_module(package), "__version__", "of an unknown version")
                if found != wanted:
                    return f"has {package} {found}, and this machine has {wanted}"
            perform = import_module("resamp.core.executors.parcels").perform
        except ModuleNotFoundError as error:
            return f"does not have {error.name} installed"
        except Exception as error:  # a broken installation can raise anything
            return f"cannot import resamp or a package that it needs ({error})"
        return None if parcel is None else perform(parcel)

    return resamp_task


def _unfit(worker: str, fault: str) -> RunError:
    return RunError(f"{worker} {fault}. Install the same versions on every worker, and restart it.")


@contextmanager
def _quiet_logs() -> Iterator[None]:
    """Silence Dask, which logs a traceback for each failure that is reported here in a sentence."""
    loggers = [logging.getLogger(name) for name in ("distributed", "distributed.client")]
    levels = [logger.level for logger in loggers]
    for logger in loggers:
        logger.setLevel(logging.CRITICAL)
    try:
        yield
    finally:
        for logger, level in zip(loggers, levels, strict=True):
            logger.setLevel(level)
