"""The report that every study returns: tables, a summary in words, and warnings."""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

from resamp.core.codes import Code
from resamp.core.errors import Notice, merged
from resamp.core.wording import listed
from resamp.report import terminal
from resamp.report.table import Detail, Row, Table
from resamp.report.text import setting_text

if TYPE_CHECKING:
    import pandas as pd

__all__ = ["SERIES", "Report", "Row", "Table", "join_sweep", "join_warnings", "point_label"]

SERIES = "series"  # the first key of a point that is one series of a data file
_MOST_ANSWERS = 20  # about a screen; a longer sweep is left to its tables


@dataclass
class Report:
    """A study's tables, summary and warnings. `api.report.Report` is its public form."""

    sheets: dict[str, Table]
    summary: list[str] = field(default_factory=list)  # the answer in words; one paragraph each
    warnings: list[Notice] = field(default_factory=list)
    meta: dict[str, Any] = field(default_factory=dict)
    sweep_keys: tuple[str, ...] = ()  # the leading columns of every table
    fingerprints: tuple[str, ...] = ()  # of its jobs, whose checkpoints it makes needless
    sources: tuple[Path, ...] = ()  # the files that were read
    specs: Mapping[str, Mapping[str, Any]] = field(default_factory=dict)  # by name, after --set
    passed: bool | None = None  # of the gate that `require` or --fail-if sets; None without one
    headline: str = ""  # its line in a sweep's summary, if not the summary's first paragraph

    def __str__(self) -> str:
        """What the command prints, with the warnings."""
        return terminal.render(self)

    def __repr__(self) -> str:
        return str(self)

    @cached_property
    def tables(self) -> "dict[str, pd.DataFrame]":
        import pandas as pd

        return {
            name: pd.DataFrame(table.rows, columns=table.columns)
            for name, table in self.sheets.items()
        }


def join_sweep(points: Sequence[Mapping[str, Any]], reports: Sequence[Report]) -> Report:
    """One report for a sweep, with each point's keys as the leading columns."""
    keys = list(points[0])
    if not keys:
        return reports[0]
    sheets: dict[str, Table] = {}
    for point, report in zip(points, reports, strict=True):
        for name, table in report.sheets.items():
            joined = sheets.setdefault(name, Table(keys, [], table.title, [], table.errors))
            joined.columns = list(dict.fromkeys([*joined.columns, *table.columns]))
            joined.rows += [{**point, **row} for row in table.rows]
            if shown := table.columns if table.show is None else table.show:
                joined.show = list(dict.fromkeys([*keys, *(joined.show or ()), *shown]))
    for table in sheets.values():
        table.rows = [{column: row.get(column) for column in table.columns} for row in table.rows]
    if SERIES in keys and "inputs" in sheets:  # a series has all of its own variance
        sheets["inputs"].show = []
    warnings = join_warnings(points, [report.warnings for report in reports])
    gates = [report.passed for report in reports if report.passed is not None]
    # A sweep looks for a design that meets the requirements. Other gates must hold throughout.
    is_search = "requirements" in sheets and keys[0] != SERIES
    passed = (any if is_search else all)(gates) if gates else None
    summary = _sweep_summary(points, reports)
    if is_search:
        summary = [*_best_points(points, reports), *summary]
    meta = next((report.meta for report in reports if report.meta), {})
    return Report(sheets, summary, warnings, meta, tuple(keys), passed=passed)


def _sweep_summary(points: Sequence[Mapping[str, Any]], reports: Sequence[Report]) -> list[str]:
    if SERIES not in points[0]:
        lead = f"A sweep of {len(points)} points over {', '.join(points[0])}."
    elif len(points) == 1:
        return reports[0].summary
    else:
        lead = f"Each of {len({point[SERIES] for point in points})} series by itself."
    answers = []
    for point, report in zip(points, reports, strict=True):
        if report.summary:
            line = f"  {_short_label(point)}: {report.headline or report.summary[0]}"
            is_tabled = SERIES not in point and bool(report.sheets) and not report.headline
            is_detail = is_tabled or isinstance(report.headline or report.summary[0], Detail)
            answers.append(Detail(line) if is_detail else line)
    if any(report.summary and isinstance(report.summary[0], Detail) for report in reports):
        lead = Detail(lead)
    return [lead, *answers] if len(answers) <= _MOST_ANSWERS else [lead]


