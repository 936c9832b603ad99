"""The operators that Euclidean numbers and their arrays share."""

import operator
from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any

import numpy as np

from resamp.euclid.errors import EuclidError

_UNARY = {"exp": "exp", "log": "log", "sqrt": "sqrt", "absolute": "__abs__", "negative": "__neg__"}
_BINARY = {
    "add": ("__add__", "__radd__"),
    "subtract": ("__sub__", "__rsub__"),
    "multiply": ("__mul__", "__rmul__"),
    "divide": ("__truediv__", "__rtruediv__"),
    "power": ("__pow__", "__rpow__"),
    "less": ("__lt__", "__gt__"),
    "less_equal": ("__le__", "__ge__"),
    "greater": ("__gt__", "__lt__"),
    "greater_equal": ("__ge__", "__le__"),
    "equal": ("__eq__", "__eq__"),
    "not_equal": ("__ne__", "__ne__"),
}


class Arithmetic(ABC):
    """A base class that derives the other operators from +, ×, powers, exp, log and the sign."""

    @abstractmethod
    def _constant(self, value: Any) -> Any:
        """A real number, or an array of them, as an exact Euclidean one."""

    @abstractmethod
    def __add__(self, other: Any) -> Any: ...

    @abstractmethod
    def __mul__(self, other: Any) -> Any: ...

    @abstractmethod
    def _power(self, exponent: float) -> Any: ...

    @abstractmethod
    def exp(self) -> Any: ...

    @abstractmethod
    def log(self) -> Any: ...

    def sign(self) -> Any:
        """The number's sign: -1, 0 or 1."""
        raise EuclidError("this quantity has no single sign.")

    def sqrt(self) -> Any:
        return self._power(0.5)

    def __neg__(self) -> Any:
        return self * -1

    def __pos__(self) -> Any:
        return self

    def __abs__(self) -> Any:
        return self * self.sign()

    def __radd__(self, other: Any) -> Any:
        return self.__add__(other)

    def __sub__(self, other: Any) -> Any:
        return self + -other

    def __rsub__(self, other: Any) -> Any:
        return -self + other

    def __rmul__(self, other: Any) -> Any:
        return self.__mul__(other)

    def __truediv__(self, other: Any) -> Any:
        return self * (other**-1 if isinstance(other, Arithmetic) else self._constant(other) ** -1)

    def __rtruediv__(self, other: Any) -> Any:
        return self._power(-1.0) * other

    def __pow__(self, exponent: Any) -> Any:
        real = exponent._real() if isinstance(exponent, Arithmetic) else exponent
        if real is not None and np.ndim(real) == 0:
            return self._power(float(real))
        return (self.log() * exponent).exp()

    def __rpow__(self, base: Any) -> Any:
        return self._constant(base) ** self

    def _real(self) -> float | None:
        """The value, if it is one real number."""
        return None

    def _big_o(self) -> Any:
        """An unknown number of this one's order, if it has an order."""
        return None

    def _compare(self, other: Any, test: Callable[[Any, Any], Any]) -> Any:
        return test(0 * self.sign() if other is self else (self - other).sign(), 0)

    def __lt__(self, other: Any) -> Any:
        return self._compare(other, operator.lt)

    def __le__(self, other: Any) -> Any:
        return self._compare(other, operator.le)

    def __gt__(self, other: Any) -> Any:
        return self._compare(other, operator.gt)

    def __ge__(self, other: Any) -> Any:
        return self._compare(other, operator.ge)

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *inputs: Any, **options: Any) -> Any:
        """Let NumPy's functions, as in `np.exp(x)` and `array * x`, give Euclidean numbers."""
        if method != "__call__" or options or ufunc.__name__ not in {*_UNARY, *_BINARY}:
            return NotImplemented
        if len(inputs) == 1:
            return getattr(self, _UNARY[ufunc.__name__])()
        reflected = inputs[0] is not self
        return getattr(self, _BINARY[ufunc.__name__][reflected])(inputs[not reflected])
