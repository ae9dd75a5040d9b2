"""Properties that depend on temperature and damage. Each law serves NumPy and UFL."""

import dataclasses
import inspect
import operator
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import reduce
from itertools import pairwise
from typing import Annotated, Any, NamedTuple

import numpy as np

from fem_bioheat.errors import InputError
from fem_bioheat.physics.algebra import Values, exp, interpolate
from fem_bioheat.quantities import BODY_TEMPERATURE, Checked, OwnersValue, Quantity, Temperature

COLDEST = 150.0
"""Kelvin below which a temperature was probably meant in degrees Celsius."""


class Law(Checked):
    """A property as a function of temperature in kelvin and of the damage integral."""

    def __call__(self, temperature: Values, damage: Values = 0.0) -> Values:
        raise NotImplementedError

    @property
    def parts(self) -> Sequence["Property"]:
        """The properties that this law combines."""
        return ()

    def map_values(self, change: Callable[[float], Any]) -> "Law":
        """The same law with each coefficient replaced, by a DOLFINx Constant for instance."""
        raise NotImplementedError


@dataclass(frozen=True, kw_only=True)
class Linear(Law):
    """`value * (1 + slope * (T - at))`."""

    value: OwnersValue
    """The property at the reference temperature."""
    slope: Annotated[float, Quantity("1/K")]
    """Relative change per kelvin."""
    at: Temperature = BODY_TEMPERATURE
    """Reference temperature."""

    def check(self) -> None:
        if isinstance(self.at, int | float):
            require_kelvin(self.at, "at")

    def __call__(self, temperature: Values, damage: Values = 0.0) -> Values:
        return self.value * (1 + self.slope * (temperature - self.at))

    def given_values(self) -> float:
        return self.value

    def map_values(self, change: Callable[[float], Any]) -> Law:
        return Linear(value=change(self.value), slope=change(self.slope), at=change(self.at))


@dataclass(frozen=True)
class Table(Law):
    """Linear in temperature between rows, and constant beyond them."""

    table: Sequence[tuple[Temperature, OwnersValue]]
    """Rows of temperature and value, by rising temperature."""

    def check(self) -> None:
        require_rising(self.table, "temperatures")
        require_kelvin(self.table[-1][0], f"table.{len(self.table) - 1}")

    def __call__(self, temperature: Values, damage: Values = 0.0) -> Values:
        return interpolate(temperature, self.table)

    def given_values(self) -> list[float]:
        return [value for _, value in self.table]

    def map_values(self, change: Callable[[float], Any]) -> Law:
        return Table([(temperature, change(value)) for temperature, value in self.table])


TemperatureLaw = float | Linear | Table | Callable[..., Any]


@dataclass(frozen=True, kw_only=True)
class Blend(Law):
    """`native * exp(-damage) + damaged * (1 - exp(-damage))`."""

    native: TemperatureLaw
    """The property of undamaged tissue."""
    damaged: TemperatureLaw
    """The property of fully damaged tissue."""

    def __call__(self, temperature: Values, damage: Values = 0.0) -> Values:
        damaged = evaluate(self.damaged, temperature, damage)
        return damaged + (evaluate(self.native, temperature, damage) - damaged) * exp(-damage)

    @property
    def parts(self) -> Sequence["Property"]:
        return self.native, self.damaged

    def given_values(self) -> Sequence["Property"]:
        return self.parts

    def map_values(self, change: Callable[[float], Any]) -> Law:
        return Blend(native=map_values(self.native, change), damaged=map_values(self.damaged, change))


Property = float | Linear | Table | Blend | Callable[..., Any]
"""A number, a law, or a Python function of temperature, or of temperature and damage."""


@dataclass(frozen=True)
class Combination(Law):
    """A sum of products of properties."""

    products: Sequence[Sequence[Any]]

    def __call__(self, temperature: Values, damage: Values = 0.0) -> Values:
        rows = ([evaluate(factor, temperature, damage) for factor in row] for row in self.products)
        return reduce(operator.add, (reduce(operator.mul, row) for row in rows))

    @property
    def parts(self) -> Sequence[Property]:
        return [factor for factors in self.products for factor in factors]

    def map_values(self, change: Callable[[float], Any]) -> Law:
        return Combination([[map_values(factor, change) for factor in row] for row in self.products])


def is_constant(law: Property) -> bool:
    return not callable(law) or hasattr(law, "ufl_shape")


def evaluate(law: Any, temperature: Values = BODY_TEMPERATURE, damage: Values = 0.0) -> Values:
    if is_constant(law):
        return law
    return law(temperature, damage) if isinstance(law, Law) or arity(law) > 1 else law(temperature)


