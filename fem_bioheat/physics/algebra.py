"""Elementary functions that take NumPy arrays and UFL expressions alike, so that a law is written once."""

from collections.abc import Sequence
from itertools import pairwise
from typing import Any

import numpy as np

Values = Any
"""A number, a NumPy array or a UFL expression."""


def is_symbolic(*values: Values) -> bool:
    return any(hasattr(value, "ufl_shape") for value in values)


def _ufl() -> Any:
    import ufl

    return ufl


def exp(x: Values) -> Values:
    return _ufl().exp(x) if is_symbolic(x) else np.exp(x)


def sqrt(x: Values) -> Values:
    return _ufl().sqrt(x) if is_symbolic(x) else np.sqrt(x)


def clip(x: Values, low: float, high: float) -> Values:
    if is_symbolic(x):
        return _ufl().max_value(_ufl().min_value(x, high), low)
    return np.asarray(x).clip(low, high)


def if_below(x: Values, limit: float, below: Values, otherwise: Values) -> Values:
    if is_symbolic(x):
        return _ufl().conditional(_ufl().lt(x, limit), below, otherwise)
    return np.where(x < limit, below, otherwise)


def interpolate(x: Values, rows: Sequence[Sequence[Values]]) -> Values:
    """Linear between ascending (x, y) rows and constant beyond them."""
    if not is_symbolic(x):
        return np.interp(x, *np.transpose(rows))
    ramps = ((y1 - y0) / (x1 - x0) * (clip(x, x0, x1) - x0) for (x0, y0), (x1, y1) in pairwise(rows))
    return sum(ramps, start=rows[0][1])
