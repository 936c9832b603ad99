"""Runs `resamp measure` for the command line, with its progress on one line."""

import math
import shutil
import sys
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from resamp.cli import console
from resamp.cli.output import Output
from resamp.core.errors import InputError
from resamp.data.exports.parts import distinct_names
from resamp.report.text import visible, width
from resamp.spec.overrides import parse_setting
from resamp.studies.data_files import SPEC_SUFFIXES
from resamp.studies.measure import study
from resamp.studies.measure.instruments import Commands
from resamp.studies.measure.quantities import amount_in
from resamp.studies.measure.session import ShowStatus
from resamp.studies.runner import Settings

_REDRAW_SECONDS = 0.2
_CLEAR_LINE = "\r\x1b[K"


def measure(
    *,
    commands: Sequence[str],
    parts: Sequence[str],
    names: Sequence[str],
    shell: str | None,
    prepare: Sequence[str],
    timeout: str | None,
    value: str | None,
    fail_if: Sequence[str],
    goal_width: str | None,
    max_time: str | None,
    max_runs: int | None,
    warmup: int,
    save: Path | None,
    seed: int | None,
    settings: Sequence[str],
    jobs: int | None,
    scheduler: str | None,
    **output_options: Any,
) -> None:
    if scheduler is not None:
        raise InputError("measure runs its commands on this machine.", place="--scheduler")
    output = Output(**output_options)
    output.check(study.TABLES)
    instrument = Commands(
        _parts(commands, parts, names) if parts else _named(commands, names),
        shell={"none": None, "default": "sh"}.get(shell or "none", shell),
        prepare=prepare,
        timeout=math.inf if timeout is None else amount_in("s", timeout, "--timeout"),
        value=value,
    )
    spec = commands[0] if parts else None
    options = study.Options(spec, fail_if, goal_width, max_time, max_runs, warmup, save)
    overrides = dict(map(parse_setting, settings))
    chosen = Settings(seed, overrides, for_plot=bool(output.plot or output.report))
    with _status_line(output.quiet) as show:
        report = study.measure(instrument, options, chosen, show)
    output.deliver(report)
    if report.meta["stopped"] == "interrupted":
        raise SystemExit(130)
    if report.passed is False:
        raise SystemExit(3)


def _named(commands: Sequence[str], names: Sequence[str]) -> dict[str, str]:
    if spec := next((each for each in commands if _is_spec(each)), None):
        message = (
            "a spec holds no commands. Give one for each input to measure: --run NAME=COMMAND."
        )
        raise InputError(message, place=spec)
    if len(names) > len(commands):
        message = f"there are {len(names)} names, and only {len(commands)} to be named."
        raise InputError(message, place="--name")
    labels = [" ".join(each.split()) for each in (*names, *commands[len(names) :])]
    return dict(zip(distinct_names([(label, {}) for label in labels]), commands, strict=True))


def _is_spec(word: str) -> bool:
    return word.lower().endswith(SPEC_SUFFIXES) and (" " not in word or Path(word).is_file())


def _parts(specs: Sequence[str], parts: Sequence[str], names: Sequence[str]) -> dict[str, str]:
    if len(specs) > 1:
        message = "this takes one spec, and no other commands. Put a command with spaces in quotes."
        raise InputError(message, place="--run")
    if names:
        raise InputError("--run already names each command.", place="--name")
    found: dict[str, str] = {}
    for part in parts:
        name, equals, command = (piece.strip() for piece in part.partition("="))
        if not (name and equals):
            raise InputError(f'"{part}" is not of the form NAME=COMMAND.', place="--run")
        if name in found:
            raise InputError(f"{name} is given twice. Keep one.", place="--run")
        found[name] = command
    return found


@contextmanager
def _status_line(quiet: bool) -> Iterator[ShowStatus | None]:
    """A line of progress, drawn only between runs, as an animating thread would disturb them."""
    if quiet or sys.stderr is None or not sys.stderr.isatty():
        yield None
        return
    drawn = -math.inf

    def show(status: str) -> None:
        nonlocal drawn
        if time.monotonic() - drawn >= _REDRAW_SECONDS:
            columns = shutil.get_terminal_size().columns - 1
            line = visible(status)[:columns]
            while width(line) > columns:
                line = line[:-1]
            console.err(_CLEAR_LINE + line)
            drawn = time.monotonic()

    try:
        yield show
    finally:
        console.err(_CLEAR_LINE)
