"""The package's error and warning types."""


class InputError(ValueError):
    """Input that cannot be used. The message names the place and the cause."""


class InputWarning(UserWarning):
    """Input that can be used but may not be what was meant."""
