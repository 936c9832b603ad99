"""A report as one HTML page that needs no other file, no script and no network."""

import re
from collections.abc import Mapping
from importlib.resources import files
from itertools import takewhile
from pathlib import PurePath
from typing import Any

import jinja2
import numpy as np
import yaml

from resamp.report.model import Report
from resamp.report.table import Detail
from resamp.report.text import visible
from resamp.report.view import Grid, View, view_of, whole_grid
from resamp.report.view.labels import distinguishing_keys
from resamp.report.view.parts import Tone

_METADATA = re.compile("<metadata>.*?</metadata>", re.DOTALL)  # which holds the date
_PHONE_CHARACTERS = 38
_MOST_ROWS = 1000  # of a table, and values of a list in the spec; --out has them all


def to_html(report: Report, svg: str | None) -> str:
    """The report as one HTML page. `svg` is the command's picture, as matplotlib wrote it."""
    template = files("resamp.report").joinpath("page.html").read_text("utf-8")
    environment = jinja2.Environment(autoescape=True, trim_blocks=True, lstrip_blocks=True)
    environment.filters["visible"] = lambda text: visible(str(text).replace("\n", " "))
    environment.tests["wide"] = _is_wide
    filled = [name for name, table in report.sheets.items() if table.rows]
    view = view_of(report)
    outcome, tone = _outcome(report, view)
    headline, lead = _headline(report, view)
    return environment.from_string(template).render(
        report=report,
        title=_title(report),
        view=view,
        outcome=outcome,
        tone=tone,
        headline=headline,
        lead=lead,
        meta=report.meta,
        picture=svg and _METADATA.sub("", svg[svg.index("<svg") :]),
        whole=[whole_grid(name, report.sheets[name], most_rows=_MOST_ROWS) for name in filled],
        specs={name: _as_yaml(spec) for name, spec in report.specs.items()},
    )


def _title(report: Report) -> str:
    """The spec's title, or else the names of the files or of what was measured."""
    if report.meta.get("title"):
        return str(report.meta["title"])
    paths = [name for name in report.specs if name] or list(report.meta.get("data_sha256", ()))
    names = [PurePath(path).name for path in paths]
    if len(set(names)) < len(names):  # as in old/run.jtl and new/run.jtl
        names = paths
    if not names and "runs" in report.sheets:
        names = list(dict.fromkeys(row["name"] for row in report.sheets["runs"].rows))
    separator = " vs " if "comparison" in report.sheets else ", "
    return separator.join(names) or f"resamp {report.meta['command']}"


def _outcome(report: Report, view: View) -> tuple[str, Tone]:
    """The banner's word and its tone. Without a requirement or a gate, nothing passes or fails."""
    if report.passed is None:
        return "", view.tone
    if report.passed:
        return "Passed", "good"
    return ("Not passed", "unsure") if view.tone == "unsure" else ("Failed", "bad")


def _headline(report: Report, view: View) -> tuple[list[str], list[str]]:
    """The lines of the page's banner, and those that follow it.

    The banner has the verdict or, without one, the first estimate or paragraph.
    """
    if view.verdict:
        return [view.verdict], list(view.lead)
    estimates = report.sheets["estimate"].rows if "estimate" in report.sheets else []
    is_of_one = estimates and not distinguishing_keys(report.sweep_keys, estimates)
    if is_of_one and report.summary and isinstance(report.summary[0], Detail):
        return report.summary[:1], list(view.lead)
    own = 1 + len(list(takewhile(lambda line: line.startswith(" "), view.lead[1:])))
    return list(view.lead[:own]), list(view.lead[own:])


def _is_wide(grid: Grid) -> bool:
    """Whether a grid is too wide for a phone, so that each row's cells must wrap."""
    widths = (
        max(len(str(cell)) for cell in (column.heading, *column.cells))
        for column in grid.with_marks()
    )
    return sum(width + 2 for width in widths) > _PHONE_CHARACTERS


def to_fragment(report: Report) -> str:
    """What the terminal shows, as HTML to place in a notebook. Any markup in a name is escaped."""
    from markdown_it import MarkdownIt

    from resamp.report.markdown import to_markdown

    renderer = MarkdownIt("commonmark", {"html": False}).enable("table")
    return str(renderer.render(to_markdown(report, None)))


def _as_yaml(spec: Mapping[str, Any]) -> str:
    data = _plain(spec)
    text = yaml.safe_dump(data, sort_keys=False, allow_unicode=True, default_flow_style=None)
    return "\n".join(map(visible, text.splitlines()))


def _plain(value: Any) -> Any:
    """A spec's value in built-in types, with any long list cut short."""
    if isinstance(value, Mapping):
        return {str(key): _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple | np.ndarray):
        items = [_plain(item) for item in value[:_MOST_ROWS]]
        if len(value) > _MOST_ROWS:
            items.append(f"and {len(value) - _MOST_ROWS} more")
        return items
    if value is None or isinstance(value, bool):
        return value
    if isinstance(value, int | float):
        return int(value) if isinstance(value, int) else float(value)
    return str(value)
