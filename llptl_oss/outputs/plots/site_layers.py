"""How a map tells sites apart: kept, new and closed, or by the phase that opens them."""

from typing import NamedTuple

import numpy as np

from llptl_heuristics.runtime.arrays import BoolArray
from llptl_oss.model.internals import ground_of, instance_of
from llptl_oss.model.plan import Plan
from llptl_oss.model.plan_internals import open_mask
from llptl_oss.outputs.plots.style import COLOURS

_PHASE_COLOURS = np.array([(0xA5, 0x0F, 0x15), (0xF2, 0x6B, 0x1D), (0xFF, 0xE1, 0x6B)])
"""From the first phase, through the middle one, to the last."""


class Layer(NamedTuple):
    name: str
    label: str
    shape: str
    """A circle, square, cross or diamond, so that a print in grey tells them apart too."""
    colour: str
    mark: str = ""
    """Written on the marker where there is room."""


class SiteLayers(NamedTuple):
    layers: list[Layer]
    of_site: np.ndarray
    """Each site's place among them."""


_UNUSED = Layer("unused", "Unused", "diamond", "#ffffff")
_KEPT = Layer("kept", "Kept", "square", COLOURS["kept"])
_CLOSED = Layer("closed", "Closed", "cross", COLOURS["ink"])


def of_plan(plan: Plan) -> SiteLayers:
    is_open, today = open_mask(plan), ground_of(plan.problem).today
    if today.any():
        new = Layer("new", "New", "circle", COLOURS["open"])
        return first_of({new: is_open & ~today, _KEPT: is_open, _CLOSED: today})
    free = is_open & ~instance_of(plan.problem).rules.required
    members = {Layer("open", "Open", "circle", COLOURS["open"]): free}
    if (is_open & ~free).any():
        members[Layer("required", "Open, required", "square", COLOURS["open"])] = is_open
    return first_of(members)


def of_phases(last: Plan, networks: BoolArray) -> SiteLayers:
    """`networks` is phases × sites. A site is shown with the change that it goes through."""
    today = ground_of(last.problem).today
    steps = np.diff(np.vstack([today, networks]).astype(np.int8), axis=0)
    members = {}
    if (back := today & (steps > 0).any(axis=0)).any():
        members[Layer("back", "Closes, and opens again", "square", COLOURS["open"])] = back
    for phase, step in enumerate(steps):
        place = phase / max(len(steps) - 1, 1)
        levels = (round(np.interp(place, [0, 0.5, 1], each)) for each in _PHASE_COLOURS.T)
        colour, n = "#" + "".join(f"{level:02x}" for level in levels), str(phase + 1)
        members[Layer(f"phase{n}", f"Opens in phase {n}", "circle", colour, n)] = step > 0
    for phase, step in enumerate(steps):
        if (closing := (step < 0) & ~networks[-1]).any():
            label = f"Closes in phase {phase + 1}"
            members[_CLOSED._replace(name=f"closed{phase + 1}", label=label)] = closing
    return first_of(members | ({_KEPT: networks[-1]} if today.any() else {}))


def first_of(members: dict[Layer, BoolArray]) -> SiteLayers:
    """Put each site in the first layer that has it."""
    of_site = np.select([*members.values()], list(range(len(members))), len(members))
    return SiteLayers([*members, _UNUSED], of_site)
