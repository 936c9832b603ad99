"""Standard output and error, whether they are closed, full, or unable to show Unicode."""

import os
import sys
import unicodedata
from contextlib import suppress
from typing import TextIO

import click

from resamp.core.errors import RunError

_IN_ASCII = {"±": "+/-", "≤": "<=", "≥": ">=", "×": "x", "·": "*", "−": "-", "–": "-", "µ": "u"}


def out(text: str, *, as_utf8: bool = False) -> None:
    """Print to standard output. With `as_utf8`, a pipe or a file gets UTF-8 whatever the locale."""
    if sys.stdout is None:
        return
    try:
        click.echo(
            text.encode() if as_utf8 and not sys.stdout.isatty() else _fit(text, sys.stdout),
            nl=False,
        )
    except OSError as error:
        _abandon(sys.stdout)
        if not isinstance(error, BrokenPipeError):  # a reader such as `head` has had enough
            raise RunError(f"cannot write the output: {error.strerror}.") from None


def err(text: str) -> None:
    if sys.stderr is None:
        return
    try:
        click.echo(_fit(text, sys.stderr), err=True, nl=False)
    except OSError:
        _abandon(sys.stderr)


def takes_colour() -> bool:
    """Whether standard output is a terminal, and the user has not refused colour (no-color.org)."""
    is_refused = bool(os.environ.get("NO_COLOR")) or os.environ.get("TERM") == "dumb"
    return sys.stdout is not None and sys.stdout.isatty() and not is_refused


def _abandon(stream: TextIO) -> None:
    """Send a broken stream to the null device, or Python would flush it at exit and complain."""
    with suppress(OSError, ValueError):
        os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())


def _fit(text: str, stream: TextIO) -> str:
    encoding = stream.encoding or "ascii"
    lacking = [character for character in set(text) if not character.encode(encoding, "ignore")]
    return text.translate({ord(character): _stand_in(character) for character in lacking})


def _stand_in(character: str) -> str:
    bare = unicodedata.normalize("NFKD", character).encode("ascii", "ignore").decode()
    return _IN_ASCII.get(character) or (bare if bare.isalpha() else ascii(character)[1:-1])
