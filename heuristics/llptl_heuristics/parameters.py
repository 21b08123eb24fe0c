"""What is worth tuning, in one record.

Work is counted in operations, of which one takes roughly a nanosecond.
"""

from dataclasses import dataclass


@dataclass(frozen=True)
class Parameters:
    least_share: float = 0.1
    """Of a phase's work, for each task. More is wasted on idle tasks; less overlooks late ones."""
    plan_weight: float = 30.0
    """A better plan counts this many times as much as a bound that falls as far."""
    turn: float = 2.5e8
    """The work of a turn, where a task can choose. Shorter ones cost more to start and stop."""
    steps: int = 24
    """Of levels or prices between two bounds. Fewer make the bounds a large part of the work."""
    settled: float = 0.05
    """A bound has settled once a turn closes less than this of its gap, and the next one starts."""
    slack: float = 0.04
    """The part of the gap that a shortcut may cost: a short list, or a search cut short."""
    hope: float = 0.003
    """Of the gap: what any task is taken to have closed lately, so that idle ones share alike."""
    narrow: float = 1.5
    """The tree starts at a gap of so many typical sites. It grows exponentially with that."""
    idle_rounds: int = 14
    """A search with nothing beside it ends after so many rounds in a row with no better plan."""
    few_sites: int = 12
    """With so few sites undecided, all plans are ranked. Each more doubles that work."""
    near_sites: int = 24
    """So many of a zone's sites are first kept apart from the far ones. More is slower."""
    most_bits: int = 22
    """The most sites for which every way of opening them is listed. Each doubles the memory."""
    most_entries: int = 10_000_000
    """Of a table that a method may do without, or cut short. This trades memory for speed."""


PARAMETERS = Parameters()
