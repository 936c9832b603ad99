"""Reads all of a spec's `inputs` together: paired, in one unit, and scaled."""

import hashlib
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

import numpy as np

from resamp.core.arrays import Floats, Ints
from resamp.core.distributions import make_distribution
from resamp.core.errors import InputError, InputErrors, Key, Notice
from resamp.core.inputs import Input
from resamp.core.limits import require_memory
from resamp.data.columns.raw import RawColumn, pair, require_values
from resamp.models.inputs import queue_logs
from resamp.models.inputs.columns import ColumnReader
from resamp.models.inputs.notices import input_notices, needs_single_operations
from resamp.models.inputs.pairs import group_problems, used_names
from resamp.models.inputs.runs import Records
from resamp.models.inputs.scaling import scaled
from resamp.models.inputs.units import common_unit, converted
from resamp.models.inputs.unpaired import unpaired_notices
from resamp.spec.schema import Spec
from resamp.spec.schema.inputs import (
    DistributionInput,
    EventsInput,
    FileInput,
    Observed,
    ValuesInput,
)

_BYTES_PER_ROW = 64  # an observation, with the few copies that any study makes of it
_Read = tuple[dict[str, Input], list[Notice]]


class InputReader:
    """Reads the inputs of each point of a sweep, and each file only once."""

    def __init__(self, folder: Path, warn_of_pairs: bool = True) -> None:
        self._warn_of_pairs = warn_of_pairs
        self._columns = ColumnReader(folder)
        self._observed: dict[str, _Read] = {}
        self._copied_bytes = 0
        self.data_sha256 = self._columns.sha256

    def read(self, spec: Spec) -> _Read:
        """The inputs in the spec's order, and the warnings. An error holds every problem."""
        problems = list(group_problems(spec))
        groups = [] if problems else spec.paired
        key = _unscaled_key(spec)
        draws = _draws(spec)
        if draws:
            largest = max(draws, key=draws.__getitem__)
            self._require_room(sum(draws.values()), ("inputs", largest, "n"))
        observed, notices = self._observed.get(key) or self._observe(spec, groups, problems)
        self._require_room(sum(draws.values()) + _held(observed), ("inputs",))
        unit = next((given.unit for given in observed.values()), spec.unit)
        inputs = {}
        for name, given in spec.inputs.items():
            with _collecting(problems, "inputs", name):
                if isinstance(given, DistributionInput):
                    inputs[name] = _from_distribution(name, given, unit)
                elif name in observed:
                    inputs[name] = self._scaled(observed[name], given.scale)
        if problems:
            raise InputErrors(problems)
        if key not in self._observed:  # as a sweep keeps each point's
            self._copied_bytes += 8 * _held(observed) * bool(self._observed)
        self._observed[key] = observed, notices
        return inputs, list(notices)

    def runs(self, spec: Spec) -> dict[str, Records]:
        """The records of each input that comes from a tool's run, once the spec has been read."""
        return {
            name: run.records(given.series)
            for name, given in spec.inputs.items()
            if isinstance(given, FileInput) and (run := self._columns.run(given))
        }

    def _require_room(self, rows: int, key: Key) -> None:
        """Hold all the inputs together, with their files, to the limit of memory."""
        size = _BYTES_PER_ROW * rows + self._columns.held_bytes + self._copied_bytes
        require_memory(size, "the observations of all the inputs", key)

    def _observe(self, spec: Spec, groups: list[list[str]], problems: list[InputError]) -> _Read:
        samples: dict[str, RawColumn] = {}
        rows = sum(_draws(spec).values())
        for name, given in spec.inputs.items():
            if not isinstance(given, DistributionInput):
                with _collecting(problems, "inputs", name):
                    samples[name] = self._columns.read(name, given, spec)
                    rows += len(samples[name].kept)
                self._require_room(rows, ("inputs", name))
        if not problems:
            with _collecting(problems, "queue"):
                queue_logs.keep_whole_rows(spec, samples)
        queue_logs.put_in_time_order(spec, samples)
        for number, group in enumerate(groups):
            if not set(group) <= set(samples):
                continue
            with _collecting(problems, "paired", number):
                pair([samples[name] for name in group])
        for name, sample in samples.items():
            with _collecting(problems, "inputs", name):
                require_values(sample)
        if not problems:
            with _collecting(problems):
                unit, notices = common_unit(spec, samples)
        if problems:
            return {}, []
        inputs = {}
        for name, sample in samples.items():
            values = sample.values()
            notices += input_notices(spec, sample, values)
            read = _as_input(sample, values, _rows_before_first_gap(spec, samples, name))
            given = spec.inputs[name]
            if isinstance(given, FileInput):
                read = replace(read, file=given.file, column=given.column)
            if isinstance(given, Observed) and given.fit:
                with _collecting(problems, "inputs", name, "fit"):
                    read = _with_fit(read, given)
            if isinstance(given, EventsInput):
                read = replace(read, fit="exponential", shape=1.0, has_ages=False)
            inputs[name] = converted(read, sample.unit, unit)
        if self._warn_of_pairs:
            notices += unpaired_notices(spec, samples)
        return inputs, notices

    def _scaled(self, given: Input, scale: float) -> Input:
        assert given.values is not None
        edges = [given.values] if given.upper is None else [given.values, given.upper]
        if scale != 1:
            self._copied_bytes += sum(edge.nbytes for edge in edges)
            self._require_room(0, ("scale",))
        if given.upper is not None:  # an open edge has no size
            edges = [edge[np.isfinite(edge)] for edge in edges]
        largest = scale * max(float(max(e.max(initial=0), -e.min(initial=0))) for e in edges)
        if not largest <= 1e150:
            raise InputError(
                f"{largest:g} is too large: squares overflow above 1e150. Use a larger unit."
            )
        return scaled(given, scale)


