"""The stages of a fit: one kind of customer, then mixtures, then the test on units left out."""

import math
from functools import partial

import numpy as np

from llptl_heuristics.runtime.arrays import FloatArray
from llptl_oss.errors import InputError, warn
from llptl_oss.fitting.likelihood.choice_sets import ChoiceSets, choice_sets
from llptl_oss.fitting.search import selection
from llptl_oss.fitting.search.contest import NAMES, Contest, Given, leaders
from llptl_oss.fitting.search.mixtures import FOLDS, Candidate
from llptl_oss.inputs.orders.order_file import Orders
from llptl_oss.territory.proximity import Effort
from llptl_oss.territory.territory import Territory

_MOST_OUT_OF_REACH = 0.05
"""The share of the orders that may be left out unasked. A few strays are in every log."""


class Run:
    """A fit under way. What it holds at any moment can be reported."""

    def __init__(
        self,
        territory: Territory,
        given: Given,
        furthest: float | None,
        effort: Effort,
    ) -> None:
        self.territory, self.given, self.furthest = territory, given, furthest
        self._effort, self._stage = effort, ""
        self._decays = [given.decay] if given.decay else ["exponential", "power"]
        self.contests: list[Contest] = []
        self.held_out: dict[str, FloatArray] = {}
        self.searched = False
        self.gain: tuple[float, float] | None = None

    def announce(self, stage: str | None = None) -> None:
        self._stage = stage or self._stage
        if self._effort.progress:
            self._effort.progress(self._stage)

    def search(self, orders: Orders, classes: int) -> None:
        self.announce("measuring distances")
        furthest = math.inf if self.furthest is None else self.furthest
        lists = partial(choice_sets, self.territory, orders, furthest, effort=self._effort)
        sets = lists()
        if sets.out_of_reach:
            self._check_reach(sets, orders.name)
        self._check_segments(sets, orders)
        for decay in self._decays:
            self.announce(f"fitting {decay} decay")
            self.contests.append(Contest(sets, decay, self.given, self.announce))
            self.contests[-1].run(lists)
        self._mix(orders, classes)
        self.searched = True
        best, held_out = leaders(self.contests), {}
        if "threshold" in best and self.contests[0].likelihood.units >= 2 * FOLDS:
            for model, contest in best.items():
                self.announce(f"testing the {NAMES[model]} model on {sets.unit}s left out")
                held_out[model] = contest.held_out(model)
        self.held_out = held_out

    def _check_reach(self, sets: ChoiceSets, name: str) -> None:
        message = (
            f"{name}: the fit leaves out {sets.out_of_reach:,.10g} of the orders, as their locker, "
            "or every locker, is out of their zone's reach: past --max-distance, not in the "
            "distance table, with no route, forbidden, or of weight 0."
        )
        share = sets.out_of_reach / (sets.out_of_reach + sets.order_count)
        if self.furthest is None and share > _MOST_OUT_OF_REACH:
            raise InputError(
                f"{message} That is {share:.0%}, which would bias it. Mend the sites or the "
                "distances. If only long trips are missing, say how long with --max-distance."
            )
        warn(message)

    def _check_segments(self, sets: ChoiceSets, orders: Orders) -> None:
        if (zoned := self.territory.zone_segment) is not None:
            used = sets.demand if sets.outside is None else sets.demand - sets.outside
            if not (found := np.bincount(zoned.index[sets.zones], used, len(zoned.names))).all():
                raise InputError(
                    f"{orders.name} has no locker order from the zones whose {zoned.column!r} is "
                    f"{zoned.names[found.argmin()]!r}, so that segment cannot be fitted. Merge it "
                    "with another."
                )

    def _mix(self, orders: Orders, classes: int) -> None:
        """Replace the contests by those of a mixture, if one is given or predicts better."""
        zoned, likelihood = self.territory.zone_segment, self.contests[0].likelihood
        given = zoned is not None or bool(orders.maybe_full.any())
        choosing = classes > 1 and orders.counts is not None and likelihood.units >= 2 * FOLDS
        if not (given or choosing):
            return
        self.announce("fitting the given mixture" if given else "looking for kinds of customer")
        family = [
            Candidate.of(each.leader, each.held, zoned, orders.maybe_full, self.announce)
            for each in self.contests
        ]
        simplest = kept = selection.ranked([each.fitted(twice=bool(zoned)) for each in family])
        if choosing:
            kept = selection.select(simplest, 1 if zoned else classes, self.announce)
        found = kept[0].far or kept[0].segments > simplest[0].segments
        if not (found or given):
            return
        contests = []
        for candidate in selection.in_the_running(kept):
            decay = candidate.likelihood.utility.decay
            self.announce(f"refining the mixture under {decay} decay")
            contests.append(Contest(candidate.likelihood.sets, decay, self.given, self.announce))
            contests[-1].run_from(candidate)
        if found:
            self.gain = selection.difference(kept[0].held_out, simplest[0].held_out)
        self.contests = contests
