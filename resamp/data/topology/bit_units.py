"""Sizes in megabits and rates in megabits a second, from text such as "12 MB" or "1 Gb/s"."""

import re
from typing import Literal

import numpy as np

from resamp.core.arrays import Floats
from resamp.core.errors import InputError
from resamp.data.cells.parsing import EMPTY, MAYBE_COMMA, in_ascii, read_cell
from resamp.data.grid import folded, quoted
from resamp.data.tables import DataTable
from resamp.data.topology.line_rates import line_rate

Kind = Literal["size", "rate"]

_LARGEST = 1e30
_EXAMPLES = {"size": "100 (megabits), 12 MB or 4 KiB", "rate": "100 (Mb/s), 1 Gb/s or 125 MB/s"}
_AMOUNT = re.compile(r"(?P<number>.*[\d.])\s*(?P<unit>[A-Za-z][A-Za-z/ ]*)?")
_WITH_UNIT = re.compile(r"\d\s*[A-Za-z]*[bB]")
_UNIT = re.compile(
    r"(?:(?P<prefix>[kmgtp])(?P<binary>i)?)?(?P<base>bits?|bytes?|b)(?P<rate>/s|/sec|ps)?",
    re.IGNORECASE,
)


def megabits(text: str, kind: Kind, bare: float = 1.0) -> float:
    """A positive size in Mb or rate in Mb/s. A number with no unit is multiplied by `bare`."""
    if kind == "rate" and (rate := line_rate(text)):
        return rate
    match = _AMOUNT.fullmatch(in_ascii(text).strip())
    number = read_cell(match["number"] if match else "")
    if not match or number.form <= EMPTY or number.form == MAYBE_COMMA or number.unit:
        raise InputError(f"{quoted(text)} is not a {kind}. Write it as in {_EXAMPLES[kind]}.")
    value = number.value * (unit_factor(match["unit"], kind) if match["unit"] else bare)
    if value <= 0:
        raise InputError(f"must be positive, not {text}.")
    if not 1 / _LARGEST <= value <= _LARGEST:
        raise InputError(f"{text} is beyond any real {kind}. Check its unit.")
    return value


def unit_factor(unit: str, kind: Kind) -> float:
    """Megabits in one `unit`. b is a bit and B a byte; k and M count by 1000, Ki and Mi by 1024."""
    match = _UNIT.fullmatch(unit.replace(" ", ""))
    if not match or bool(match["rate"]) != (kind == "rate"):
        raise InputError(f'"{unit}" is not a unit of {kind}. Write it as in {_EXAMPLES[kind]}.')
    prefix, base = match["prefix"] or "", match["base"]
    careless = match["rate"] == "PS" if kind == "rate" else prefix.islower() and base == "b"
    if careless and len(base) == 1:
        raise InputError(f'"{unit}" could be bits or bytes. Write it as in {_EXAMPLES[kind]}.')
    power = " kmgtp".index(prefix.lower() or " ")
    bits = 8 if base == "B" or base.lower().startswith("byte") else 1
    return float(bits * (1024 if match["binary"] else 1000) ** power / 1e6)


def split_unit(name: str) -> tuple[str, float | None]:
    """Split a name such as "Capacity (Gb/s)" into its stem and its unit's value in Mb/s."""
    if folded(name) == "linkspeedraw":  # the Internet Topology Zoo's, in bit/s
        return "linkspeedraw", 1e-6
    match = re.fullmatch(r"(.*?)[\s_(\[]+([A-Za-z]+(?:/s|/sec|ps|PS))[)\]]?", name.strip())
    if match and _UNIT.fullmatch(match[2]):
        return folded(match[1]), unit_factor(match[2], "rate")
    return folded(name), None


def rate_column(table: DataTable, column: int) -> Floats:
    """Rates in Mb/s, with NaN for an empty cell. A unit may be in the header or in a cell."""
    _require_no_units_row(table)
    texts, codes = table.cells(column).factorized()
    has_unit = np.array([bool(_WITH_UNIT.search(text) or line_rate(text)) for text in texts])
    distinct = np.zeros(len(texts))
    for code in np.flatnonzero(has_unit):
        try:
            distinct[code] = megabits(texts[code], "rate")
        except InputError as error:
            row = int(np.argmax(codes == code))
            raise table.error(row, f"{table.names[column]}: {error.message}") from None
    rates, plain = distinct[codes], np.flatnonzero(~has_unit[codes])
    if len(plain):
        numbers = table.take(plain).numbers(column)
        if numbers.unit:
            raise InputError(f"{table.name}: {table.names[column]} holds times, not rates.")
        rates[plain] = numbers.values * (split_unit(table.names[column])[1] or 1.0)
    return rates


def _require_no_units_row(table: DataTable) -> None:
    """Refuse a row of units such as (Gb/s): the table reader skips it, so they would be lost."""
    grid = table.grid
    above = grid.content[: grid.ends[grid.firsts[0]] + 1].decode(errors="replace").rstrip()
    for unit in re.findall(r"[(\[]([A-Za-z/]+)[)\]]", above.rpartition("\n")[2]):
        match = _UNIT.fullmatch(unit)
        if match and match["rate"] and not any(unit in name for name in table.names):
            raise InputError(
                f"{table.name} has {unit} in a row of its own. Put the unit in its column's name, "
                f"as in: capacity ({unit})."
            )
