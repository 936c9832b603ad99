"""Reads the attributes that tell calls of one name apart, and the chance that a trace was kept.

The keys are those of OpenTelemetry's semantic conventions, current and earlier, and of Zipkin.
"""

import re
from collections.abc import Mapping
from functools import lru_cache

from resamp.traces.naming import ID, without_ids
from resamp.traces.spans import Details, Flag

# The keys for each role, the preferred one first.
_ROLES = {
    "host": [
        "peer.service",
        "service.peer.name",
        "server.address",
        "net.peer.name",
        "peer.hostname",
    ],
    "port": ["server.port", "net.peer.port", "peer.port"],
    "url": ["url.full", "http.url"],
    "route": [
        *("url.template", "http.route", "rpc.method", "messaging.destination.name"),
        *(
            "db.query.summary",
            "db.collection.name",
            "db.sql.table",
            "db.query.text",
            "db.statement",
        ),
        *("url.path", "http.path", "http.target"),
    ],
    "state": ["w3c.tracestate"],
    "title": ["resource.name"],
}
KEYS = frozenset(key for keys in _ROLES.values() for key in keys)

_BARE_METHOD = re.compile(r"(?:HTTP )?(GET|HEAD|POST|PUT|PATCH|DELETE|OPTIONS)", re.IGNORECASE)
_URL = re.compile(r"(?:\w+://(?:[^/@]*@)?([^/?#]*))?([^?#]*)")
# As in the header, or as the Python SDK's console exporter prints it.
_THRESHOLD = re.compile(r"(?:(?:^|,)\s*ot=|key=ot, value=)(?:[^,]*;)?th:([0-9a-f]{1,14})(?!\w)")
_SERVER, _LONGEST_ROUTE = int(Flag.SERVER), 200


def details(
    name: str, flags: int, attributes: Mapping[str, object], trace_state: str | None = None
) -> Details | None:
    """What a span's attributes say of its route, peer and sampling; None if nothing."""
    keys = _keys_to_read(tuple(attributes)) if attributes else []
    if not (keys or trace_state):
        return None
    found = {role: str(value) for role, key in keys if (value := attributes[key])}
    weight, title = sampling_weight(trace_state or found.get("state", "")), found.get("title", "")
    if flags & _SERVER:  # its addresses are its own, and its caller's
        if (route := attributes.get("http.route")) and (method := _BARE_METHOD.fullmatch(name)):
            title = f"{method[1]} {route}"
        return Details(title, "", "", weight)
    url = _URL.match(found.get("url", ""))
    assert url is not None  # every part is optional
    address = found.get("host") or url[1] or ""
    if "host" in found and "port" in found:
        address += f":{found['port']}"
    return Details(title, address, _plain_route(found.get("route") or url[2]), weight)


@lru_cache(maxsize=1024)
def _keys_to_read(present: tuple[str, ...]) -> list[tuple[str, str]]:
    """Each role with those of its keys that are present, the preferred one last."""
    return [(role, key) for role, keys in _ROLES.items() for key in keys[::-1] if key in present]


@lru_cache(maxsize=1024)
def sampling_weight(trace_state: str) -> float:
    """One over the chance that a span was kept, or 0 if the state does not say.

    `th` is a threshold T of 14 hexadecimal digits, less its trailing zeros, and the chance is
    1 - T / 2^56 ("TraceState: Probability Sampling", in OpenTelemetry's specification).
    """
    match = _THRESHOLD.search(trace_state)
    return 2**56 / (2**56 - int(match[1].ljust(14, "0"), 16)) if match else 0.0


def _plain_route(route: str) -> str:
    """A route without its ids or its query.

    It is cleaned part by part, since a million paths share most of their parts.
    """
    if route.startswith("/"):
        route = route.partition("?")[0]
    parts = route[:_LONGEST_ROUTE].split("/")
    return "/".join([ID if part.isdigit() else _plain_part(part) for part in parts])


_plain_part = lru_cache(maxsize=4096)(without_ids)
