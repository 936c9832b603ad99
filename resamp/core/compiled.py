"""Compiles loops with numba. Importing this module imports numba, which takes 0.3 s.

numba's cache misses an edit to a callee in another file, so keep a kernel and its callees together.
"""

from collections.abc import Callable
from contextlib import suppress
from typing import Any, ParamSpec, TypeVar, cast

import numba

P = ParamSpec("P")
R = TypeVar("R")


def kernel(function: Callable[P, R]) -> Callable[P, R]:
    """Compile `function` to run without the GIL, cached on disk where a folder is writable."""
    try:
        compiled = numba.njit(nogil=True, cache=True, error_model="numpy")(function)
    except RuntimeError:  # a read-only install with no cache folder: compile on each run
        compiled = numba.njit(nogil=True, error_model="numpy")(function)
    if cache := getattr(compiled, "_cache", None):
        _make_optional(cache)
    return cast(Callable[P, R], compiled)


def _make_optional(cache: Any) -> None:
    """Let a kernel be compiled again where its cache is damaged or cannot be saved.

    numba would end the run.
    """
    load, save = cache.load_overload, cache.save_overload

    def load_or_discard(*arguments: Any) -> Any:
        try:
            return load(*arguments)
        except Exception:  # unpickling a damaged file can raise anything
            with suppress(OSError):
                cache.flush()
            return None

    def save_if_possible(*arguments: Any) -> None:
        with suppress(Exception):  # saving reads the index too
            save(*arguments)

    cache.load_overload, cache.save_overload = load_or_discard, save_if_possible
