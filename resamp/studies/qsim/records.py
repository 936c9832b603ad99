"""Writes the CSV file in which `resamp qsim` lists every customer's visits."""

import csv
import os
from itertools import repeat
from pathlib import Path
from shutil import disk_usage
from typing import TextIO

import numpy as np

from resamp.core.errors import InputError, RunError
from resamp.models.job import Job
from resamp.queues.layout import TOTAL, Layout
from resamp.queues.network import Network
from resamp.queues.simulation.draws import Draws
from resamp.queues.simulation.event_loop import OUTCOMES
from resamp.queues.simulation.events import event_logs
from resamp.queues.simulation.run_length import RunDesign
from resamp.report.formats import csv_cell

_HEADER = "replication,customer,station,server,arrival,service,wait,response"
_ROW_BYTES = 90
_KEY = ("queue", "records")


def records_path(job: Job, name: str, rows: float) -> Path:
    """The checked path of the file of records. Only an earlier such file is ever replaced."""
    path = job.folder / Path(name).expanduser()
    if job.point:
        raise InputError(
            "each point of the sweep would overwrite the records. Run one point at a time.", _KEY
        )
    if path.suffix.lower() != ".csv":
        raise InputError(f'records are written as CSV, so "{name}" must end in .csv.', _KEY)
    try:
        if path.exists() and not _holds_records(path):
            message = f'"{name}" exists and is not a file of records. Choose another name.'
            raise InputError(message, _KEY)
        free = disk_usage(next(p for p in path.absolute().parents if p.exists())).free
    except OSError as error:
        raise InputError(f'cannot write "{name}": {error.strerror}.', _KEY) from None
    if rows * _ROW_BYTES > free:
        raise InputError(
            f"the records would take about {rows * _ROW_BYTES / 1e9:.3g} GB, and its disk has "
            f"{free / 1e9:.3g} GB free. Lower queue.customers.",
            _KEY,
        )
    return path


def write_records(job: Job, network: Network, design: RunDesign, path: Path) -> None:
    """Simulate the same replications again into the file, so that none is held in memory."""
    draft = path.with_name(f".{path.name}.{os.getpid()}.tmp")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with draft.open("w", encoding="utf-8", newline="") as file:
            file.write(",".join(_columns(network.layout)) + "\n")
            _write_rows(job, network, design, file)
        draft.replace(path)
    except OSError as error:
        raise RunError(f"cannot write {path}: {error.strerror}.") from None
    finally:
        if draft.exists():
            draft.unlink()


def _columns(layout: Layout) -> list[str]:
    columns = [_HEADER]
    if layout.sheds:
        columns.append("outcome")
    if layout.classes:
        columns.append("class")
    return columns


def _holds_records(path: Path) -> bool:
    if not path.is_file():
        return False
    with path.open("rb") as file:
        return file.read(len(_HEADER)) in (b"", _HEADER.encode())


def _write_rows(job: Job, network: Network, design: RunDesign, file: TextIO) -> None:
    layout, writer = network.layout, csv.writer(file, lineterminator="\n")
    names = [csv_cell(name) for name in [*layout.names, TOTAL]]
    has_lines = [*(station.lines > 1 for station in layout.stations), False]
    done = 0
    for replication in range(design.replications):
        draws, measured = (
            Draws(network.distributions, job.seed, replication),
            design.measured(replication),
        )
        for row, log in event_logs(layout, network.size_classes, draws, measured):
            number, place = divmod(row, len(names))
            service, wait, customer, arrival, server, outcome = log
            numbers = (customer.astype(np.int64) - measured.start + done + 1).tolist()
            lines = (server.astype(np.int64) + 1).tolist() if has_lines[place] else repeat(0)
            servers = (line or None for line in lines)
            times = np.array([arrival, service, wait, service + wait]).tolist()
            if layout.sheds:
                times.append([OUTCOMES[int(each)] for each in outcome])
            if layout.classes:
                times.append([csv_cell(layout.class_names[number])] * len(service))
            labels = (repeat(replication + 1), numbers, repeat(names[place]), servers)
            writer.writerows(zip(*labels, *times, strict=False))
        done += len(measured)
        job.progress("writing records", replication + 1, design.replications)
