"""Evaluates a fault tree's expressions: constants, parameters and exponential lives."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

from resamp.data.fault_trees.elements import Element
from resamp.data.fault_trees.grammar import number_in, truth_in
from resamp.data.fault_trees.model import Model

_DEEPEST = 100  # expressions within expressions; keeps within Python's recursion limit
# The unit of time that goes with a rate's. The format does not say that a tool converts them.
_TIME_OF_RATE = {"hours-1": "hours", "years-1": "years", "fit": "1e9 hours"}


class _Value(NamedTuple):
    number: float
    unit: str | None = None


@dataclass
class Expressions:
    """Evaluates the probabilities in a fault tree, given its mission time and parameters."""

    model: Model
    mission_time: Callable[[Element], float]  # for this <system-mission-time>
    settings: Mapping[str, float]  # values of parameters, in place of the model's
    _parameters: dict[str, _Value] = field(default_factory=dict)

    def probability(self, expression: Element, what: str) -> float:
        value = self._value(expression, 0).number
        if not 0 <= value <= 1:
            expression.refuse(f"{what} is {value:g}, and must be from 0 to 1.")
        return value

    def _value(self, expression: Element, depth: int) -> _Value:
        if depth > _DEEPEST:
            expression.refuse(f"the parameters form a loop, or are nested over {_DEEPEST} deep.")
        unit = expression.attributes.get("unit")
        match expression.tag:
            case "bool":
                return _Value(float(truth_in(expression)))
            case "system-mission-time":
                return _Value(self.mission_time(expression), unit)
            case "parameter":
                found = self._parameter(expression.attributes["name"], depth)
                if unit and found.unit and unit != found.unit:
                    expression.refuse(f"this parameter is defined in {found.unit}, not in {unit}.")
                return _Value(found.number, found.unit or unit)
            case "exponential":
                rate, time = (self._value(each, depth + 1) for each in expression.children)
                return _Value(_failed_by(expression, rate, time))
        return _Value(number_in(expression))

    def _parameter(self, name: str, depth: int) -> _Value:
        if name not in self._parameters:
            definition = self.model.parameters[name]
            unit = definition.attributes.get("unit")
            if name in self.settings:
                self._parameters[name] = _Value(self.settings[name], unit)
            else:
                found = self._value(definition.children[0], depth + 1)
                self._parameters[name] = _Value(found.number, unit or found.unit)
        return self._parameters[name]


def _failed_by(exponential: Element, rate: _Value, time: _Value) -> float:
    if rate.number < 0 or time.number < 0:
        exponential.refuse("the rate and the time of <exponential> cannot be negative.")
    time_unit = time.unit if time.unit == "years" else "hours"
    if _TIME_OF_RATE.get(rate.unit or "", time_unit) != time_unit:
        exponential.refuse(
            f"this rate is in {rate.unit} and its time in {time_unit}, and units are not "
            f"converted. Give the rate in {time_unit}-1."
        )
    return -math.expm1(-rate.number * time.number)
