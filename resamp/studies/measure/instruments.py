"""What takes one measurement: a command in a process of its own, or a Python callable."""

import math
import re
import signal
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import suppress
from numbers import Real
from typing import NamedTuple, NoReturn, Protocol

from resamp.core.codes import Code
from resamp.core.errors import InputError, InputErrors, Notice
from resamp.processes.commands import Launcher, RunResult, words_of

_SEARCHED_BYTES = 2**24  # of each output, for --value
_SHOWN_BYTES, _SHOWN_LINES = 2000, 10  # of each output, in an error
_LARGEST = 1e150  # squares overflow above this
_MEMORY_SLACK = 2**20  # the kernel counts resident pages only roughly
_NUMBER = re.compile(r"[-+]?(?:\d+|\d{1,3}(?:,\d{3})+(?=\.)|(?=\.\d))(?:\.\d*)?(?:[eE][-+]?\d+)?")


class Reading(NamedTuple):
    """The measurements from one run. NaN stands for one that could not be taken."""

    value: float
    cpu_time: float = math.nan  # in seconds
    peak_memory: float = math.nan  # in MB


class OutOfTime(Exception):
    """A run was killed because --max-time was up. The argument is the run's name."""


class Instrument(Protocol):
    """Takes one measurement at a time of each of the commands or functions in `names`."""

    names: Sequence[str]
    is_timed: bool  # the value is the wall time in seconds
    shortest: float  # a quicker time is largely the cost of taking it
    notices: dict[Notice, dict[str, None]]  # each with the names that it concerns

    def read(self, name: str, seconds_left: float) -> Reading: ...

    def close(self) -> None: ...


class Callables:
    """Takes measurements by calling Python functions.

    Times each call or, if not `is_timed`, takes what it returns. A call is never cut short.
    """

    shortest = 5e-6

    def __init__(self, functions: Mapping[str, Callable[[], object]], *, is_timed: bool) -> None:
        self._functions, self.is_timed = functions, is_timed
        self.names: Sequence[str] = list(functions)
        self.notices: dict[Notice, dict[str, None]] = {}

    def read(self, name: str, seconds_left: float) -> Reading:
        function = self._functions[name]
        if self.is_timed:
            cpu_start, start = time.process_time(), time.perf_counter()
            function()
            return Reading(time.perf_counter() - start, time.process_time() - cpu_start)
        value = function()
        if not isinstance(value, Real) or not abs(float(value)) <= _LARGEST:
            raise InputError(
                f"{name} returned {value!r:.60}. With timed=False it must return a finite number."
            )
        return Reading(float(value))

    def close(self) -> None:
        """There is nothing to release."""


