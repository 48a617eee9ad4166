"""One description per parameter, which operators, modifiers, flags and preset checks all use."""

import math
from dataclasses import field, fields
from numbers import Integral, Real
from typing import Any, Literal, NamedTuple

from ..errors import RefineError

Kind = Literal["bool", "int", "float", "vector", "choice", "text"]


class Choice(NamedTuple):
    value: str
    label: str
    tooltip: str


class Parameter(NamedTuple):
    name: str
    kind: Kind
    default: Any
    label: str
    tooltip: str
    minimum: float = -math.inf
    maximum: float = math.inf
    # The range that a slider offers, where it is narrower than the allowed one.
    soft_range: tuple[float, float] | None = None
    excludes_minimum: bool = False
    excludes_maximum: bool = False
    choices: tuple[Choice, ...] = ()
    unit: Literal["", "length", "angle"] = ""
    # Set where None is a value: what the field shows while its ``use_<name>`` switch is off.
    placeholder: Any = None
    # (other parameter, its values): this one has an effect only then.
    only_when: tuple[str, tuple[Any, ...]] | None = None
    # The sub-panel that holds it; empty for the main one.
    panel: str = ""
    # A better starting value that menu entries pass. Scripts and saved files keep `default`.
    from_menus: Any = None

    @property
    def optional(self) -> bool:
        return self.placeholder is not None

    def check(self, value: Any) -> Any:
        """Return `value` as a plain Python value, or raise an error that says what is allowed."""
        if value is None and self.optional:
            return None
        if getattr(value, "shape", None) == ():
            value = value.item()
        if self.kind == "bool" and isinstance(value, bool):
            return value
        if self.kind == "text" and isinstance(value, str):
            return value
        if self.kind == "choice" and isinstance(value, str):
            if value.lower() in (choice.value for choice in self.choices):
                return value.lower()
        if self.kind == "int" and isinstance(value, Integral) and self._allows(value):
            return int(value)
        if self.kind == "float" and self._allows(value):
            return float(value)
        if self.kind == "vector" and hasattr(value, "__len__") and len(value) == 3:
            if all(self._allows(item) for item in value):
                return tuple(float(item) for item in value)
        raise RefineError(f"{self.name} is {value!r}. Give {self.allowed}.")

    @property
    def allowed(self) -> str:
        """The allowed values, in words."""
        if self.kind == "choice":
            return "one of " + ", ".join(repr(choice.value) for choice in self.choices)
        noun = {
            "bool": "true or false",
            "text": "a text",
            "int": "a whole number",
            "float": "a finite number",
            "vector": "three finite numbers",
        }[self.kind]
        limits = []
        if math.isfinite(self.minimum):
            limits.append(f"{'above' if self.excludes_minimum else 'at least'} {self.minimum:g}")
        if math.isfinite(self.maximum):
            limits.append(f"{'below' if self.excludes_maximum else 'at most'} {self.maximum:g}")
        return f"{noun}, {' and '.join(limits)}" if limits else noun

    def _allows(self, value: Any) -> bool:
        if isinstance(value, bool) or not isinstance(value, Real):
            return False
        number = float(value)
        above = number > self.minimum if self.excludes_minimum else number >= self.minimum
        below = number < self.maximum if self.excludes_maximum else number <= self.maximum
        return math.isfinite(number) and above and below


class Scheme:
    """Compares, hashes and prints a dataclass by its fields. Generating these three for each
    scheme would take a sixth of the time that enabling the extension takes."""

    def __eq__(self, other: object) -> bool:
        return vars(self) == vars(other) if type(other) is type(self) else NotImplemented

    def __hash__(self) -> int:
        return hash(frozenset(vars(self).items()))

    def __repr__(self) -> str:
        listed = ", ".join(f"{name}={value!r}" for name, value in vars(self).items())
        return f"{type(self).__qualname__}({listed})"


def described(kind: Kind, default: Any, label: str, tooltip: str, **details: Any) -> Any:
    """A field of a scheme's dataclass, with its description."""
    description = {"kind": kind, "label": label, "tooltip": tooltip, **details}
    return field(default=default, metadata=description)


def parameters_of(scheme: Any) -> tuple[Parameter, ...]:
    """The described fields of a scheme or its class."""
    return tuple(
        Parameter(name=item.name, default=item.default, **item.metadata)
        for item in fields(scheme)
        if item.metadata
    )


def check_fields(scheme: Any, skip: tuple[str, ...] = ()) -> None:
    """Check and normalise a frozen scheme's fields; for its ``__post_init__``."""
    for parameter in parameters_of(scheme):
        if parameter.name not in skip:
            value = parameter.check(getattr(scheme, parameter.name))
            object.__setattr__(scheme, parameter.name, value)


def parse_rows(text: str, what: str) -> list[list[float]]:
    """Rows of numbers or fractions, with semicolons between the rows. `what` names them."""

    def number(word: str) -> float:
        numerator, slash, denominator = word.partition("/")
        try:
            return float(numerator) / (float(denominator) if slash else 1.0)
        except (ValueError, ZeroDivisionError):
            raise RefineError(
                f"{what} hold {word!r}, which is no number. Write numbers or fractions such "
                "as -1/16, with a semicolon after each row."
            ) from None

    rows = (row.replace(",", " ").split() for row in text.split(";"))
    return [[number(word) for word in row] for row in rows if row]
