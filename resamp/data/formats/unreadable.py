"""Recognises files that cannot be read as a table, and says how to convert each."""

import re
from collections.abc import Collection

from resamp.core.errors import InputError

_UNPACK = "Unpack it first; only gzip is undone."
_SAVE = "Save the values as CSV or Parquet."
FOR_GRAPHS = 'For resamp netsim, give it in a spec as "network: {topology: {file: FILE}}".'
_BINARY = (
    (
        rb"\0\0\0\0[\x03-\x20]\d\.\d",
        "Gatling's binary simulation.log",
        "Only the text log of older versions is read. Export each request's time as CSV.",
    ),
    (
        rb"\xd4\xc3\xb2\xa1|\xa1\xb2\xc3\xd4|\x4d\x3c\xb2\xa1|\n\r\r\n.{4}\x4d\x3c\x2b\x1a",
        "a packet capture",
        "Export its times with: tshark -r FILE -T fields -e frame.time_epoch",
    ),
    (
        rb".{2,6}\x03\x01\x01\x06Result\x01.*\x07Latency",  # the type that a gob stream defines
        "Vegeta's binary results",
        "Convert it with: vegeta encode FILE > results.json",
    ),
    (rb"\x28\xb5\x2f\xfd", "compressed with zstd", _UNPACK),
    (rb"\xfd7zXZ\0", "compressed with xz", _UNPACK),
    (rb"BZh\d1AY&SY", "compressed with bzip2", _UNPACK),
    (rb"7z\xbc\xaf", "a 7-Zip archive", _UNPACK),
    (rb".{257}ustar(\0| {2}\0)", "a tar archive", _UNPACK),
    (rb"SQLite format 3\0", "an SQLite database", "Export a query with: sqlite3 -csv -header"),
    (rb"ARROW1\0", "an Arrow or Feather file", _SAVE),
    (rb"\x93NUMPY", "a NumPy array", "Pass the array itself in Python, or use numpy.savetxt."),
    (rb"\x89HDF", "an HDF5 file", _SAVE),
    (rb"PERFILE2", "perf's binary log", "Export its events with perf script."),
    (rb"FLR\0", "a Java Flight Recorder log", "Export its events with: jfr print --json"),
    (rb"%PDF-", "a PDF document", _SAVE),
)
# Repeat this only up to a line feed: if a line can end in two ways, matching takes 2^lines steps.
_GML_PREAMBLE = rb"(?:#|Creator|Version).*"
_TEXT = (
    (
        rb"(?:.*\n){0,20}?(?:#\[Histogram log format|.*,HISTF)",
        "HdrHistogram's interval log",
        "Make a percentile table (.hgrm) of it with HistogramLogProcessor.",
    ),
    (rb"[\s\S]*<graphml[\s>]", "a graph", FOR_GRAPHS),
    (rb"(?:%b\n\s*)*(?:%b\s)?graph\s+\[" % (_GML_PREAMBLE, _GML_PREAMBLE), "a graph", FOR_GRAPHS),
    (rb"(?i)\s*<(!doctype html|html)", "a web page", "Save its table as CSV."),
    (
        rb"\s*<(\?xml|!--|!DOCTYPE|[A-Za-z][\w:.-]*[\s>][\s\S]*(</|/>))",
        "XML",
        'Of XML only JMeter\'s results are read, by "series" and with no "column". Convert any '
        "other to CSV or JSON.",
    ),
)
_ACCESS_LOG = re.compile(rb'\s*(\S+ ){3,5}\[\d\d/\w{3}/\d{4}(:\d\d){3}[^\]\n]*\] "')


def refuse_binary(content: bytes, name: str) -> None:
    for signature, kind, advice in _BINARY:
        if re.match(signature, content[:300], re.DOTALL):
            raise InputError(f"{name} is {kind}, which cannot be read. {advice}")


def refuse_text(text: bytes, name: str, wanted: Collection[str]) -> None:
    """Refuse text that is no table. An access log is one, if its fields are asked for by number."""
    head = text[:4096]
    for signature, kind, advice in _TEXT:
        if re.match(signature, head):
            raise InputError(f"{name} is {kind}, which cannot be read as a table. {advice}")
    if _ACCESS_LOG.match(head) and not (wanted and all(map(str.isdigit, wanted))):
        raise InputError(
            f"{name} is a web server's access log, whose fields have no names. Its usual format "
            "holds no response time: log one (%D in Apache, $request_time in nginx), and give that "
            'field\'s number as "column", counting what is in quotes as one. Or log as JSON.'
        )
