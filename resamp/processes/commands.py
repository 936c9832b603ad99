"""Splits a command into words, and has the launcher run it."""

import marshal
import os
import shlex
import subprocess
import sys
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from resamp.core.errors import InputError, RunError

_OPERATORS = {"|", "||", "&", "&&", ";", "<", ">", ">>", "2>", "&>", "2>&1"}
_REDIRECTIONS = (">/", "2>/", "&>/")


@dataclass(frozen=True)
class RunResult:
    """The result of one run of a command: its exit status, times, memory and output."""

    error: str | None = None  # why it could not be started
    status: int | None = None  # None if it was ended at its timeout; -N for the signal N
    seconds: float = 0.0
    cpu_seconds: float = 0.0  # user and system, with those of the children that it waited for
    peak_bytes: int = 0  # resident, in the largest of those processes
    floor_bytes: int = 0  # a smaller peak is reported as about this
    stdout: bytes = b""
    stderr: bytes = b""
    left_running: bool = False  # it left processes behind, which were killed


def words_of(command: str, shell: str | None) -> list[str]:
    """Split a command into a program and its arguments, or pass it whole to a `shell`."""
    try:
        words = shlex.split(command) if shell is None else [*shlex.split(shell), "-c", command]
    except ValueError as error:
        raise InputError(f"cannot split {command!r} into words: {str(error).lower()}.") from None
    if not command.strip() or not words[0]:
        raise InputError("a command is empty. If it comes from a variable, check that it is set.")
    if shell is None and (operator := _bare_operator(command)):
        raise InputError(
            f'{command!r} has "{operator}", which only a shell understands. Add --shell, or quote '
            "it if it is an argument."
        )
    return words


def _bare_operator(command: str) -> str | None:
    with suppress(ValueError):
        for word in shlex.split(command, posix=False):  # which keeps the quotes
            if word in _OPERATORS or word.startswith(_REDIRECTIONS):
                return word
    return None


class Launcher:
    """Runs commands one at a time through `launcher.py`. Closing it ends all that they started."""

    def __init__(self) -> None:
        if not hasattr(os, "posix_spawnp"):
            raise InputError("measure runs commands on Linux and macOS. On Windows, use WSL.")
        # In a session of its own it misses the terminal's Ctrl-C, and ends when its input does.
        self._process = subprocess.Popen(
            [sys.executable, "-I", "-S", str(Path(__file__).with_name("launcher.py"))],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            start_new_session=True,
        )
        self._send(dict(os.environb))

    def run(
        self, words: list[str], timeout: float, kept_bytes: int, *, may_linger: bool = False
    ) -> RunResult:
        """Run a command, and wait for it or for its `timeout`.

        With `may_linger`, what it leaves running is killed only after the next command.
        """
        assert self._process.stdout is not None
        try:
            self._send((words, timeout, kept_bytes, may_linger))
            return RunResult(**marshal.load(self._process.stdout))
        except (EOFError, BrokenPipeError):
            raise RunError("the process that starts the commands was killed.") from None

    def close(self) -> None:
        self._process.communicate()

    def _send(self, message: object) -> None:
        assert self._process.stdin is not None
        self._process.stdin.write(marshal.dumps(message))  # type: ignore[arg-type]
        self._process.stdin.flush()
