"""Says which part of a report a warning is about."""

from resamp.core.errors import Notice, Subject, attributed
from resamp.inference.types import Quantity
from resamp.models.job import Job


def quantity_subject(quantity: Quantity) -> Subject:
    target = {"target": str(quantity.target)}
    return target if quantity.station is None else {"station": quantity.station, **target}


def with_named_subjects(notice: Notice, job: Job) -> Notice:
    """The warning, with the variant, input, station or target that leads it recorded as data."""
    notice = attributed(notice, "variant", (each.name for each in job.comparisons))
    inputs = [*job.inputs]
    for each in job.comparisons:
        inputs += [*each.base.inputs, *each.variant.inputs]
    notice = attributed(notice, "input", inputs)
    if job.spec.queue is not None:
        notice = attributed(notice, "station", (each.name for each in job.spec.queue.stations))
    return attributed(notice, "target", map(str, job.spec.target_list))
