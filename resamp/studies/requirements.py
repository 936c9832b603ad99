"""The table `requirements`, and the sentences that give each verdict."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace

from resamp.core.arrays import rounding_slack
from resamp.core.wording import listed
from resamp.inference.comparisons.requirements import Finding, Requirement
from resamp.inference.types import Quantity
from resamp.report.model import Report, Row, Table
from resamp.report.numbers import percent, rounded
from resamp.report.table import Detail
from resamp.report.view.cells import roughly

_COLUMNS = (
    "target at station of limit estimate bound verdict needed side level se opposite "
    "highest_quantile"
)


def with_requirements(report: Report, findings: Sequence[Finding], unit: str | None) -> Report:
    """The report, led by the verdicts. It passes if every requirement is met."""
    if not findings:
        return report
    is_queue = findings[0].requirement.quantity.station is not None
    opposite = "opposite " if any(each.verdict == "failed" for each in findings) else ""
    rows = [_row(finding) for finding in findings]
    key = with_class("target at station of", rows) if is_queue else "target at"
    table = Table.of(
        with_class(_COLUMNS, rows),
        rows,
        title="Requirements",
        show=f"{key} limit estimate bound {opposite}verdict needed",
        errors=dict.fromkeys(("estimate", "bound", "opposite"), "se"),
    )
    return replace(
        report,
        sheets={**report.sheets, "requirements": table},
        summary=[
            *(Detail(line) for each in findings for line in _lines(each, unit)),
            *report.summary,
        ],
        headline=Detail(" ".join(_brief(each, unit) for each in findings)),
        passed=all(each.verdict == "met" for each in findings),
    )


def quantity_columns(quantity: Quantity) -> Row:
    """The columns `target at of station`. The last two are empty unless it is a queue's."""
    row = {**quantity.target.columns(), "station": quantity.station}
    return row if quantity.station else row | {"of": None}


def with_class(columns: str, rows: Sequence[Row]) -> str:
    """The names of a table's columns, and then `class` if any row is about one."""
    return f"{columns} class" if any(row.get("class") for row in rows) else columns


def more_of(needed: Mapping[str, int]) -> str:
    """The observations that a decision still needs, as in "12 more observations of db"."""
    counts = {name: f"{roughly(count):,}" for name, count in needed.items()}
    (name, count), *others = counts.items()
    if name == "customers" and not others:
        return f"{count} more customers"
    rest = "".join(f" and {count} of {name}" for name, count in others[:1])
    if len(others) > 1:
        rest = f", {listed((f'{count} of {name}' for name, count in others), 3)}"
    noun = "observation" if count == "1" else "observations"
    return f"{count} more {noun} of {name}{rest}"


def _row(finding: Finding) -> Row:
    requirement = finding.requirement
    return quantity_columns(requirement.quantity) | {
        "limit": requirement.limit,
        "estimate": finding.estimate,
        "bound": finding.bound,
        "verdict": finding.verdict,
        "needed": sum(finding.needed.values()) or None,
        "side": "at_most" if requirement.at_most else "at_least",
        "level": finding.level,
        "se": finding.se,
        "opposite": finding.opposite,
        "highest_quantile": finding.highest_quantile,
    }


def _stated(requirement: Requirement, unit: str | None) -> str:
    target, station = requirement.quantity.target, requirement.quantity.station
    place = f" at {station}" if station not in (None, "total") else ""
    suffix = f" {unit}" if unit and not target.is_probability else ""
    side = "at most" if requirement.at_most else "at least"
    return f"{target}{place} {side} {requirement.limit:.15g}{suffix}"


def _brief(finding: Finding, unit: str | None) -> str:
    estimate = rounded(finding.estimate, finding.se)
    detail = "" if math.isnan(finding.estimate) else f" (estimate {estimate})"
    return f"{finding.verdict.capitalize()}: {_stated(finding.requirement, unit)}{detail}."


def _lines(finding: Finding, unit: str | None) -> list[str]:
    failed = finding.verdict == "failed"
    bound = finding.opposite if failed else finding.bound
    side = "at most" if finding.requirement.at_most != failed else "at least"
    lines = [_brief(finding, unit)]
    is_beyond = (bound > finding.requirement.limit) == finding.requirement.at_most
    if math.isfinite(bound) and (is_beyond or not failed):  # an overload fails whatever its bound
        gap = abs(bound - finding.requirement.limit)
        shown = rounded(bound, min(finding.se or math.inf, gap * (gap > rounding_slack(bound))))
        lines[0] += f" With {percent(finding.level)} confidence it is {side} {shown}."
    elif not failed:
        lines[0] += f" The data give no bound on it at {percent(finding.level)} confidence."
    if finding.needed:
        more = more_of(finding.needed)
        lines.append(f"  If the estimate holds, about {more} would show it {finding.outlook}.")
    if not math.isnan(finding.highest_quantile):
        lines.append(f"  These observations do show it for p{100 * finding.highest_quantile:g}.")
    return lines