class Commands:
    """Takes measurements by running commands.

    Times each command or, given `value`, takes the number that its output holds.
    """

    shortest = 5e-3

    def __init__(
        self,
        commands: Mapping[str, str],
        *,
        shell: str | None = None,
        prepare: Sequence[str] = (),
        timeout: float = math.inf,
        value: str | None = None,
    ) -> None:
        if len(prepare) not in (0, 1, len(commands)):
            message = f"give it once, or once for each of the {len(commands)} commands."
            raise InputError(message, place="--prepare")
        self.names: Sequence[str] = list(commands)
        self.is_timed = value is None
        self.notices: dict[Notice, dict[str, None]] = {}
        self._texts, self._timeout = commands, timeout
        self._prepare = dict(zip(commands, [*prepare] * len(commands), strict=False))
        self._words = {text: words_of(text, shell) for text in [*commands.values(), *prepare]}
        self._pattern = None if value is None else _compiled(value)
        self._launcher: Launcher | None = None

    def read(self, name: str, seconds_left: float) -> Reading:
        if name in self._prepare:
            seconds_left -= self._run(name, seconds_left, is_preparation=True).seconds
        outcome = self._run(name, seconds_left, is_preparation=False)
        if outcome.left_running and name not in self._prepare:
            self._warn(
                name,
                Code.LEFT_RUNNING,
                "it left processes running, which were not timed, and were killed after each run. "
                "Make it wait for them, or start a daemon that it needs before you measure.",
            )
        value = round(outcome.seconds, 9) if self._pattern is None else self._printed(name, outcome)
        is_known = outcome.peak_bytes > outcome.floor_bytes + _MEMORY_SLACK
        megabytes = outcome.peak_bytes / 1e6 if is_known else math.nan
        return Reading(value, round(outcome.cpu_seconds, 6), megabytes)

    def close(self) -> None:
        if self._launcher is not None:
            self._launcher.close()

    def _run(self, name: str, seconds_left: float, *, is_preparation: bool) -> RunResult:
        text = self._prepare[name] if is_preparation else self._texts[name]
        self._launcher = self._launcher or Launcher()
        outcome = self._launcher.run(
            self._words[text],
            min(self._timeout, seconds_left),
            _SHOWN_BYTES if self.is_timed else _SEARCHED_BYTES,
            may_linger=is_preparation,
        )
        if outcome.status == 0:
            return outcome
        if outcome.error:
            problem = f"could not be started: {outcome.error.lower()}. {_advice(self._words[text])}"
        elif outcome.status is None and seconds_left < self._timeout:
            raise OutOfTime(name)
        elif outcome.status is None:
            problem = (
                f"was still running after the --timeout of {self._timeout:g} s, and was killed."
            )
        elif outcome.status < 0:
            problem = f"was ended by {_signal_name(-outcome.status)}."
        else:
            problem = f"failed with exit status {outcome.status}."
        _stop(text, problem, outcome, "--prepare" if is_preparation else "")

    def _printed(self, name: str, outcome: RunResult) -> float:
        """The number that --value matches first in the standard output, or else in the error."""
        assert self._pattern is not None
        for output in (outcome.stdout, outcome.stderr):
            matches = self._pattern.finditer(output.decode(errors="replace"))
            if first := next(matches, None):
                break
        else:
            problem = (
                f'exited with status 0, but printed nothing that matches "{self._pattern.pattern}".'
            )
            _stop(self._texts[name], problem, outcome, "--value")
        text = (first[self._pattern.groups] or "").strip()
        value = float(text.replace(",", "")) if _NUMBER.fullmatch(text) else math.nan
        if not abs(value) <= _LARGEST:
            problem = f"exited with status 0, but the match {text!r:.60} is no number like 1234.5."
            _stop(self._texts[name], problem, outcome, "--value")
        if next(matches, None):
            self._warn(
                name,
                Code.SEVERAL_MATCHES,
                "--value matches its output more than once, and the first match is taken. To take "
                "another, add the words around that number to the pattern.",
            )
        return value

    def _warn(self, name: str, code: Code, message: str) -> None:
        self.notices.setdefault(Notice(code, message), {})[name] = None


def _compiled(pattern: str) -> re.Pattern[str]:
    try:
        compiled = re.compile(pattern, re.MULTILINE)
    except re.error as error:
        raise InputError(f"this is no regular expression: {error}.", place="--value") from None
    if compiled.groups > 1:
        message = (
            f"it has {compiled.groups} groups. Keep the number's, and write others as (?:...)."
        )
        raise InputError(message, place="--value")
    return compiled


def _advice(words: Sequence[str]) -> str:
    if "=" in words[0]:
        return 'To set a variable, put "env" first, or add --shell.'
    return f'Check that "{words[0]}" is a program. One in this folder needs "./" before its name.'


def _signal_name(number: int) -> str:
    with suppress(ValueError):
        return f"the signal {signal.Signals(number).name}"
    return f"signal {number}"


def _stop(command: str, problem: str, outcome: RunResult, option: str) -> NoReturn:
    lines = map(InputError, _end_of_output(outcome))
    raise InputErrors([InputError(f'"{command}" {problem}', place=option), *lines])


def _end_of_output(outcome: RunResult) -> Iterator[str]:
    for stream, output in (("output", outcome.stdout), ("error", outcome.stderr)):
        if lines := output[-_SHOWN_BYTES:].decode(errors="replace").strip().splitlines():
            yield f"The end of its standard {stream}:"
            yield from (f"  {line.expandtabs()}" for line in lines[-_SHOWN_LINES:])
