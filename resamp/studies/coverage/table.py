"""The `coverage` table, which the simulated and the exact study share."""

from collections.abc import Sequence

from resamp.inference.types import Quantity, Request
from resamp.report.model import Row, Table
from resamp.studies.requirements import with_class

COLUMNS = (
    "target at station interval level truth coverage coverage_se miss_low miss_high undefined "
    "length median_length relative_coverage relative_length exact "
    "method side calibrate mean_estimate truth_error warned unwarned_miss replications of"
)
_CALIBRATE = {"none": "false", "loh": "true", "published": "published"}
_LABELS = ("class", "station", "target", "at", "of", "method", "interval", "calibrate", "level")
_FIGURES = ("coverage", "miss_low", "miss_high", "median_length")


def row_labels(quantity: Quantity, estimator: str, request: Request) -> Row:
    """The cells that say which interval a row is about."""
    return {
        **quantity.target.columns(),
        "station": quantity.station,
        "method": estimator,
        "interval": request.method,
        "level": request.level,
        "side": request.side,
        "calibrate": _CALIBRATE[request.calibrate],
    }


def coverage_table(rows: Sequence[Row]) -> Table:
    """The table `coverage`.

    The terminal shows the labels that tell the rows apart, and the figures that exist.
    """
    labels = [
        name
        for name in _LABELS
        if name in ("interval", "level") or len({row.get(name) for row in rows}) > 1
    ]
    figures = [name for name in _FIGURES if any(row.get(name) is not None for row in rows)]
    return Table.of(
        with_class(COLUMNS, rows),
        rows,
        title="Coverage",
        show=" ".join(labels + figures),
        errors=dict.fromkeys(("coverage", "miss_low", "miss_high"), "coverage_se"),
    )
