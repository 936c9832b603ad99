"""The outer resamples of a double bootstrap as one model, so that their limits vectorise."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, cast

import numpy as np

from resamp.core.arrays import Floats
from resamp.inference.model import (
    Extrapolating,
    Fit,
    Limits,
    Model,
    OwnRule,
    Repeatable,
    Replicates,
    offers,
)


class Stack:
    """R resamples of one model, side by side: a model of R × Q quantities."""

    def __init__(self, models: Sequence[Model]) -> None:
        self.models = models

    def fit(self) -> Fit:
        fits = [model.fit() for model in self.models]
        names = ("estimate", "terms", "skewness", "kurtosis", "mc_error", "naive_se")
        return replace(fits[0], **_joined(fits, names, axis=0))

    def replicates(self, rng: np.random.Generator, count: int, *, with_se: bool) -> Replicates:
        streams = rng.spawn(len(self.models))
        parts = [
            model.replicates(own, count, with_se=with_se)
            for model, own in zip(self.models, streams, strict=True)
        ]
        return Replicates(**_joined(parts, ("estimate", "se", "centre", "naive_se"), axis=-1))

    def resampled(self, rng: np.random.Generator) -> "Stack":
        return type(self)([model.resampled(rng) for model in self.models])

    def experiments(self, rng: np.random.Generator, count: int) -> Floats:
        return np.hstack([cast(Repeatable, each).experiments(rng, count) for each in self.models])

    def unseen(self) -> Floats | None:
        if not offers(self.models[0], Extrapolating):
            return None
        return np.concatenate([cast(Extrapolating, each).unseen() for each in self.models], axis=1)


class StackWithOwnRule(Stack):
    """A stack of models that bring their own rule for `auto`."""

    def auto_limits(self, rng: np.random.Generator, resamples: int | None) -> Limits:
        parts = [cast(OwnRule, model).auto_limits(rng, resamples) for model in self.models]

        def at(levels: Floats) -> Floats:
            blocks = np.split(levels, len(parts), axis=1)
            return np.hstack([part.at(block) for part, block in zip(parts, blocks, strict=True)])

        return Limits(at, [name for part in parts for name in part.used])


class NestedStack:
    """A `Nested` model's outer resamples, side by side. Each keeps the samples' acceleration."""

    def __init__(self, fit: Fit, outer: Floats, inner: Floats) -> None:
        """`outer` is (R, Q), and `inner` is (R, B, Q)."""
        names = ("terms", "skewness", "kurtosis", "mc_error")
        self._fit = replace(
            fit, estimate=outer.ravel(), **_joined([fit] * len(outer), names, axis=0)
        )
        self._inner = inner.transpose(1, 0, 2).reshape(inner.shape[1], -1)

    def fit(self) -> Fit:
        return self._fit

    def replicates(self, rng: np.random.Generator, count: int, *, with_se: bool) -> Replicates:
        return Replicates(self._inner, None, self._fit.estimate)

    def resampled(self, rng: np.random.Generator) -> Model:
        raise TypeError("a calibration has only two levels")


def stack(models: Sequence[Model]) -> Stack:
    return StackWithOwnRule(models) if offers(models[0], OwnRule) else Stack(models)


def _joined(parts: Sequence[object], names: Sequence[str], axis: int) -> dict[str, Any]:
    columns = {name: [getattr(part, name) for part in parts] for name in names}
    return {
        name: None if arrays[0] is None else np.concatenate(arrays, axis=axis)
        for name, arrays in columns.items()
    }
