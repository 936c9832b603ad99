"""The `targets` section."""

from collections.abc import Iterable
from typing import Annotated, Literal, Self

from pydantic import BeforeValidator, Discriminator, Field, Tag, model_validator

from resamp.core.errors import InputError, Key
from resamp.core.targets import FAILED, LOST, Target, TargetKind
from resamp.spec.schema.base import Fraction, OneOrMore, Section, Text
from resamp.spec.short_forms import long_target

Of = Literal["response", "wait", "lost", "failed"]


class TargetsAt(Section):
    """Probabilities at thresholds (`below` is <=, `above` is >), and quantiles; else the mean."""

    below: OneOrMore[float] | None = None
    above: OneOrMore[float] | None = None
    quantile: OneOrMore[Fraction] | None = None
    of: Of | None = Field(
        None, description="In a queue: the response time (the default), the wait, or the lost."
    )
    customer_class: Text | None = Field(
        None, alias="class", description="In a queue: one class of customer; else all of them."
    )

    @model_validator(mode="after")
    def _asks_something(self) -> Self:
        if not self.expand():
            raise ValueError("needs a number for below, above or quantile.")
        return self

    def expand(self) -> list[Target]:
        asked: dict[TargetKind, list[float] | None] = {
            "below": self.below,
            "above": self.above,
            "quantile": self.quantile,
        }
        found = [target_of(kind, at, self.of) for kind, ats in asked.items() for at in ats or ()]
        if not found and (self.of or self.customer_class):
            found = [target_of("mean", None, self.of)]
        return [target.of_class(self.customer_class) for target in found]


TargetSpec = Annotated[
    Annotated[Literal["mean", "lost", "failed"], Tag("<word>")]
    | Annotated[TargetsAt, Tag("<mapping>")],
    Discriminator(lambda value: "<mapping>" if isinstance(value, dict | TargetsAt) else "<word>"),
    BeforeValidator(long_target, json_schema_input_type=str | TargetsAt),
]


def target_of(kind: TargetKind, at: float | None, of: Of | None) -> Target:
    """The target that a spec's keys name. A ValueError says why they name none."""
    if of == "failed":
        if kind != "mean":
            raise ValueError(f"failed is a share of the records, and takes no {kind}. Remove one.")
        return FAILED
    if of != "lost":
        return Target(kind, at, of or "response")
    if kind != "mean":
        raise ValueError(f"lost is a share of the customers, and takes no {kind}. Remove one.")
    return LOST


def expand_targets(items: list[TargetSpec]) -> list[Target]:
    """One target for each threshold or probability, in the order written."""
    groups = ([Target(item)] if isinstance(item, str) else item.expand() for item in items)
    return list(dict.fromkeys(target for group in groups for target in group))


def refuse_failed(targets: Iterable[Target], key: Key = ("targets",)) -> None:
    """Refuse the target `failed`, which only `estimate` and `compare` give, of a system."""
    if FAILED in targets:
        message = '"failed" is for estimate and compare, on a load test or a benchmark. Remove it.'
        raise InputError(message, key)


def refuse_queue_targets(targets: Iterable[Target], key: Key = ("targets",)) -> None:
    """Refuse targets about waits, losses or classes, in a model that is no queue."""
    for target in targets:
        if target.customer_class is not None:
            raise InputError('"class" is for a queue, and this spec has none. Remove it.', key)
        if target.needs_queue:
            word = "lost" if target == LOST else f"of: {target.of}"
            raise InputError(f'"{word}" is for a queue, and this spec has none. Remove it.', key)
