"""What a plan's figures must be read with."""

from collections.abc import Sequence

PLACEHOLDERS = (
    "These customers are placeholders. They choose by the paper's numbers, so the figures may be "
    "far off. To give your own, run llptl fit and add --assumptions fit.json, or set --alpha and "
    "--outside-distance."
)
"""Saved plans hold this sentence, and are known by it when they are read again."""


def leading(cautions: Sequence[str]) -> list[str]:
    """Return those that come before all else, as no figure can be trusted without them."""
    return [caution for caution in cautions if caution == PLACEHOLDERS]


def following(cautions: Sequence[str]) -> list[str]:
    return [caution for caution in cautions if caution != PLACEHOLDERS]
