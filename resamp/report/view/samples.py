"""What the tables `series` and `inputs` say of the observations behind the estimates."""

from collections.abc import Sequence

from resamp.core.wording import counted, listed
from resamp.report.numbers import rounded
from resamp.report.table import Row
from resamp.report.view.cells import is_finite, share_text, target_text
from resamp.report.view.labels import label_cell
from resamp.report.view.parts import BLANK, Cell, Column, Viewable

_MOST_SOURCES, _LEAST_SHARE = 3, 0.005


class Samples:
    """The observations of a report's series or inputs."""

    def __init__(self, report: Viewable) -> None:
        self._keys = report.sweep_keys
        inputs, series, fits = (report.sheets.get(name) for name in ("inputs", "series", "fits"))
        # These inputs are a count of failures in a time on test, and have no units to count.
        self._failure_counts = {r["input"] for r in (fits.rows if fits else ()) if r["n"] is None}
        self._by_quantity: dict[object, list[Row]] = {}
        self._inputs: dict[tuple[object, str], Row] = {}  # by series and name
        input_rows = inputs.rows if inputs else []
        for row in input_rows:
            self._by_quantity.setdefault(self._quantity(row), []).append(row)
            self._inputs[row.get("series"), row["input"]] = row
        sizes = {(row.get("series"), row["input"], row["n"]) for row in input_rows}
        self._sizes_vary = len(sizes) > len(self._inputs)  # over a sweep
        self._series = {series: row for (series, _), row in self._inputs.items() if series}
        for row in series.rows if series and "series" in self._keys else ():
            self._series[row["series"]] = self._series.get(row["series"], {}) | row

    def _quantity(self, row: Row) -> object:
        return (
            tuple(label_cell(key, row) for key in self._keys),
            target_text(row),
            row.get("station"),
        )

    def columns(self, rows: Sequence[Row], rank: float) -> list[Column]:
        """The size of each row's series, and the share of it that failed or is censored."""
        own = [self._series.get(row.get("series"), {}) for row in rows]
        if self._sizes_vary or not any(own):
            return []
        sizes = [Cell(f"{each['n']:,}") if each else BLANK for each in own]
        columns = [Column("n", sizes)]
        for name in ("failed", "censored"):
            if any(_count(each, name) for each in own):
                shares = [_share(each, name) if each else None for each in own]
                cells = [Cell("0" if share == 0 else share_text(share)) for share in shares]
                columns.append(Column(name, cells, rank=rank))
        return columns

    def sources_of_doubt(self, row: Row) -> str:
        """The inputs with the largest shares of an estimate's variance, if it has several.

        One that never failed has no share, yet may set a limit. Then the shares would mislead, and
        only the names are given.
        """
        inputs = self._by_quantity.get(self._quantity(row), [])
        own = [r for r in inputs if is_finite(r["share"])]
        largest = sorted(own, key=lambda each: -each["share"])[:_MOST_SOURCES]
        largest = [r for r in largest if r["share"] >= _LEAST_SHARE]
        if own and (unvaried := [r for r in inputs if not is_finite(r["share"])]):
            return listed((r["input"] for r in (*largest, *unvaried)), _MOST_SOURCES)
        named = (f"{r['input']} {r['share']:.0%}" for r in largest)
        return ", ".join(named) if len(own) > 1 else ""

    def sentences(self) -> list[str]:
        """How much was measured."""
        if self._sizes_vary:
            return []
        if self._series:
            return [self._of_series()]
        return [self._of_inputs()] if self._inputs else []

    def _of_series(self) -> str:
        series = {name: row for name, row in self._series.items() if not row.get("is_extra")}
        series = series or self._series
        rows = list(series.values())
        size = sum(row["n"] for row in rows)
        requests = sum(row["n"] for row in rows if is_finite(row.get("failed")))
        text = counted(size, "request" if requests == size else "observation")
        text += f" of {next(iter(series))}" if len(rows) == 1 else f" in {len(rows)} series"
        if seconds := max(_count(row, "duration") for row in rows):
            text += f", over {_duration(seconds)}"
        if requests:
            failed = sum(_count(row, "failed") for row in rows)
            share = sum(_share(row, "failed") * row["n"] for row in rows) / requests
            text += f"; {failed:,.0f} failed ({share_text(share)})" if failed else "; none failed"
        return f"{text}{_censored(rows)}."

    def _of_inputs(self) -> str:
        by_noun: dict[str, list[Row]] = {}
        for row in self._inputs.values():
            noun = "failure" if row["input"] in self._failure_counts else "observation"
            by_noun.setdefault(noun, []).append(row)
        sizes = ", and ".join(_sizes(rows, noun) for noun, rows in by_noun.items())
        return f"From {sizes}{_censored(list(self._inputs.values()))}."


def _sizes(rows: Sequence[Row], noun: str) -> str:
    least, most = min(row["n"] for row in rows), max(row["n"] for row in rows)
    sizes = counted(most, noun)
    if least < most:
        sizes = f"{least:,} to {sizes}"
    names = listed((row["input"] for row in rows), last=" and ")
    which = names if len(rows) <= _MOST_SOURCES else f"{len(rows)} inputs"
    each = " each" if len(rows) > 1 else ""
    return f"{sizes}{each} of {which}"


def _count(row: Row, name: str) -> float:
    return float(row[name]) if is_finite(row.get(name)) else 0.0


def _share(row: Row, name: str) -> float:
    """The share of a series that failed or is censored.

    A share that the table states comes first, as a tool may count more requests than it timed.
    """
    return _count(row, f"{name}_share") or _count(row, name) / row["n"]


def _censored(rows: Sequence[Row]) -> str:
    count = sum(_count(row, "censored") for row in rows)
    return f"; {count:,.0f} censored" if count else ""


def _duration(seconds: float) -> str:
    for unit, size in (("h", 3600), ("min", 60)):
        if seconds >= 2 * size:
            return f"{rounded(seconds / size, digits=2)} {unit}"
    return f"{rounded(seconds, digits=2)} s"
