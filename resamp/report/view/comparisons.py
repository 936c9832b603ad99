"""The layout of the table `comparison`: both sides, the change and the verdict."""

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

from resamp.core.wording import listed
from resamp.report.numbers import percent, rounded
from resamp.report.table import Row, Table, Verdict
from resamp.report.view.cells import (
    SECONDS,
    TONES,
    Unit,
    figures,
    is_finite,
    is_missing,
    limits_text,
    readable_unit,
    roughly,
    share_text,
    target_of,
    target_text,
)
from resamp.report.view.doubts import IN_THE_LEAD
from resamp.report.view.labels import (
    distinguishing_keys,
    label_columns,
    subject_of,
    without_repeated_total,
)
from resamp.report.view.notes import as_sentence
from resamp.report.view.parts import Answer, Cell, Column, Grid, Tone, Viewable, compares_data_files
from resamp.report.view.requirements import count_sentence

MARGIN_ADVICE = "To show that a difference is too small to matter, give a --margin."
_ORDER = ("slower", "higher", "faster", "lower", "equivalent", "undecided")
_READ = "variant target of base value difference ratio ratio_lower verdict needed level unit"
_SIDES, _VERDICT_ASIDE = 1, 2  # ranks


def comparisons_answer(report: Viewable) -> Answer:
    rows = without_repeated_total(report.sheets["comparison"].rows, report.sweep_keys)
    verdict, tone = _verdict(report, rows)
    grid = replace(comparison_grid(report, "comparison"), title="")
    lead = [as_sentence(each.message) for each in report.warnings if each.code in IN_THE_LEAD]
    if len(rows) > 1 and all(row["verdict"] == "undecided" for row in rows):
        lead += _range_of_changes(rows)
        lead += [line for line in report.summary if line == MARGIN_ADVICE]
    if reasons := [line for line in report.summary if isinstance(line, Verdict)]:
        verdict, lead = reasons[0], [verdict, *lead]
    elif failing := _failing_more(report):
        verdict, tone = f"{verdict} Failures rose in {listed(failing, 3, last=' and ')}.", "bad"
    if report.passed is not None:
        tone = "good" if report.passed else "bad"
        if not reasons:
            verdict = f"The gate {'passed' if report.passed else 'did not pass'}. {verdict}"
    return Answer(verdict, tone, lead, grid, ("comparison",), paragraphs=lead)


def _failing_more(report: Viewable) -> list[str]:
    """The series that fail more often than before. An error is often quick, and looks a gain."""
    rows = report.sheets["metrics"].rows if "metrics" in report.sheets else []
    risen = (row["variant"] for row in rows if _is_of_failures(row) and row["verdict"] == "higher")
    return list(dict.fromkeys(risen))


def _range_of_changes(rows: Sequence[Row]) -> list[str]:
    """A sentence on how large a change is ruled out, if every row has limits in percent.

    It needs no adjustment for the number of rows. It is false only if the interval of the row with
    the least true change misses on one side, or that of the row with the greatest on the other.
    """
    if not all(_is_in_percent(row) and 0 < row["ratio_lower"] < row["ratio_upper"] for row in rows):
        return []
    least = 100 * (min(row["ratio_lower"] for row in rows) - 1)
    most = 100 * (max(row["ratio_upper"] for row in rows) - 1)
    if not least < 0 < most < math.inf:
        return []
    return [
        f"With {percent(rows[0]['level'])} confidence, every change lies between "
        f"-{_rounded_up(-least):g}% and +{_rounded_up(most):g}%."
    ]


def _rounded_up(size: float) -> float:
    """A positive number, rounded up to two significant digits."""
    step = 10.0 ** (math.floor(math.log10(size)) - 1)
    return math.ceil(size / step) * step


def _is_in_percent(row: Row) -> bool:
    return not target_of(row).is_probability and 0 < row["ratio"] < math.inf


