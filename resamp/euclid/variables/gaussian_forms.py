"""Exact moments of sums and products of correlated normal and lognormal variables.

Each is a sum of terms c × D1^k1 D2^k2 ... × exp(a1 D1 + a2 D2 + ...), where the D are the
centred normals beneath the variables. Such sums are closed under + and ×.
"""

from collections.abc import Sequence
from itertools import combinations_with_replacement
from numbers import Real
from typing import Any

from resamp.euclid.arithmetic import Arithmetic
from resamp.euclid.errors import EuclidError
from resamp.euclid.exponentials import ExpSum
from resamp.euclid.numbers import Ban, expm1

MAX_TERMS = 30
MAX_POWER = 6
Powers = tuple[int, ...]
Tilt = tuple[float, ...]
Covariance = Sequence[Sequence[Ban]]


class GaussianForm(Arithmetic):
    """A formula of normal variables, multiplied out into terms c × D^k × exp(a D).

    `terms` maps each term's powers k and tilts a to its coefficient c.
    """

    def __init__(self, terms: dict[tuple[Powers, Tilt], Any]) -> None:
        if len(terms) > MAX_TERMS or any(sum(powers) > MAX_POWER for powers, _ in terms):
            raise EuclidError(
                f"multiplied out, a formula may have {MAX_TERMS} terms, each with at most "
                f"{MAX_POWER} normal factors, and this has more."
            )
        self.terms = terms
        self.size = len(next(iter(terms))[0])

    @staticmethod
    def centred(place: int, size: int) -> "GaussianForm":
        """The normal at `place` among `size` of them, less its mean."""
        powers = tuple(int(other == place) for other in range(size))
        return GaussianForm({(powers, (0.0,) * size): Ban(1, degree=0)})

    @property
    def is_lognormal(self) -> bool:
        return len(self.terms) == 1 and not any(next(iter(self.terms))[0])

    def _like(self, other: Any) -> "GaussianForm":
        if isinstance(other, Real | Ban | ExpSum):
            return GaussianForm({((0,) * self.size, (0.0,) * self.size): Ban(1, degree=0) * other})
        assert isinstance(other, GaussianForm)
        return other

    def _constant(self, value: Any) -> Ban:
        return Ban(value, degree=0)

    def __add__(self, other: Any) -> "GaussianForm":
        return _gathered([*self.terms.items(), *self._like(other).terms.items()])

    def __mul__(self, other: Any) -> "GaussianForm":
        return _gathered(
            [
                ((_plus(p, q), _plus(a, b)), c * d)
                for (p, a), c in self.terms.items()
                for (q, b), d in self._like(other).terms.items()
            ]
        )

    def _power(self, exponent: float) -> "GaussianForm":
        if self.is_lognormal:
            (((powers, tilt), factor),) = self.terms.items()
            return GaussianForm({(powers, tuple(exponent * a for a in tilt)): factor**exponent})
        if not (exponent.is_integer() and 0 <= exponent <= MAX_TERMS):
            raise _no_closed_form(f"the power {exponent:g} (or a quotient) of a normal or a sum")
        result = self._like(1)
        for _ in range(int(exponent)):
            result = result * self
        return result

    def exp(self) -> "GaussianForm":
        tilt, factor = [0.0] * self.size, Ban(1, degree=0)
        for (powers, inner), c in self.terms.items():
            if not any(powers) and not any(inner):
                factor = c.exp()
            elif sum(powers) == 1 and not any(inner) and c._real() is not None:
                tilt[powers.index(1)] = c._real()
            else:
                raise _no_closed_form("exp of anything but real multiples of normals")
        return GaussianForm({((0,) * self.size, tuple(tilt)): factor})

    def log(self) -> Any:
        if not self.is_lognormal:
            raise _no_closed_form("the logarithm of anything but a product of lognormals")
        (((_, tilt), factor),) = self.terms.items()
        parts = (a * self.centred(place, self.size) for place, a in enumerate(tilt) if a)
        return sum(parts, self._like(factor.log()))

    def sign(self) -> Any:
        raise _no_closed_form("abs, max, min or a comparison of random variables")

    def moments(self, covariance: Covariance) -> tuple[Any, Any]:
        """The formula's mean and variance, given the covariance C of its normals.

        Weighting by exp(a·D) multiplies by exp(a C a / 2) and moves the mean of D to C a.
        The variance is summed term by term, so that a large mean cannot swamp it.
        """
        terms = []
        for (powers, tilt), factor in self.terms.items():
            shift = [_dot(tilt, row) for row in covariance]
            weight = factor * (_dot(tilt, shift) / 2).exp()
            terms.append((powers, tilt, shift, weight, _product_mean(powers, shift, covariance)))
        mean = sum(weight * expected for *_, weight, expected in terms)
        variance = 0
        for left, right in combinations_with_replacement(terms, 2):
            (p, a, s, v, m), (q, _, t, w, n) = left, right
            joint = _product_mean(_plus(p, q), _plus(s, t), covariance)
            part = v * w * (expm1(_dot(a, t)) * joint + (joint - m * n))
            variance += part if left is right else 2 * part
        return mean, variance


def _product_mean(powers: Powers, means: Sequence[Ban], covariance: Covariance) -> Ban:
    """E[D1^k1 D2^k2 ...] by Stein's identity: E[Di f] = mean_i E[f] + Σ C_ij E[∂f/∂Dj]."""
    known = {(0,) * len(powers): Ban(1, degree=0)}

    def less(of: Powers, place: int) -> Powers:
        return (*of[:place], of[place] - 1, *of[place + 1 :])

    def expected(of: Powers) -> Ban:
        if of not in known:
            i = next(place for place, power in enumerate(of) if power)
            rest = less(of, i)
            known[of] = sum(
                (k * covariance[i][j] * expected(less(rest, j)) for j, k in enumerate(rest) if k),
                means[i] * expected(rest),
            )
        return known[of]

    return expected(powers)


def _dot(weights: Tilt, numbers: Sequence[Ban]) -> Ban:
    parts = (a * number for a, number in zip(weights, numbers, strict=True) if a)
    return sum(parts, Ban(0, degree=numbers[0].degree))


def _plus(left: Sequence[Any], right: Sequence[Any]) -> tuple[Any, ...]:
    return tuple(a + b for a, b in zip(left, right, strict=True))


def _gathered(items: list[tuple[tuple[Powers, Tilt], Any]]) -> GaussianForm:
    terms: dict[tuple[Powers, Tilt], Any] = {}
    for key, factor in items:
        terms[key] = terms[key] + factor if key in terms else factor
    return GaussianForm(terms)


def _no_closed_form(what: str) -> EuclidError:
    return EuclidError(
        f"no formula is known here for the moments of {what}. Variables may be added and "
        "multiplied; lognormals may also be divided and raised to real powers."
    )
