"""Executors, which run tasks in parallel. A task's result depends on its argument alone."""

import math
import os
import sys
from collections.abc import Callable, Iterable, Iterator
from contextlib import closing, contextmanager, suppress
from functools import lru_cache
from importlib import import_module
from numbers import Integral
from pathlib import Path
from typing import Protocol, TypeVar

from threadpoolctl import ThreadpoolController

from resamp.core.errors import InputError

T = TypeVar("T")
R = TypeVar("R")

_CPU_QUOTA = Path("/sys/fs/cgroup/cpu.max")


class Executor(Protocol):
    def map(
        self, function: Callable[[T], R], tasks: Iterable[T], *, holds_gil: bool = False
    ) -> Iterator[R]:
        """Yield each task's result in order, with only a few tasks in flight.

        `function` and the tasks must pickle. Set `holds_gil` for long work that is mostly Python
        or small NumPy calls, which threads would not speed up.
        """
        ...


class Serial:
    """Runs each task in the calling thread."""

    def map(
        self, function: Callable[[T], R], tasks: Iterable[T], *, holds_gil: bool = False
    ) -> Iterator[R]:
        return map(function, tasks)


@contextmanager
def open_executor(jobs: int | None, scheduler: str | None) -> Iterator[Executor]:
    """The executor that `--jobs` and `--scheduler` ask for; by default, every local core."""
    from resamp.core.executors.local import Local

    if jobs is not None and (not isinstance(jobs, Integral) or jobs < 1):
        raise InputError(f"must be a whole number, 1 or more, not {jobs!r}.", place="jobs")
    jobs = jobs or usable_cores()
    # BLAS adds in an order that depends on its threads, so it has one here as in every worker.
    with _thread_pools(len(sys.modules)).limit(limits=1, user_api="blas"):
        if scheduler is not None:
            from resamp.core.executors.cluster import open_cluster

            with open_cluster(scheduler) as cluster:
                yield cluster
        elif jobs == 1:
            yield Serial()
        else:
            with closing(Local(jobs)) as local:
                yield local


@lru_cache(1)
def _thread_pools(modules: int) -> ThreadpoolController:
    """The controller of the loaded BLAS libraries, when so many modules are imported.

    Finding them takes milliseconds, so it is done again only after an import.
    """
    return ThreadpoolController()


def usable_cores() -> int:
    """The cores that this process may use, within its affinity and its container's quota."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    with suppress(OSError, ValueError):  # no such file, or a quota of "max"
        quota, period = map(int, _CPU_QUOTA.read_text().split())
        return min(cores or 1, math.ceil(quota / period))
    return cores or 1


def numerical_versions() -> dict[str, str]:
    """The packages that decide a task's result. Workers and checkpoints must agree on them."""
    return {name: import_module(name).__version__ for name in ("resamp", "numpy", "scipy")}
