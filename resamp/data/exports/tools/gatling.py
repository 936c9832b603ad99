"""Gatling's simulation.log, while it was text: versions 2.0 to 3.11."""

import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from itertools import chain

from resamp.data.exports.files import ExportFile, Head
from resamp.data.exports.parts import Request, request_series
from resamp.data.exports.series import Format, Series
from resamp.data.grid import quoted

# Up to 2.1 the scenario and the user come before the record's kind, and there are four times.
# Later they come after it, until 3.x drops one and then the other.
_KIND = re.compile(r"(?:[^\t]*\t[^\t]*\t)?REQUEST\t")
_REQUEST = re.compile(
    r"\t(?P<group>[^\t]*)\t(?P<name>[^\t]*)\t(?P<start>\d{13})(?:\t\d{13}\t\d{13})?"
    r"\t(?P<end>-?\d{1,19})\t(?P<status>OK|KO)(?:\s|$)"
)
_GROUP_KIND = re.compile(r"(?:[^\t]*\t[^\t]*\t)?GROUP\t")
_GROUP = re.compile(
    r"\t(?P<group>[^\t]*)\t(?P<start>\d{13})\t\d{13}\t(?P<time>\d{1,13})\t(?:\d+\t\d+\t)?"
    r"(?P<status>OK|KO)(?:\s|$)"
)
# Gatling counts only real traffic as KO, in its report and its assertions (gatling/gatling#3403).
_NEVER_SENT = (
    "Such a request was never sent, so it has no time. As in Gatling's own report, it does not "
    "count as failed, and no requirement sees it. Mend the script, and run it again."
)


def _is_log(head: Head) -> bool:
    return head.has_line("RUN\t", r"(.*\t)?RUN\t(.*\t)?\d{13}\t") or (
        head.has_line("REQUEST\t", _KIND.pattern) and bool(_REQUEST.search(head.text))
    )


def _requests(file: ExportFile) -> Iterator[Request]:
    for number, line in file.lines(b"REQUEST\t"):
        if not _KIND.match(line):
            continue
        if not (request := _REQUEST.search(line)):
            file.bad_line(number, "this request lacks its two times, or OK or KO.")
        elif (time := int(request["end"]) - int(request["start"])) < 0:
            file.leave_out(f"line {number}", "A request that ends before it starts has no time.")
        else:
            fields, start = request.groupdict(), int(request["start"]) / 1000
            failed = request["status"] == "KO"
            yield Request(request["name"], time, failed, request["group"], start, fields)


def _groups(file: ExportFile) -> Iterator[Request]:
    """Each run of a group. As in Gatling's report, its time leaves out the pauses."""
    for number, line in file.lines(b"GROUP\t"):
        if not _GROUP_KIND.match(line):
            continue
        if group := _GROUP.search(line):
            name, failed = f"{group['group']} (group)", group["status"] == "KO"
            start = int(group["start"]) / 1000
            yield Request(name, int(group["time"]), failed, "", start, group.groupdict())
        else:
            file.leave_out(f"line {number}", "A group needs its three times, and OK or KO.")


def _read(file: ExportFile) -> Iterator[Series]:
    errors = Counter(
        line.split("\t")[1] for _, line in file.lines(b"ERROR\t") if line.startswith("ERROR\t")
    )
    for message, count in errors.items():
        file.leave_out(f"{count:,} of the error {quoted(message)}", _NEVER_SENT)
    records = chain(_requests(file), _groups(file))
    for series in request_series(file, records, "groups"):
        yield replace(series, is_extra=series.name.endswith(" (group)"))


LOG = Format(
    "Gatling",
    _is_log,
    _read,
    lambda file, reading: "Its columns hold moments, and differ from one kind of line to another.",
)
