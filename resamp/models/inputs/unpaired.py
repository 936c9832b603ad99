"""Warnings that inputs which the spec takes as independent are columns that go together."""

from collections.abc import Mapping, Sequence

from resamp.core.codes import Code
from resamp.core.errors import Notice
from resamp.data.columns.raw import RawColumn
from resamp.inference.diagnostics.dependence import RankCorrelation, significant, spearman_tests
from resamp.models.inputs.pairs import merged_groups, row_groups, used_names
from resamp.spec.schema import Spec


def unpaired_notices(spec: Spec, samples: Mapping[str, RawColumn]) -> list[Notice]:
    """Warnings of inputs that are one column twice, or correlated columns of one table."""
    used = used_names(spec) - set(spec.queue.inputs("patience") if spec.queue else ())
    tables: list[list[RawColumn]] = []
    notices = []
    for sample in (sample for name, sample in samples.items() if name in used):
        beside = next((table for table in tables if table[0].shares_rows(sample)), None)
        if beside is None:
            tables.append([sample])
        elif not (twin := next((s for s in beside if _are_twins(s, sample, spec)), None)):
            beside.append(sample)
        elif not any({twin.name, sample.name} <= set(group) for group in spec.paired):
            notices.append(_same_column(twin.name, sample.name))
    tests = [
        test
        for table in tables
        if len(table) > 1
        for test in spearman_tests({s.name: s.by_row() for s in table}, row_groups(spec))
    ]
    if found := significant(tests):
        groups = merged_groups([*spec.paired, *((test.first, test.second) for test in found)], spec)
        written = ", ".join(f"[{', '.join(group)}]" for group in groups)
        notices.append(move_together(found, f"set paired: [{written}]"))
    return notices


def _are_twins(first: RawColumn, second: RawColumn, spec: Spec) -> bool:
    """Whether two inputs from the same rows are the same values. Durations may share a start."""
    ends = {getattr(spec.inputs[sample.name], "end", None) for sample in (first, second)}
    return first.is_column_of(second) and len(ends) == 1


def _same_column(first: str, second: str) -> Notice:
    return Notice(
        Code.SHARED_COLUMN,
        f"{first} and {second} are the same observations, but count as two samples, so the "
        "interval is likely too narrow. Use one input for both: with copies(x, 2) in a system, "
        "or by its name at both stations.",
    )


def move_together(tests: Sequence[RankCorrelation], remedy: str) -> Notice:
    """The warning for pairs of columns that are correlated. `remedy` says how to pair them."""
    first, second, correlation, _ = tests[0]
    more = f", as do {len(tests) - 1} more of the pairs" if len(tests) > 1 else ""
    return Notice(
        Code.UNPAIRED_COLUMNS,
        f"{first} and {second} move together from row to row (rank correlation {correlation:.2f})"
        f"{more}, but are treated as independent, which can bias the answer and its interval. If "
        f"each row was measured together, {remedy}.",
    )