def baseline(law: Property, damage: float = 0.0) -> float:
    """The property at 37 C, by default of undamaged tissue."""
    return value_at(law, BODY_TEMPERATURE, damage)


def value_at(law: Property, temperature: float, damage: float = 0.0) -> float:
    """The property at one temperature. A user's function is promised arrays."""
    if is_constant(law):
        return float(evaluate(law))
    return float(np.ravel(evaluate(law, np.full(1, temperature), np.full(1, damage)))[0])


class Collapse(NamedTuple):
    onset: float
    """The temperature at which the law is highest."""
    steepest: float
    """The highest at which it falls fastest."""
    lowest: float
    """The value to which it falls."""


def collapse_of(law: Property) -> Collapse | None:
    """Where a law falls to under a third as the tissue heats by up to 150 K, if it does."""
    temperatures = BODY_TEMPERATURE + 0.05 * (np.arange(3000) + 0.5)
    values = np.broadcast_to(evaluate(law, temperatures, np.zeros(3000)), 3000)
    top, falls = int(np.argmax(values)), -np.diff(values)
    if not 0 < values[top:].min() < values[top] / 3:
        return None
    steepest = temperatures[np.flatnonzero(falls >= 0.99 * falls.max())[-1] + 1]
    return Collapse(temperatures[top], steepest, values[top:].min())


def check_function(law: Any) -> None:
    """Try a law on arrays, so that a function written for one number fails here and not in a solve."""
    if is_constant(law):
        return
    try:
        values = evaluate(law, np.full(2, BODY_TEMPERATURE), np.zeros(2))
        finite = np.isfinite(np.broadcast_to(values, 2)).all()
    except (TypeError, ValueError) as error:
        cause = "must take and return NumPy arrays: use np.where for `if`, and np.exp for math.exp"
        raise InputError(f"{cause} ({error})") from error
    if not finite:
        raise InputError("is not a finite number at 37 C")


def product(*factors: Any) -> Property:
    """The product of properties, as a plain number, line or table where it is one."""
    scale, laws = 1.0, []
    for factor in factors:
        if is_constant(factor):
            scale *= factor
        else:
            laws.append(factor)
    if not laws or scale == 0:
        return scale
    if len(laws) == 1 and isinstance(laws[0], Linear):
        return dataclasses.replace(laws[0], value=scale * laws[0].value)
    if len(laws) == 1 and isinstance(laws[0], Table):
        return laws[0].map_values(lambda value: scale * value)
    return Combination([[scale, *laws]])


def total(*terms: Any) -> Property:
    """The sum of properties."""
    present = [term for term in terms if not is_constant(term) or term != 0]
    if len(present) == 1:
        return present[0]
    return sum(present, 0.0) if all(map(is_constant, present)) else Combination([[term] for term in present])


def depends_on_damage(law: Property) -> bool:
    if isinstance(law, Law):
        return isinstance(law, Blend) or any(map(depends_on_damage, law.parts))
    return callable(law) and not is_constant(law) and arity(law) > 1


def depends_on_temperature(law: Property) -> bool:
    if isinstance(law, Blend | Combination):
        return any(map(depends_on_temperature, law.parts))
    return not (is_constant(law) or hasattr(law, "of_damage_alone"))


def of_damage_alone[F](function: F) -> F:
    """Marks a law, so that it is not evaluated again when only the temperature has changed."""
    vars(function)["of_damage_alone"] = True
    return function


def map_values(law: Any, change: Callable[[float], Any]) -> Any:
    if isinstance(law, Law):
        return law.map_values(change)
    return change(law) if is_constant(law) else law


def arity(function: Callable[..., Any]) -> int:
    """How many arguments a user's function requires."""
    code = getattr(function, "__code__", None)
    if code is not None and inspect.isfunction(function):
        return code.co_argcount - len(function.__defaults__ or ())
    try:
        parameters = inspect.signature(function).parameters.values()
    except ValueError:
        return 1
    positional = (inspect.Parameter.POSITIONAL_ONLY, inspect.Parameter.POSITIONAL_OR_KEYWORD)
    return sum(p.kind in positional and p.default is p.empty for p in parameters)


def require_rising(rows: Sequence[Sequence[float]], what: str) -> None:
    if len(rows) == 0:
        raise InputError("needs at least one row", "table")
    for index, (before, after) in enumerate(pairwise(rows), start=1):
        if after[0] <= before[0]:
            raise InputError(f"the {what} must rise from row to row", f"table.{index}")


def require_kelvin(temperature: float | None, place: str) -> None:
    if temperature is not None and temperature < COLDEST:
        cause = f"{temperature:g} K is far below any tissue's temperature; did you mean {temperature:g} degC?"
        raise InputError(cause, place)
