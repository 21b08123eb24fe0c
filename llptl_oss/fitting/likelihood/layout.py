"""The arrays that the compiled pass over the zones reads and fills."""

from typing import NamedTuple

from llptl_heuristics.runtime.arrays import FloatArray, IndexArray


class Options(NamedTuple):
    """Pairs of a zone and an option. The locker after the last stands for the outside option."""

    start: IndexArray
    """Where each zone's pairs begin."""
    locker: IndexArray
    closeness: FloatArray
    size: FloatArray
    number: FloatArray


class Queries(NamedTuple):
    """The options whose probability is wanted, each as a mean over some periods of its zone."""

    options: Options
    """`number` is the orders that each had or, if `expected`, the orders that could have."""
    unit: IndexArray
    """Whose sums each adds to."""
    expected: bool
    start: IndexArray
    """Where each zone's periods begin, in the arrays below."""
    period: IndexArray
    first: IndexArray
    stop: IndexArray
    """The options that the period counts towards."""
    weight: FloatArray


class Offer(NamedTuple):
    """When each locker, and lastly the outside option, could be chosen."""

    dated: bool
    opens: IndexArray
    closes: IndexArray
    """The first period in which it is open, and the first in which it no longer is."""
    time: FloatArray
    """The part of the time for which it had room. Each zone's list falls in this."""
    time_slope: FloatArray
    """The derivative of that in `FULL`."""
    far_use: FloatArray
    far_total: FloatArray
    """For each period, the sum of `far_use` over the open lockers."""
    far_reach: FloatArray
    """For each zone, the part of that which is in its reach. Orders to the rest were left out."""


class Customers(NamedTuple):
    parameters: FloatArray
    places: IndexArray
    """For each group of zones, the places of the parameters that apply there."""
    group: IndexArray
    outside: FloatArray
    """Zones × the segments of one: the outside option's utility, then its three slopes."""
    outside_share: float
    softness: float
    """`near` falls from 1 to 0 over this part of the threshold, on either side of it."""


class Sums(NamedTuple):
    value: FloatArray
    """By unit: the log-likelihood or, for queries that are `expected`, the orders."""
    slope: FloatArray
    information: FloatArray
    """Its lower triangle."""
    from_home: FloatArray
    far: FloatArray
    """By query: the two parts of a locker's probability."""


class Scratch(NamedTuple):
    """For one zone: by locker on its list, and then by query."""

    utility: FloatArray
    attraction: FloatArray
    query_utility: FloatArray
    query_attraction: FloatArray
    underflow: FloatArray
    slope: FloatArray
