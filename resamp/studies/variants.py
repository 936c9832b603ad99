"""What `compare` sets side by side: a spec and its variants, two specs, or two data files."""

import os
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from resamp.core.codes import Code
from resamp.core.errors import InputError, InputErrors, Key, Notice, merged
from resamp.core.wording import listed
from resamp.data.cells.durations import time_unit
from resamp.models.job import Comparison, Job
from resamp.models.kinds import kind
from resamp.spec.document import Document
from resamp.spec.overrides import with_settings
from resamp.spec.sweeps import sweep_points
from resamp.studies.commands import in_words
from resamp.studies.data_files import (
    file_stem,
    is_data_file,
)
from resamp.studies.documents import Source, open_document, open_for
from resamp.studies.file_pairs import Sides as Sides
from resamp.studies.file_pairs import two_files

# These say how to compare, and so are the same for every variant.
_SETTINGS = ("targets", "interval", "compare", "require", "variants", "sweep", "seed", "unit")

Read = Callable[[Document], tuple[Job, list[Notice]]]  # validates a spec, and reads its inputs
Compared = tuple[list[Comparison], list[Notice]]


def open_sides(old: Source, new: Source, settings: Mapping[str, Any]) -> Sides:
    is_data = is_data_file(old)  # which may have to read it
    if is_data != is_data_file(new):
        open_document(new if is_data else old)  # it may be missing, and no spec at all
        raise InputError("compare takes two specs or two data files, and not one of each.")
    if not is_data or "system" in settings:
        return Sides(open_for("compare", old, settings), open_for("compare", new, settings))
    assert not isinstance(old, Mapping)
    assert not isinstance(new, Mapping)
    return two_files(os.fspath(old), os.fspath(new), settings)


def comparisons(
    job: Job, notices: list[Notice], document: Document, sides: Sides | None, read: Read
) -> Compared:
    """What to compare at one point of a sweep, given that point's job, warnings and document."""
    if sides and sides.series:
        return _each_series(job, sides, read)
    try:
        # With --paired, each of two specs holds the other's input too.
        is_paired = sides is not None and bool(job.spec.paired)
        notices = notices + (_model_notices(job) if is_paired else kind(job.spec).check(job))
        if sides:
            found, more = _two_specs(job, document.name, _at_point(sides.new, job), read)
        else:
            found, more = variants_of(job, document, read)
    except InputError as error:
        raise document.locate(error) from None
    return found, notices + more


def _each_series(job: Job, sides: Sides, read: Read) -> Compared:
    found = []
    concerned: dict[Notice, list[str]] = {}
    for name, (old, new) in sides.series.items():
        base, old_notices = read(_at_point(old, job))
        variant, new_notices = read(_at_point(new, job))
        _require_alike(base, variant, new, name)
        found.append(Comparison(name, base, replace(variant, is_second_spec=True), sides.is_apart))
        for notice in (*old_notices, *new_notices):
            concerned.setdefault(notice, []).append(name)
    notices = list(sides.notices)
    for notice, names in concerned.items():
        about = merged([notice.within({"variant": name}) for name in names])
        is_of_all = len(set(names)) == len(found)
        notices.append(notice if is_of_all else about.led_by(listed(dict.fromkeys(names), 3)))
    return found, notices


def variants_of(job: Job, document: Document, read: Read) -> Compared:
    """The spec's `variants`, each validated and read. An error holds every variant's problems."""
    found, notices, problems = [], [], []
    for name, settings in job.spec.variants.items():
        try:
            if fixed := [key for key in settings if key.split(".")[0] in _SETTINGS]:
                message = "this is the same for every variant. Set it at the top of the spec."
                raise InputError(message, (fixed[0],))
            changed = replace(with_settings(document, settings), overridden=document.overridden)
            variant, own = read(changed)
            _require_alike(job, variant, changed)
            notices += [*own, *_model_notices(variant)]
            found.append(Comparison(name, job, variant))
        except InputError as error:
            problems += [_in_variant(name, problem) for problem in error.problems]
    if problems:
        raise InputErrors(problems)
    return found, notices


def _in_variant(name: str, problem: InputError) -> InputError:
    dotted = ".".join(map(str, problem.key))
    key: Key = ("variants", name, dotted) if dotted else ("variants", name)
    return InputError(problem.message, key)


def _two_specs(job: Job, old: str, new: Document, read: Read) -> Compared:
    variant, notices = read(new)
    _require_alike(job, variant, new)
    try:
        notices += _model_notices(variant)
    except InputError as error:
        raise new.locate(error) from None
    name = file_stem(new.name) if new.name and file_stem(new.name) != file_stem(old) else "new"
    notices += _ignored_sections(job, variant)
    shared = {key: getattr(job.spec, key) for key in ("targets", "interval", "compare")}
    variant = replace(variant, spec=variant.spec.model_copy(update=shared), is_second_spec=True)
    return [Comparison(name, job, variant)], notices


def _ignored_sections(old: Job, new: Job) -> Iterator[Notice]:
    for key in ("targets", "interval", "compare"):
        if key in new.spec.model_fields_set and getattr(new.spec, key) != getattr(old.spec, key):
            message = f'the two specs differ in "{key}", and the first one\'s is used for both.'
            yield Notice(Code.UNUSED_SECTION, message)
    if old.spec.variants or new.spec.variants:
        yield Notice(Code.UNUSED_SECTION, '"variants" has no effect when two specs are compared.')


def _at_point(document: Document, job: Job) -> Document:
    """The second spec at the first one's point of the sweep."""
    if not document.data.get("sweep"):
        return with_settings(document, job.point)
    try:
        return next(own for point, own in sweep_points(document) if point == job.point)
    except StopIteration:
        problem = InputError("the first spec must have this sweep too.", ("sweep",))
        raise document.locate(problem) from None


def _model_notices(variant: Job) -> list[Notice]:
    """A variant's warnings about its model, but for unused inputs, which it may well have."""
    return [each for each in kind(variant.spec).check(variant) if each.code != Code.UNUSED_INPUT]


def _require_alike(base: Job, variant: Job, document: Document, what: str = "this") -> None:
    if variant.spec.models != base.spec.models:
        new, old = (in_words(job.spec.models[0]) for job in (variant, base))
        message = f"{new} cannot be compared with {old}. Give two specs of one kind."
        raise document.locate(InputError(message, (variant.spec.models[0],)))
    ours, theirs = (time_unit(job.unit or "") or job.unit for job in (base, variant))
    if ours and theirs and ours != theirs:
        message = f"{what} is in {theirs}, and what it is compared with is in {ours}. Use one unit."
        raise document.locate(InputError(message, ("unit",)))


def files_read(compared: Sequence[Comparison], folder: Path) -> dict[str, str]:
    """The SHA-256 of each file that a variant read, by its path from the base's `folder`."""
    return {
        name if job.folder == folder else os.path.relpath(job.folder / name, folder): digest
        for job in (each.variant for each in compared)
        for name, digest in job.data_sha256.items()
    }
