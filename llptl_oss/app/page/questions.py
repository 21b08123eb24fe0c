"""Alpha and gamma as two distances that a planner can tell.

Under exponential decay a locker loses half its appeal every ln 2 / alpha. It is ignored once it is
ln(1 + gamma) / alpha further than another.
"""

import math
from contextlib import suppress
from typing import Any

from llptl_oss import checks
from llptl_oss.app.project.scenario import Scenario
from llptl_oss.app.project.scoring import Scorer
from llptl_oss.cli.flags import Data, Model
from llptl_oss.cli.groups import called
from llptl_oss.errors import InputError
from llptl_oss.territory import units
from llptl_oss.territory.assumptions import Assumptions

NAMES = {"halving": "alpha", "detour": "gamma"}
FITTED = ("alpha", "gamma", "xi", "outside_distance", "decay", "weight_exponent", "segments")
"""The flags that would override a fit."""


def customers(scorer: Scorer, scenario: Scenario) -> Assumptions:
    """Return the numbers that are in use, or the defaults if they cannot be told."""
    with suppress(InputError):
        own = scenario.flags.keys() & {"assumptions", "alpha", "gamma", "outside_distance", "decay"}
        model = called(Model, {name: scorer.value(scenario, name) for name in own})
        given, saved = model.given(called(Data, {})), model.saved()
        return saved.assumptions(given) if saved else Assumptions(**given)
    return Assumptions()


def answers(now: Assumptions, unit: str | None) -> dict[str, str]:
    """Return the three distances in words, where each is one number."""
    if now.segments:
        return dict.fromkeys(("outside_distance", *NAMES), "by kind of customer")
    found = {"outside_distance": now.outside_distance}
    if now.decay == "exponential" and now.alpha:
        found |= {"halving": math.log(2) / now.alpha, "detour": math.log1p(now.gamma) / now.alpha}
    in_metres = {name: unit == "km" and value < 1 for name, value in found.items()}
    return {
        name: f"{1000 * value:.0f}m"
        if in_metres[name]
        else f"{value:.4g}{(unit or '') * (value < math.inf)}"
        for name, value in found.items()
    }


def flags_for(name: str, answer: str, now: Assumptions) -> dict[str, Any]:
    """Return the flags for one answer. The other distance stays as it was."""
    if not answer.strip():
        return {NAMES[name]: None}
    if now.decay != "exponential" or (name == "detour" and not now.alpha):
        raise InputError("This question is for exponential decay. Give --alpha and --gamma.")
    distance = units.quantity("The answer", answer)
    distance = checks.number(
        "The answer", distance, positive=name == "halving", infinite=name == "detour"
    )
    alpha = math.log(2) / distance if name == "halving" else now.alpha
    if name == "halving" and not now.alpha:
        return {"alpha": alpha}
    power = alpha * (distance if name == "detour" else math.log1p(now.gamma) / now.alpha)
    gamma = {"gamma": float(f"{math.expm1(power):.6g}") if power < 200 else math.inf}
    return gamma | ({"alpha": float(f"{alpha:.6g}")} if name == "halving" else {})
