"""A report as strict JSON, and a table as CSV."""

import csv
import io
import json
import math
import re
from typing import Any

import numpy as np

from resamp.core.version import REPORT_FORMAT
from resamp.report.model import Report, Table
from resamp.report.text import visible

_NEGATIVE = re.compile(r"-(inf|\d+(\.\d+)?(e[-+]?\d+)?)")


def to_json(report: Report) -> str:
    body = {
        "format": REPORT_FORMAT,
        "tables": {name: table.rows for name, table in report.sheets.items()},
        "warnings": [{"code": w.code, "message": w.message} for w in report.warnings],
        "meta": report.meta,
    }
    return json.dumps(_plain(body), allow_nan=False) + "\n"


def to_csv(table: Table) -> str:
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(map(csv_cell, table.columns))
    for row in table.rows:
        writer.writerow(csv_cell(_plain(row[column])) for column in table.columns)
    return text.getvalue()


def csv_cell(value: Any) -> Any:
    """Text that a spreadsheet would run as a formula gets a leading apostrophe."""
    if isinstance(value, list | dict | bool):
        return json.dumps(value)
    if not isinstance(value, str):
        return value
    text = visible(value)
    is_formula = text.lstrip().startswith(("=", "+", "-", "@")) and not _NEGATIVE.fullmatch(text)
    return f"'{text}" if is_formula else text


def _plain(value: Any) -> Any:
    """The value in JSON's own types. An undefined number is None, and an unbounded one is text."""
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, dict):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    if isinstance(value, float) and not math.isfinite(value):
        return None if math.isnan(value) else str(value)
    return value
