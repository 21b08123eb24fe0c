"""How one kind of customer chooses."""

from dataclasses import dataclass
from typing import Any, Generic, TypeVar

from llptl_oss import checks
from llptl_oss.errors import InputError
from llptl_oss.territory import units

DECAYS = ("exponential", "power")

_Value = TypeVar("_Value")


class Distance(Generic[_Value]):
    """A field that may be given as text with a unit, and always holds a number."""

    def __init__(self, default: _Value) -> None:
        self._default = default

    def __set_name__(self, owner: type, name: str) -> None:
        self._name = name

    def __get__(self, instance: Any, owner: type | None = None) -> _Value:
        return self._default if instance is None else vars(instance)[self._name]

    def __set__(self, instance: Any, value: _Value | str) -> None:
        vars(instance)[self._name] = units.quantity(self._name, value)


class Placeholder(float):
    """A number from the paper, standing where the user gave none."""


_ONE: float = Placeholder(1)


@dataclass(frozen=True, kw_only=True)
class Customers:
    """The parameters of the threshold Luce model, and what a zone may be offered."""

    gamma: float = 2.0
    alpha: float = _ONE
    xi: float = _ONE
    outside_distance: Distance[float] = Distance(_ONE)
    decay: str = "exponential"
    weight_exponent: float = 1.0
    max_distance: Distance[float | None] = Distance(None)
    restricted: bool = True
    max_offered: int | None = None

    def __post_init__(self) -> None:
        checks.number("gamma", self.gamma, infinite=True)
        checks.one_of("decay", self.decay, DECAYS)
        for name in ("alpha", "xi", "outside_distance", "weight_exponent"):
            checks.bounded(name, getattr(self, name))
        if self.decay == "power" and self.outside_distance < 1 / checks.LARGEST:
            raise InputError("Power decay needs an outside_distance above 0.")
        if self.max_distance is not None:
            checks.number("max_distance", self.max_distance, infinite=True)
        if self.max_offered is not None:
            checks.whole_number("max_offered", self.max_offered, 1)
