"""The layout of `tails` on many inputs: a row for each, and a paragraph on the heaviest few."""

from collections import Counter

from resamp.report.view.cells import interval_cell, is_finite
from resamp.report.view.labels import label_columns, subject_of
from resamp.report.view.parts import BLANK, Answer, Cell, Column, Grid, Viewable
from resamp.report.view.requirements import count_sentence

MOST_PARAGRAPHS = 2
_CLAUSES = {
    "heavy": ("has a heavy tail", "have a heavy tail"),
    "moderate": ("has a moderate tail", "have a moderate tail"),
    "light": ("has a light tail", "have a light tail"),
    "unknown": ("cannot be judged", "cannot be judged"),
}


def tails_answer(report: Viewable) -> Answer:
    """The table `verdict`, in place of each input's paragraph and its estimates by every method."""
    rows = report.sheets["verdict"].rows
    counts = Counter(row["tail"] for row in rows)
    verdict = count_sentence([(counts[tail], *verbs) for tail, verbs in _CLAUSES.items()], "inputs")
    indices = [
        interval_cell(row["alpha"], row["lower"], row["upper"])
        if row["tail"] in ("heavy", "moderate") and is_finite(row["alpha"])
        else BLANK
        for row in rows
    ]
    columns = [
        *label_columns(["input"], rows),
        Column("n", [Cell(f"{row['n']:,}") for row in rows]),
        Column("tail", [Cell(row["tail"]) for row in rows], is_text=True),
        Column("mean", [Cell(row["mean"]) for row in rows], is_text=True, rank=1),
        Column("variance", [Cell(row["variance"]) for row in rows], is_text=True, rank=2),
    ]
    if any(cell != BLANK for cell in indices):
        columns.append(Column("tail index", indices, rank=3, aside_name="interval"))
    heavy = [row for row in rows if row["tail"] == "heavy" and is_finite(row["alpha"])]
    heaviest = sorted(heavy, key=lambda row: row["alpha"])[:MOST_PARAGRAPHS]
    return Answer(
        verdict,
        "",
        ["Add --verbose for advice on each input."],
        Grid("verdict", "", columns, [subject_of(row, ()) for row in rows]),
        ("verdict",),
        paragraphs=[f"{row['input']}: {row['text']}" for row in rows if row not in heaviest],
        details=("tail", "hurst", "fits"),
    )
