"""What is known before branching starts: sites that can be fixed, and cuts."""

from typing import NamedTuple

from llptl_heuristics.arrays import BoolArray
from llptl_heuristics.cuts import Cuts


class Root(NamedTuple):
    """Every plan with profit above `cutoff` opens `required`, avoids `forbidden`, obeys `cuts`.

    The best known plan need not. So a bound found on the reduced problem holds for the whole
    one only after it is raised to `cutoff`.
    """

    required: BoolArray
    forbidden: BoolArray
    cuts: Cuts
    cutoff: float
