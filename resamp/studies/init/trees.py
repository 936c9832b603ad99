"""What `init` lists for a fault tree, and the spec that it drafts."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from resamp.core.wording import listed
from resamp.models.system.fault_tree.source import load, top_gate
from resamp.spec.document import Document
from resamp.spec.overrides import with_settings
from resamp.spec.validation import validate
from resamp.studies.init.drafts import Draft
from resamp.studies.init.spec_text import entry

_EXAMPLE = {"successes": 197, "trials": 200}
_MOST_HINTS = 20


def from_tree(document: Document, settings: Mapping[str, Any], digests: dict[str, str]) -> Draft:
    given = validate(with_settings(document, settings)).fault_tree
    assert given is not None
    model = load(given.file, Path(), digests)
    top = top_gate(model, given.top or next(iter(model.tops), None))
    spec = with_settings(document, {"fault_tree.top": top, **settings})
    members = {member for group in model.groups.values() for member in group.members}
    names = [*model.groups, *(name for name in model.events if name not in members)]
    hints = [entry("top", other) for other in model.tops[:_MOST_HINTS] if other != top]
    if given.mission_time is None:
        hints.append("mission_time: 8760  # needed for failure rates and for lives")
    examples = [f"  {entry(name, _EXAMPLE)}" for name in names[:_MOST_HINTS]]
    if "inputs" not in spec.data:
        examples[:0] = ["An input replaces the event of its name. These are examples.", "inputs:"]
    rows = [{"series": name} for name in names]
    return Draft(
        "a fault tree",
        rows,
        spec,
        {"fault_tree": hints, "": examples},
        noun="events",
        remarks=[f"Its top event is {top}, and its events are {listed(names)}."],
        has_figures=False,
    )
