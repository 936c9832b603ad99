"""Lets a second core hash and split a large file, while the first parses it."""

from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from contextvars import ContextVar
from functools import cache, partial
from typing import TypeVar

T = TypeVar("T")
_pool: ContextVar[ThreadPoolExecutor | None] = ContextVar("pool", default=None)


@contextmanager
def second_core(is_allowed: bool) -> Iterator[None]:
    """Within this block, work that is `started` runs in a thread, if that is allowed."""
    with ThreadPoolExecutor(2) as pool:  # which makes no thread until it has work
        token = _pool.set(pool if is_allowed else None)
        try:
            yield
        finally:
            _pool.reset(token)


def started(work: Callable[[], T]) -> Callable[[], T]:
    """A function that gives the work's result. With one core, its first call does the work."""
    pool = _pool.get()
    return cache(work) if pool is None else pool.submit(work).result


def read_ahead(items: Iterator[T]) -> Iterator[T]:
    """The same items, none of which is None. Each is made while the one before it is in use."""
    make_next: Callable[[], T | None] = partial(next, items, None)
    following = started(make_next)
    while (item := following()) is not None:
        following = started(make_next)
        yield item
