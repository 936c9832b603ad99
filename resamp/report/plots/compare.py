"""The plot of `compare`: each difference with its interval, and both sides' distributions."""

import math

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from resamp.report.model import Report, Row
from resamp.report.numbers import percent
from resamp.report.plots.finish import legend_of_panels
from resamp.report.plots.forest import MOST_PANELS, Forest
from resamp.report.plots.layout import Tier, first_of, is_wide, log_scale, remark, stacked
from resamp.report.plots.series import (
    COLOURS,
    TARGET_KEYS,
    column,
    columns,
    grouped,
    in_unit,
    literal,
    varying,
    wrapped,
)

_ACROSS, _CURVE_INCHES = 3, 2.5


def draw(report: Report, figure: Figure) -> None:
    rows = report.sheets["comparison"].rows
    if not rows:
        figure.text(0.5, 0.5, "The two files have no series in common.", ha="center")
        return
    keys = [*varying(rows, report.sweep_keys), "variant", *varying(rows, ["station"])]
    targets = first_of(figure, grouped(rows, TARGET_KEYS).items(), MOST_PANELS, "targets")
    forest = Forest.of(figure, rows, keys)
    pairs = list(grouped(_curves(report), ["variant"]).values())
    if 0 < len(pairs) < (count := len(grouped(rows, ["variant"]))):
        remark(figure, f"Distributions are drawn for {len(pairs)} of {count}: those most changed.")
    across = 2 if len(pairs) == 4 else _ACROSS
    tiers = [
        Tier(len(pairs[at : at + across]), _CURVE_INCHES) for at in range(0, len(pairs), across)
    ]
    changes, *below = stacked(figure, [forest.tier(len(targets)), *tiers])
    for axes, (target, own) in zip(changes, targets, strict=True):
        _changes(axes, forest, own, report.meta.get("margin"))
        axes.set_title(target)
    forest.name_lines(changes)
    for axes, own in zip((axes for tier in below for axes in tier), pairs, strict=True):
        _distributions(axes, own, _side_names(report))
    for tier in below:
        tier[0].set_ylabel("share at or below")
    legend_of_panels(figure)


def _changes(axes: Axes, forest: Forest, rows: list[Row], margin: float | None) -> None:
    """Draw each change: in the base's unit if all share one base, and otherwise in percent."""
    bases, units = ({row[key] for row in rows} for key in ("base", "unit"))
    unit = units.pop() if len(units) == 1 else "each in its own unit"
    is_relative = len(bases) > 1 and all(row["ratio"] >= 0 for row in rows)
    if is_relative:
        values = 100 * (columns(rows, "ratio ratio_lower ratio_upper") - 1)
        name, whole = "change (%)", 100.0
    else:
        values, name = columns(rows, "difference lower upper"), in_unit("difference", unit)
        whole = abs(rows[0]["base"]) if len(bases) == 1 else math.nan
    if math.isfinite(band := (margin or math.nan) * whole):
        axes.axvspan(-band, band, color=COLOURS[2], alpha=0.15, lw=0, label="margin")
    axes.axvline(0, color="black", lw=0.8)
    forest.draw(axes, rows, values)
    axes.set(xlabel=f"{name}, {percent(rows[0]['level'])} interval")


def _curves(report: Report) -> list[Row]:
    """The points of each side's distribution function, from `distributions` or from `runs`."""
    if "runs" not in report.sheets:
        return report.sheets["distributions"].rows if "distributions" in report.sheets else []
    rows = []
    for variant in dict.fromkeys(row["variant"] for row in report.sheets["comparison"].rows):
        for side, name in ("base", _measured_base(report)), ("variant", variant):
            runs = [run for run in report.sheets["runs"].rows if run["name"] == name]
            curve = {"variant": variant, "side": side, "is_step": True, "unit": runs[0]["unit"]}
            for rank, value in enumerate(sorted(column(runs, "value")), 1):
                rows.append(curve | {"at": value, "share": rank / len(runs)})
    return rows


def _side_names(report: Report) -> dict[str, str]:
    if "runs" in report.sheets:
        return {"base": f"base: {literal(_measured_base(report))}", "variant": "variant"}
    if "new_spec_sha256" in report.meta:
        return {"base": "old", "variant": "new"}
    return {"base": "base", "variant": "variant"}


def _measured_base(report: Report) -> str:
    variants = {row["variant"] for row in report.sheets["comparison"].rows}
    return str(
        next(run["name"] for run in report.sheets["runs"].rows if run["name"] not in variants)
    )


def _distributions(axes: Axes, rows: list[Row], names: dict[str, str]) -> None:
    for side, colour, dashes in ("base", "black", "--"), ("variant", COLOURS[3], "-"):
        own = [row for row in rows if row["side"] == side]
        at, shares, style = column(own, "at"), column(own, "share"), "default"
        if own[0]["is_step"]:
            at, shares, style = [at[0], *at], [0.0, *shares], "steps-post"
        axes.plot(at, shares, color=colour, ls=dashes, drawstyle=style, label=names[side])
    if is_wide(column(rows, "at")):
        log_scale(axes, "x")
    else:
        axes.locator_params(axis="x", nbins=5)
    axes.set(xlabel=in_unit("value", rows[0]["unit"]), ylim=(-0.03, 1.03))
    axes.set_title(wrapped(rows[0]["variant"]), fontsize="medium")