def _draws(spec: Spec) -> dict[str, int]:
    return {k: v.n for k, v in spec.inputs.items() if isinstance(v, DistributionInput) and v.n}


def _held(inputs: dict[str, Input]) -> int:
    return sum(len(given.values) for given in inputs.values() if given.values is not None)


def _as_input(sample: RawColumn, values: Floats, skipped: int) -> Input:
    """The rows that stay, less the first `skipped`, with None for a form that says nothing."""
    values = values[skipped:]
    upper = counts = groups = entry = None
    if not sample.is_plain or sample.groups is not None:
        rows = sample.order()[skipped:]
        if sample.upper is not None and (sample.upper[rows] != values).any():
            upper = sample.upper[rows]
        if sample.counts is not None and (sample.counts[rows] != 1).any():
            counts = sample.counts[rows]
        if sample.groups is not None:
            groups = _numbered_as_met(sample.groups[rows])
        if sample.entry is not None and (sample.entry[rows] > 0).any():
            entry = np.minimum(sample.entry[rows], values)  # `censored_at` may come before it
            upper = values if upper is None else upper
    n = len(values) if counts is None else int(counts.sum())
    if groups is not None and groups.max() + 1 == n:
        groups = None
    digest = hashlib.sha256()
    for part in (values, upper, counts, groups, entry):
        digest.update(b"|" if part is None else np.ascontiguousarray(part).data)
    return Input(
        sample.name,
        values,
        n=n,
        from_timestamps=sample.is_timestamps,
        upper=upper,
        counts=counts,
        groups=groups,
        origin=digest.hexdigest(),
        entry=entry,
    )


def _numbered_as_met(labels: Ints) -> Ints:
    _, firsts, codes = np.unique(labels, return_index=True, return_inverse=True)
    return np.argsort(np.argsort(firsts))[codes]


def _with_fit(given: Input, asked: Observed) -> Input:
    assert given.values is not None
    family, shape = asked.fit, 1.0 if asked.fit == "exponential" else asked.shape
    upper = given.values if given.upper is None else given.upper
    if shape is None and np.isinf(upper).all():
        raise InputError(
            f"every value is censored, and with no failure a {family} cannot be fitted. Remove "
            '"fit" to see what the data do show, or give a known shape, as in '
            '"fit: weibull, shape: 2".'
        )
    if upper.min() <= 0:
        raise InputError(f"a fit takes only values above 0, and the data hold {upper.min():g}.")
    return replace(given, fit=family, shape=shape)


@contextmanager
def _collecting(problems: list[InputError], *key: str | int) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        if not any(earlier.message == error.message for earlier in problems[-1:]) or error.key:
            problems.append(InputError(error.message, (*key, *error.key)))


def _unscaled_key(spec: Spec) -> str:
    """A cache key, equal for two points of a sweep that read the same observations."""
    inputs: dict[str, object] = dict.fromkeys(spec.inputs)
    for name, given in spec.inputs.items():
        if isinstance(given, ValuesInput):
            inputs[name] = [
                id(v) if isinstance(v, np.ndarray) else v for k, v in given if k != "scale"
            ]
        elif not isinstance(given, DistributionInput):
            inputs[name] = type(given), vars(given) | {"scale": 1}
    model = sorted(used_names(spec)), queue_logs.own_arrivals(spec)
    losses = spec.queue and (spec.queue.inputs("patience"), spec.queue.services_with_losses)
    return repr((inputs, spec.paired, spec.unit, model, losses, needs_single_operations(spec)))


def _from_distribution(name: str, given: DistributionInput, unit: str | None) -> Input:
    distribution = make_distribution(given.dist, given.model_extra or {})
    return Input(name, distribution=distribution, n=given.n, unit=unit)


def _rows_before_first_gap(spec: Spec, samples: dict[str, RawColumn], name: str) -> int:
    """1 if the first row must go, else 0: a system pairs each gap with the row that it leads to."""
    group = next((group for group in spec.paired if name in group), ())
    has_gaps = any(samples[member].is_timestamps for member in group)
    return int(has_gaps and spec.queue is None and not samples[name].is_timestamps)
