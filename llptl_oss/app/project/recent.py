"""Keeping what was slow to work out, with the warnings or the error that came with it."""

import warnings
from collections.abc import Callable
from typing import Any, TypeVar

from llptl_oss.errors import InputError, InputWarning, warn

Value = TypeVar("Value")


def with_warnings(make: Callable[[], Value]) -> tuple[Value, list[str]]:
    """Python's warnings are global, so only one thread at a time may call this."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", InputWarning)
        value = make()
    return value, [*dict.fromkeys(str(w.message) for w in caught if w.category is InputWarning)]


class Recent:
    def __init__(self, most: int) -> None:
        self._most, self._kept = most, dict[Any, Any]()

    def get(self, key: object, make: Callable[[], Value]) -> Value:
        """Do as `make` does, or did under this key."""
        try:
            outcome = self._kept.pop(key, None) or with_warnings(make)
        except InputError as error:
            outcome = error
        self._kept = dict([*self._kept.items(), (key, outcome)][-self._most :])
        if isinstance(outcome, InputError):
            raise outcome.with_traceback(None)
        for message in outcome[1]:
            warn(message)
        return outcome[0]
