"""The estimates and requirements of several things: along a swept number, or else in a forest."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import NamedTuple

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from resamp.report.model import Report, Row
from resamp.report.numbers import estimate_unit, percent
from resamp.report.plots.forest import MOST_PANELS, Forest
from resamp.report.plots.intervals import draw_intervals
from resamp.report.plots.layout import Tier, first_of, is_wide, log_scale
from resamp.report.plots.series import (
    MOST_SERIES,
    TARGET_KEYS,
    column,
    columns,
    grouped,
    in_unit,
    is_numeric,
    label,
    literal,
    marker,
    target_of,
    varying,
)
from resamp.report.plots.sweeps import draw_requirement, label_sweep, required_rows
from resamp.report.view.labels import without_repeated_total

_SETTINGS = ("method", "interval", "level", "calibrate")  # of which a spec may list several
_CURVE_INCHES = 3.6


class Panels(NamedTuple):
    """A tier of panels in a picture, with the function that draws them."""

    tier: Tier
    draw: Callable[[list[Axes]], None]


NO_PANELS = Panels(Tier(0, 0), lambda panels: None)


def target_panels(report: Report, figure: Figure) -> Panels:
    rows = without_repeated_total(report.sheets["estimate"].rows, report.sweep_keys)
    keys = varying(rows, [*report.sweep_keys, "station", *_SETTINGS])
    swept = [key for key in keys if key in report.sweep_keys]
    along = next((key for key in swept if is_numeric(rows, key)), None)
    if along is None and len(grouped(rows, ["at"])) <= MOST_PANELS:
        return _in_forest(report, figure, rows, keys)
    kinds = list(grouped(rows, ["target"]).values())  # which differ in their units
    required = required_rows(report) if along else []
    unit = estimate_unit(report.meta)

    def draw(panels: list[Axes]) -> None:
        for axes, own in zip(panels, kinds, strict=False):
            _curves(axes, own, keys, along or "at", unit)
        for axes, own in zip(panels[len(kinds) :], required, strict=True):
            draw_requirement(axes, own, str(along), [key for key in swept if key != along], unit)

    return Panels(Tier(len(kinds) + len(required), _CURVE_INCHES), draw)


def _curves(axes: Axes, rows: list[Row], keys: list[str], along: str, unit: str | None) -> None:
    if not is_numeric(rows, along):  # a mean, beside a curve of thresholds
        forest = Forest.of(axes, rows, keys or TARGET_KEYS)
        _estimates(axes, forest, rows, unit)
        forest.name_lines([axes])
        return
    others = [key for key in (*keys, *varying(rows, TARGET_KEYS)) if key != along]
    if along != "at" and varying(rows, TARGET_KEYS):  # so that each has its whole name
        others = [key for key in (*keys, *TARGET_KEYS) if key != along]
    series = first_of(axes, grouped(rows, others, by=along).items(), MOST_SERIES, "curves")
    for number, (name, own) in enumerate(series):
        x, figures = column(own, along), columns(own, "estimate lower upper")
        (line,) = axes.plot(x, figures[:, 0], marker=marker(number), label=name)
        draw_intervals(axes, x, figures, line.get_color(), upright=True)
    axes.set(ylabel=_quantity(rows, in_unit("", unit)))
    label_sweep(axes, rows, along)
    if axes.get_legend_handles_labels()[1]:
        axes.legend()


def _in_forest(report: Report, figure: Figure, rows: list[Row], keys: Sequence[str]) -> Panels:
    """A panel for each requirement, and for each target."""
    unit = estimate_unit(report.meta)
    required = report.sheets["requirements"].rows if "requirements" in report.sheets else []
    if rows[0].get("station") is None:  # any station is the only one
        required = [row | {"station": None} for row in required]
    things = varying([*rows, *required], [*report.sweep_keys, "station"])
    keys = list(dict.fromkeys([*things, *keys])) or ["station"]
    if set(keys) & set(_SETTINGS):  # a requirement is judged once, so it has a line of its own
        required = [row | dict.fromkeys(_SETTINGS) for row in required]
    forest = Forest.of(figure, [*rows, *required], keys)
    painters = [
        partial(_requirement, rows=own)
        for own in grouped(required, [*TARGET_KEYS, "side", "limit"]).values()
    ]
    painters += [partial(_estimates, rows=own) for own in grouped(rows, TARGET_KEYS).values()]
    painters = first_of(figure, painters, MOST_PANELS + 1, "requirements and targets")
    if unit is None and "unit" in keys:
        unit = "each in its own unit"

    def draw(panels: list[Axes]) -> None:
        for paint, axes in zip(painters, panels, strict=True):
            paint(axes, forest, unit=unit)
        forest.name_lines(panels)

    return Panels(forest.tier(len(painters)), draw)


def _estimates(axes: Axes, forest: Forest, rows: list[Row], unit: str | None) -> None:
    forest.draw(axes, rows, columns(rows, "estimate lower upper"))
    level = "" if varying(rows, ["level"]) else f"{percent(rows[0]['level'])} "
    axes.set_title(label(rows[0], TARGET_KEYS))
    _scale(axes, rows, ["estimate"], f"{level}interval", unit)


def _requirement(axes: Axes, forest: Forest, rows: list[Row], unit: str | None) -> None:
    forest.draw(axes, rows, columns(rows, "estimate bound opposite"))
    axes.axvline(rows[0]["limit"], color="black", ls="--", lw=1, label="limit")
    axes.set_title(requirement_name(rows[0]))
    _scale(axes, rows, ["estimate", "limit"], f"{percent(rows[0]['level'])} bounds", unit)
    axes.legend(ncols=2, columnspacing=0.6, handletextpad=0.3, handlelength=1.4)


def requirement_name(row: Row) -> str:
    sign = "≤" if row["side"] == "at_most" else "≥"
    return f"{literal(target_of(row))} {sign} {row['limit']:g}"


def _scale(axes: Axes, rows: list[Row], marked: list[str], bars: str, unit: str | None) -> None:
    """Label the axis, and make it logarithmic if the values span a wide range."""
    values = [value for name in marked for value in column(rows, name)]
    if is_wide([*values, axes.dataLim.x1]):
        log_scale(axes, "x")
    else:
        axes.locator_params(axis="x", nbins=4)
    has_unit = unit and not target_of(rows[0]).is_probability
    axes.set_xlabel(f"{literal(unit)}, {bars}" if has_unit else bars)


def _quantity(rows: list[Row], unit: str) -> str:
    """The axis label for targets of one kind."""
    target = target_of(rows[0])
    wait = "wait " if all(row.get("of") == "wait" for row in rows) else ""
    if target.kind == "lost":
        return "share lost"
    if not varying(rows, TARGET_KEYS):
        return literal(target) if target.is_probability else literal(target) + unit
    if target.is_probability:
        return f"P({wait}{target.kind} the threshold)"
    return f"{target.kind} {wait}".strip() + unit