def is_comparison(table: Table) -> bool:
    """Whether a table has the columns of the table `comparison`, as `metrics` does."""
    return bool(table.rows) and set(_READ.split()) <= set(table.columns)


def comparison_grid(report: Viewable, name: str) -> Grid:
    table = report.sheets[name]
    rows = without_repeated_total(table.rows, report.sweep_keys)
    sweep_keys = [key for key in report.sweep_keys if key != "unit"]
    keys = distinguishing_keys([*sweep_keys, "variant", "station", "target"], rows)
    title = table.title
    if "metric" in table.columns:
        keys.append("metric")
        if changed := [row for row in rows if row["verdict"] in ("lower", "higher")]:
            title, rows = f"{title}: {len(changed)} of {len(rows)} changed", changed
    columns = label_columns(keys or ["variant"], rows)
    columns = [replace(c, name=_noun(report)) if c.name == "variant" else c for c in columns]
    is_two_files = "new_spec_sha256" in report.meta
    columns += _sides(report, rows, ("old", "new") if is_two_files else ("base", "changed"))
    changes, level = [_change(report, row) for row in rows], percent(rows[0]["level"])
    columns.append(Column("change", changes, aside_name=f"{level} interval"))
    verdicts = list(map(_verdict_cell, rows))
    columns.append(Column("verdict", verdicts, is_text=True, aside_rank=_VERDICT_ASIDE))
    return Grid(name, title, columns, [subject_of(row, report.sweep_keys) for row in rows])


def _noun(report: Viewable) -> str:
    """What the column `variant` names."""
    if report.meta.get("each"):
        return "part"
    return "series" if compares_data_files(report) else "variant"


def _verdict_word(row: Row) -> str:
    """The verdict, as "faster" or "slower" for a latency. A time in hours may be a life instead."""
    is_latency = row["unit"] in SECONDS or (row["of"] and not target_of(row).is_probability)
    words = {"lower": "faster", "higher": "slower"} if is_latency else {}
    return str(words.get(row["verdict"], row["verdict"]))


def _verdict_cell(row: Row) -> Cell:
    word, aside = _verdict_word(row), ""
    if word == "undecided" and is_finite(row["needed"]):
        aside = f"need {roughly(row['needed']):,} more"
    elif word == "undecided" and _excludes_zero(row):
        aside = "may be chance"
    if _is_of_failures(row) and word in ("lower", "higher"):
        return Cell(word, tone="good" if word == "lower" else "bad")
    return Cell(word, aside, TONES.get(word, ""))


def _is_of_failures(row: Row) -> bool:
    return "failed" in (row["target"], row.get("metric"))


def _excludes_zero(row: Row) -> bool:
    return is_finite(row["difference"]) and (row["lower"] > 0 or row["upper"] < 0)


def _unit(report: Viewable, row: Row) -> Unit:
    return readable_unit(report, row["unit"], (row["base"], row["value"]))


def _sides(report: Viewable, rows: Sequence[Row], names: tuple[str, str]) -> list[Column]:
    units = [_unit(report, row) for row in rows]
    shared = units[0].name if len({unit.name for unit in units}) == 1 else None
    pairs = []
    for row, unit in zip(rows, units, strict=True):
        # The change is often known far better than either side.
        size = abs(row["base"]) if is_finite(row["base"]) else 0.0
        error = row["se"] if target_of(row).is_probability else max(row["se"] or 0.0, size / 100)
        texts = figures((row["base"], row["value"]), error, unit.factor)
        if _is_of_failures(row):
            texts = [share_text(row["base"]), share_text(row["value"])]
        suffix = f" {unit.name}" if unit.name and shared is None else ""
        pairs.append([Cell(text if text == "-" else text + suffix) for text in texts])
    return [
        Column(f"{name}, {shared}" if shared else name, cells, rank=_SIDES + side / 2)
        for side, (name, cells) in enumerate(zip(names, zip(*pairs, strict=True), strict=True))
    ]


