"""Lists what a data file holds, and writes a spec for it under a name that is free."""

import hashlib
import os
import shlex
from collections.abc import Mapping
from itertools import count
from pathlib import Path
from typing import Any

from resamp.core.errors import InputError
from resamp.core.version import __version__
from resamp.data.exports.series import Export
from resamp.report.files import write_atomically
from resamp.report.model import Report, Table
from resamp.spec.sweeps import sweep_points
from resamp.spec.validation import validate
from resamp.studies.data_files import (
    file_stem,
    for_every_input,
    is_data_file,
    is_fault_tree,
    open_data,
    open_traces,
)
from resamp.studies.documents import open_document
from resamp.studies.init.drafts import Draft, from_export, from_table, from_traces
from resamp.studies.init.spec_text import spec_text

TABLES = ("series",)


def init(source: str | os.PathLike[str], settings: Mapping[str, Any], seed: int | None) -> Report:
    """List the file's series, and write a spec with these settings in the current folder."""
    file, digests = _data_file(source), dict[str, str]()
    draft = _draft(file, {**settings, **({} if seed is None else {"seed": seed})}, digests)
    try:
        for _, point in sweep_points(draft.spec):
            validate(point)
    except InputError as error:
        raise draft.spec.locate(error) from None
    path, content, is_new = _write(file_stem(file), draft)
    summary = [
        f"{file} holds {draft.kind}, with {len(draft.rows)} {draft.noun}.",
        f"{'Wrote' if is_new else 'The same spec is already in'} {path}. Edit it, and run: "
        f"resamp estimate {shlex.quote(str(path))}",
        *draft.remarks,
    ]
    meta = {
        "version": __version__,
        "command": "init",
        "title": None,
        "seed": draft.spec.data.get("seed", 0),
        "unit": draft.spec.data.get("unit"),
        "spec_sha256": hashlib.sha256(content).hexdigest(),
        "data_sha256": digests,
        "spec": str(path),
    }
    table = Table.of(
        "series n unit mean failed",
        draft.rows,
        title=draft.noun.capitalize(),
        show=None if draft.has_figures else "",
    )
    specs = {str(path): draft.spec.data}
    return Report(
        {"series": table}, summary, draft.notices, meta, sources=(Path(file),), specs=specs
    )


def _data_file(source: object) -> str:
    if not isinstance(source, str | os.PathLike):
        raise InputError(f"init takes the path of a data file, not a {type(source).__name__}.")
    file: str = os.fspath(source)
    if file == "-" or Path(file).is_fifo():
        raise InputError("a spec cannot refer to a pipe. Save the data in a file first.")
    if not (is_data_file(file) or is_fault_tree(file)):
        raise InputError('this is a spec already. Run "resamp estimate" on it.', place=file)
    return file


def _draft(file: str, settings: Mapping[str, Any], digests: dict[str, str]) -> Draft:
    if is_fault_tree(file):
        from resamp.studies.init.trees import from_tree  # which loads the engine

        return from_tree(open_document(file), settings, digests)
    if traces := open_traces(file, digests, settings):
        return from_traces(file, traces, settings, digests)
    data, settings = open_data(file, settings, digests), for_every_input(settings)
    if isinstance(data.content, Export):
        return from_export(file, data.content, data.inputs, settings)
    return from_table(file, data.content, data.inputs, settings)


def _write(stem: str, draft: Draft) -> tuple[Path, bytes, bool]:
    """Write the spec as STEM.yaml, or as STEM-2.yaml and so on if that name holds something else.

    It returns the path, the content, and False if the same spec was there already.
    """
    for number in count(1):
        path = Path(f"{stem}.yaml" if number == 1 else f"{stem}-{number}.yaml")
        content = spec_text(shlex.quote(path.name), draft.spec.data, draft.hints).encode()
        if not os.path.lexists(path):
            write_atomically({path: content})
            return path, content, True
        if path.is_file() and path.read_bytes() == content:
            break
    return path, content, False
