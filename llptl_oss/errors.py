"""The package's error and warning types."""

import warnings


class InputError(ValueError):
    """Input that cannot be used. The message names the place, the cause and the cure."""


class InputWarning(UserWarning):
    """Input that can be used but may not be what was meant."""


def warn(message: str) -> None:
    """Say what was done with the input. Where a number would probably be wrong, raise instead."""
    warnings.warn(message, InputWarning, stacklevel=3)