def _change(report: Viewable, row: Row) -> Cell:
    """A row's change with its interval: in percent where that has a meaning, else in the unit."""
    unit = _unit(report, row)
    values = [row[key] * unit.factor for key in ("difference", "lower", "upper")]
    suffix = f" {unit.name}" if unit.name else ""
    if _is_of_failures(row):
        values, suffix = [100 * value for value in values], " points"
    elif _is_in_percent(row):
        ratios = (row["ratio"], row["ratio_lower"], row["ratio_upper"])
        values, suffix = [100 * (ratio - 1) if ratio else -math.inf for ratio in ratios], "%"
    error = change_error(values)
    if abs(values[0]) < error / 1000:  # so no figure such as 9.1e-06%
        values[0] = 0.0

    def signed(value: float) -> str:
        text = rounded(value, error, digits=3)
        if not math.isfinite(value):
            return text
        return f"+{text}{suffix}" if value > 0 else f"{text}{suffix}"

    change, lower, upper = map(signed, values)
    if suffix != "%":  # once is enough
        lower, upper = lower.removesuffix(suffix), upper.removesuffix(suffix)
    if is_missing(values[0]):
        change = "unknown"
    if values[1] == values[2]:
        return Cell(change, "in these data" if row["verdict"] == "undecided" else "exact")
    return Cell(change, limits_text(lower, upper))


def change_error(values: Sequence[float]) -> float:
    """The error that sets the digits of a change and its two limits."""
    reaches = [abs(end - values[0]) for end in values[1:] if math.isfinite(end)]
    # The nearer limit sets the digits, unless it is all but on the estimate.
    least = max([1e-6 * abs(values[0]), *(reach / 1000 for reach in reaches)])
    return 2 * min((reach for reach in reaches if reach > least), default=0.0)


def _verdict(report: Viewable, rows: Sequence[Row]) -> tuple[str, Tone]:
    counts = Counter(map(_verdict_word, rows))
    words = [word for word in dict.fromkeys([*_ORDER, *counts]) if counts[word]]
    told = {word: word for word in words}
    if margin := report.meta.get("margin"):
        told["equivalent"] = _same_within(margin)
    if words[0] != "undecided":
        told[words[0]] += _where(rows)
    if factor := report.meta.get("each"):
        text = _ranking(report, rows, factor)
    elif len(rows) > 1:
        is_each_once = len({row["variant"] for row in rows}) == len(rows)
        things = f"{_noun(report).removesuffix('s')}s" if is_each_once else "comparisons"
        clauses = [(counts[word], f"is {told[word]}", f"are {told[word]}") for word in words]
        text = count_sentence(clauses, things)
        if words == ["undecided"]:
            which = "either of the two" if len(rows) == 2 else f"any of the {len(rows):,}"
            text = f"No change{_where(rows)} is shown in {which} {things}."
            if margin:
                text += f" Nor are they shown to be {_same_within(margin)}."
    elif words[0] == "undecided":
        text = f"Cannot tell whether {rows[0]['variant']} differs{_where(rows)}."
    else:
        text = f"{rows[0]['variant']} is {told[words[0]]}."
    return text, TONES.get(words[0], "")


def _same_within(margin: float) -> str:
    return f"the same within {percent(margin)}"


def _where(rows: Sequence[Row]) -> str:
    """The rows' target as a phrase, such as " on average"; empty if they have several."""
    target, *others = {target_text(row) for row in rows}
    if others:
        return ""
    return " on average" if target == "mean" else f" in {target}"


def _ranking(report: Viewable, rows: Sequence[Row], factor: float) -> str:
    """The lead of --each, whose rows have the largest effect first at each point of a sweep."""
    text = f"Each part in turn is scaled by {factor:g}."
    if distinguishing_keys(report.sweep_keys, rows) or rows[0]["verdict"] not in (
        "lower",
        "higher",
    ):
        return text
    return f"{text} The largest effect is that of {rows[0]['variant']}."