def _best_points(points: Sequence[Mapping[str, Any]], reports: Sequence[Report]) -> list[str]:
    """Which points meet every requirement; with `servers` swept, those with the fewest."""
    met = [point for point, report in zip(points, reports, strict=True) if report.passed]
    undecided = [p for p, report in zip(points, reports, strict=True) if _is_undecided(report)]
    if not met:
        doubt = f" Undecided: {listed(map(_short_label, undecided), 3, '; ')}." if undecided else ""
        return [f"No point meets every requirement.{doubt}"]
    servers = [key for key in points[0] if key.endswith(".servers")]
    if not servers:
        return [f"Every requirement is met at {listed(map(_short_label, met), 6, '; ')}."]

    def sizes(point: Mapping[str, Any]) -> dict[str, int]:
        return {key: int(float(point[key])) for key in servers}

    def count(point: Mapping[str, Any]) -> int:
        return sum(sizes(point).values())

    def others(point: Mapping[str, Any]) -> str:
        return _short_label({key: value for key, value in point.items() if key not in servers})

    lines = []
    for setting in dict.fromkeys(map(others, points)):
        best = min((point for point in met if others(point) == setting), key=count, default=None)
        lead = f"With {setting}, the" if setting else "The"
        if best is None:
            lines.append(f"{lead} servers tried are not shown to meet every requirement.")
            continue
        which = f" ({point_label({key: best[key] for key in servers})})" if len(servers) > 1 else ""
        line = f"{lead} fewest servers that meet every requirement: {count(best):g}{which}."
        fewer = [count(p) for p in undecided if others(p) == setting and count(p) < count(best)]
        line += f" Whether {min(fewer):g} would do is undecided." if fewer else ""
        tried = [sizes(point) for point in points if others(point) == setting]
        one_less = [sizes(best) | {key: n - 1} for key, n in sizes(best).items() if n > 1]
        if untried := [_short_label(point) for point in one_less if point not in tried]:
            line += f" Fewer may do: the sweep did not try {listed(untried, 3, '; ')}."
        lines.append(line)
    return lines


def _is_undecided(report: Report) -> bool:
    table = report.sheets.get("requirements")
    verdicts = {row["verdict"] for row in table.rows} if table else set()
    return "undecided" in verdicts and "failed" not in verdicts


def _short_label(point: Mapping[str, Any]) -> str:
    """A point of a sweep with only the end of each key, as in "q.servers=5"."""
    short = {".".join(key.split(".")[-2:]): value for key, value in point.items()}
    return point_label(short if len(short) == len(point) else point)


def join_warnings(
    points: Sequence[Mapping[str, Any]], warnings: Sequence[Iterable[Notice]]
) -> list[Notice]:
    """A sweep's warnings, each once, led by its points unless it holds at all of them.

    An input is called unused only if no point uses it.
    """
    found: dict[Notice, list[tuple[Notice, str]]] = {}
    for point, notices in zip(points, warnings, strict=True):
        for notice in dict.fromkeys(notices):
            found.setdefault(notice, []).append((notice.within(point), point_label(point)))
    lead = "Series" if points and SERIES in points[0] else "At"

    def names_itself(notice: Notice, at: list[str]) -> bool:
        words = re.sub(r"\W+", "_", at[0]).strip("_")
        return lead == "Series" and len(at) == 1 and notice.message.startswith((at[0], words))

    joined = []
    for each in found.values():
        notice, at = merged([notice for notice, _ in each]), [label for _, label in each]
        if len(at) == len(points):
            joined.append(notice)
        elif notice.code != Code.UNUSED_INPUT:
            is_named = names_itself(notice, at)
            joined.append(notice if is_named else notice.led_by(f"{lead} {listed(at, 3, '; ')}"))
    return joined


def point_label(point: Mapping[str, Any]) -> str:
    if SERIES in point:
        others = {key: value for key, value in point.items() if key not in (SERIES, "unit")}
        return ", ".join(filter(None, [point[SERIES], point_label(others)]))
    return ", ".join(f"{key}={setting_text(value):.40}" for key, value in point.items())
