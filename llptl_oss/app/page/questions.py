"""Alpha and gamma as two distances that a planner can tell.

Under exponential decay a locker loses half its appeal every ln 2 / alpha. It is ignored once it is
ln(1 + gamma) / alpha further than another.
"""

import math
from contextlib import suppress
from typing import Any

from llptl_oss import checks
from llptl_oss.app.project.recent import with_warnings
from llptl_oss.app.project.scenario import Scenario
from llptl_oss.app.project.scoring import Scorer
from llptl_oss.cli.flags import Data, Model
from llptl_oss.cli.groups import called
from llptl_oss.errors import InputError
from llptl_oss.territory import units
from llptl_oss.territory.assumptions import Assumptions
from llptl_oss.territory.scales import check_distance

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


def flags_for(name: str, answer: str, scorer: Scorer, scenario: Scenario) -> dict[str, Any]:
    """Return the flags for one answer. A detour that has been given stays the same distance."""
    now = customers(scorer, scenario)
    if not answer.strip():
        return {NAMES[name]: None}
    if now.decay != "exponential" or not (now.alpha or name == "halving"):
        raise InputError("This question is for exponential decay. Give --alpha and --gamma.")
    distance = units.quantity("The answer", answer)
    if territory := with_warnings(lambda: scorer.places(scenario))[0]:
        check_distance(territory, "The answer", distance, decisive=True)
    if name == "detour":
        return _gamma(now.alpha * checks.number("The answer", distance, infinite=True))
    alpha = math.log(2) / checks.number("The answer", distance, positive=True)
    has_detour = now.alpha and "gamma" in scenario.flags
    gamma = _gamma(alpha * math.log1p(now.gamma) / now.alpha) if has_detour else {}
    return gamma | {"alpha": float(f"{alpha:.6g}")}


def _gamma(power: float) -> dict[str, float]:
    return {"gamma": float(f"{math.expm1(power):.6g}") if power < 200 else math.inf}
