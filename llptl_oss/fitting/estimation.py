"""`fit`: from a territory and its orders to a `Fit`."""

import math
import time
import warnings
from collections.abc import Callable, Iterable
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from llptl_heuristics.runtime.arrays import FloatArray
from llptl_oss import checks
from llptl_oss.errors import InputError, InputWarning
from llptl_oss.fitting import diagnostics, goodness, model_table, selection
from llptl_oss.fitting.choice_sets import ChoiceSets, choice_sets
from llptl_oss.fitting.contest import Contest, Given
from llptl_oss.fitting.findings import Fit
from llptl_oss.fitting.intervals import Region
from llptl_oss.fitting.judgement import judge
from llptl_oss.fitting.mixtures import FOLDS, Candidate
from llptl_oss.fitting.probabilities import FULL
from llptl_oss.fitting.profile import STEP_CUTOFF
from llptl_oss.inputs.formats.sources import Source
from llptl_oss.inputs.orders.order_file import Layout, read_orders
from llptl_oss.inputs.orders.tally import Orders
from llptl_oss.territory.assumptions import Assumptions
from llptl_oss.territory.proximity import Effort, checked_effort
from llptl_oss.territory.scales import check_distances, distance_unit, travel_of
from llptl_oss.territory.territory import Territory

_USUAL_CLASSES, _MOST_CLASSES = 3, 8


def fit(
    territory: Territory,
    orders: Source,
    *,
    gamma: float | None = None,
    alpha: float | None = None,
    outside_distance: float | str | None = None,
    decay: str | None = None,
    weight_exponent: float | None = None,
    max_distance: float | str | None = None,
    outside_label: str | Iterable[str] | None = None,
    rest_outside: bool = False,
    order_zone: str | None = None,
    order_site: str | None = None,
    order_count: str | None = None,
    order_coordinates: str | None = None,
    order_date: str | None = None,
    site_opened: str | None = None,
    site_closed: str | None = None,
    max_segments: int | None = None,
    crs: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    threads: int = 1,
    progress: Callable[[str], None] | None = None,
) -> Fit:
    """Estimate how customers choose, by maximum likelihood. docs/fitting.md has the method.

    Args:
        territory: The zones, the lockers that customers could use, and any rivals. If it was
            read with `zone_segment`, each segment is fitted; with `site_capacity`, a locker that
            filled up was not always on offer.
        orders: A file or frame with the columns zone and site, one order a row; the same with a
            count; or site and count alone, as totals. Coordinates may stand in for the zone.
        gamma, alpha, outside_distance, decay, weight_exponent: Each is held fixed if given.
        max_distance: Lockers further than this are out of reach, and orders to them left out.
        outside_label: Sites that mean the outside option, besides "home" and an empty cell.
        rest_outside: The rest of each zone's demand took the outside option.
        order_zone, order_site, order_count, order_coordinates: Headers that are not found by
            themselves. "none" leaves a column out.
        order_date, site_opened, site_closed: Headers of dates, in the orders and in the
            territory's sites. An order saw only the lockers that were open on its day.
        max_segments: The most kinds of customer to look for: 3, or 1 if gamma or alpha is held.
            At 1, no far share is looked for either.
        crs, decimal, encoding: For `orders`, as in `read_territory`.
        threads: For routing along streets.
        progress: Called often, with the stage in words.

    Ctrl-C returns the best fit so far, with the status "interrupted", if there is one yet.
    """
    started = time.perf_counter()
    if not isinstance(territory, Territory):
        kind = type(territory).__name__
        raise InputError(f"A fit needs a Territory, from read_territory or dataset, not a {kind}.")
    if territory.dominance:
        raise InputError("Past customers saw every locker, so a fit cannot use --dominance.")
    given, furthest = _checked(
        territory, Given(gamma, alpha, None, decay, weight_exponent), outside_distance, max_distance
    )
    if max_segments is None:
        max_segments = _USUAL_CLASSES if gamma is None and alpha is None else 1
    if (classes := checks.whole_number("max_segments", max_segments, 1)) > _MOST_CLASSES:
        raise InputError(f"max_segments must be at most {_MOST_CLASSES}, not {classes}.")
    run = _Run(territory, given, furthest, checked_effort(threads, progress))
    run.announce("reading the orders")
    columns = order_zone, order_site, order_count, order_coordinates
    dates = order_date, site_opened, site_closed
    layout = Layout(*columns, outside_label, rest_outside, crs, decimal, encoding, *dates)
    counted = read_orders(orders, territory, layout)
    try:
        run.search(counted, classes)
    except KeyboardInterrupt:
        if not model_table.leaders(run.contests):
            raise
        return run.findings(counted, "interrupted", started)
    return run.findings(counted, "fitted", started)


def _checked(
    territory: Territory, given: Given, outside: float | str | None, furthest: float | str | None
) -> tuple[Given, float | None]:
    named: dict[str, Any] = given._asdict() | {
        "outside_distance": outside,
        "max_distance": furthest,
    }
    assumptions = Assumptions(**{name: v for name, v in named.items() if v is not None})
    check_distances(territory, assumptions)
    if given.alpha is not None:
        checks.number("alpha", given.alpha, positive=True)
    if outside is not None:
        given = given._replace(outside_distance=float(assumptions.outside_distance))
        if not assumptions.outside_distance:  # which power decay cannot have
            given = given._replace(decay="exponential")
    return given, assumptions.max_distance


class _Run:
    """A fit under way. What it holds at any moment can be reported."""

    def __init__(
        self,
        territory: Territory,
        given: Given,
        furthest: float | None,
        effort: Effort,
    ) -> None:
        self._territory, self._given, self._furthest = territory, given, furthest
        self._effort, self._stage = effort, ""
        self._decays = [given.decay] if given.decay else ["exponential", "power"]
        self.contests: list[Contest] = []
        self._held_out: dict[str, FloatArray] = {}
        self._searched = False
        self._gain: tuple[float, float] | None = None

    def announce(self, stage: str | None = None) -> None:
        self._stage = stage or self._stage
        if self._effort.progress:
            self._effort.progress(self._stage)

    def search(self, orders: Orders, classes: int) -> None:
        self.announce("measuring distances")
        furthest = math.inf if self._furthest is None else self._furthest
        lists = partial(choice_sets, self._territory, orders, furthest, effort=self._effort)
        sets = lists()
        if sets.out_of_reach:
            _warn(
                f"{orders.name}: the fit leaves out {sets.out_of_reach:,.10g} of the orders, as "
                "their locker, or every locker, is out of their zone's reach: past "
                "--max-distance, not in the distance table, with no route, forbidden, or of "
                "weight 0."
            )
        self._check_segments(sets, orders)
        for decay in self._decays:
            self.announce(f"fitting {decay} decay")
            self.contests.append(Contest(sets, decay, self._given, self.announce))
            self.contests[-1].run(lists)
        self._mix(orders, classes)
        self._searched = True
        leaders, held_out = model_table.leaders(self.contests), {}
        if "threshold" in leaders and self.contests[0].likelihood.units >= 2 * FOLDS:
            for model, contest in leaders.items():
                self.announce(
                    f"testing the {model_table.NAMES[model]} model on {_unit(sets)}s left out"
                )
                held_out[model] = contest.held_out(model)
        self._held_out = held_out

    def _check_segments(self, sets: ChoiceSets, orders: Orders) -> None:
        if (zoned := self._territory.zone_segment) is not None:
            used = sets.demand if sets.outside is None else sets.demand - sets.outside
            if not (found := np.bincount(zoned.index[sets.zones], used, len(zoned.names))).all():
                raise InputError(
                    f"{orders.name} has no locker order from the zones whose {zoned.column!r} is "
                    f"{zoned.names[found.argmin()]!r}, so that segment cannot be fitted. Merge it "
                    "with another."
                )

    def _mix(self, orders: Orders, classes: int) -> None:
        """Replace the contests by those of a mixture, if one is given or predicts better."""
        zoned, likelihood = self._territory.zone_segment, self.contests[0].likelihood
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
            contests.append(Contest(candidate.likelihood.sets, decay, self._given, self.announce))
            contests[-1].run_from(candidate)
        if found:
            self._gain = selection.difference(kept[0].held_out, simplest[0].held_out)
        self.contests = contests

    def findings(self, orders: Orders, status: str, started: float) -> Fit:
        territory = self._territory
        regions = {
            contest: Region(contest) for contest in self.contests if model_table.leaders([contest])
        }
        contest = max(regions, key=lambda each: regions[each].best.log_likelihood)
        region, sets = regions[contest], contest.likelihood.sets
        finished, mixture = self._searched, contest.likelihood.mixture
        zoned = None if mixture.zone_segment is None else territory.zone_segment
        others = [
            each.decay
            for each in regions
            if each is not contest and region.deficit(regions[each].best) <= STEP_CUTOFF
        ]
        judgement = judge(region, sets, self._given, [contest.decay, *others], zoned)
        estimates, intervals, cautions = (
            judgement.estimates,
            judgement.intervals,
            judgement.cautions,
        )
        if not finished:
            intervals = dict.fromkeys(intervals)
            if self._given.gamma is None and not contest.finished:
                estimates["gamma"] = None
            cautions = [
                "The search was interrupted. These numbers are the best so far, and may be far off."
            ]
        elif status == "interrupted":
            cautions.append(
                "The fit is complete, but the comparison of the models was interrupted."
            )
        if self._furthest is not None:
            estimates["max_distance"] = float(self._furthest)

        profile = contest.profiles[region.model]
        expected = profile.likelihood.expected(region.point.parameters)
        sites = diagnostics.site_volumes(sets, expected, territory)
        if (room := profile.likelihood.mixture.time_on_offer) is not None:
            sites["time_on_offer"] = room ** region.point.parameters[FULL]
        for message in diagnostics.idle_lockers(sites):
            _warn(message)
        models = model_table.model_table(model_table.leaders(self.contests), self._held_out)
        earned, verdict = model_table.verdict(models, region, _unit(sets))
        far, *far_interval = judgement.far_share
        fits = goodness.Goodness(None)
        if finished and judgement.enough:
            fits = goodness.judge_goodness(
                sets, expected, territory, region.best.dispersion, far, judgement.least_stray
            )
            if fits.fits_well and estimates["alpha"] is None:
                fits = goodness.Goodness(None)
            for message in goodness.absurdities(sets, expected, orders.outside_by_demand):
                _warn(message)
                fits = fits._replace(fits_well=False, misfits=(message, *fits.misfits))
        held = [key for key in estimates if getattr(self._given, key, None) is not None]
        return Fit(
            status=status,
            estimates=estimates,
            intervals=intervals,
            held=tuple(held),
            stray_share=judgement.stray_share if finished else None,
            far_share=far,
            far_share_interval=(far_interval[0], far_interval[1]) if far and finished else None,
            mixture_gain=self._gain,
            zone_segment=zoned.column if zoned else None,
            **fits._asdict(),
            distance_unit=distance_unit(territory),
            cautions=tuple(cautions),
            models=models,
            model=region.model,
            threshold_earns_place=earned,
            verdict=verdict,
            orders={
                "used": sets.order_count,
                "outside": None
                if sets.chosen is None
                else float(sets.order_count - sets.totals.sum()),
                "unknown_zone": orders.unknown_zone,
                "unknown_site": orders.unknown_site,
                "out_of_reach": sets.out_of_reach,
            }
            | ({"not_open": orders.not_open} if orders.not_open else {}),
            sites=sites,
            trip_shares=diagnostics.trip_shares(sets, expected),
            locker_shares=diagnostics.locker_shares(sets, expected),
            profile=pd.DataFrame(region.profile() * finished, columns=["gamma", "shortfall"]),
            draws=tuple(judgement.draws) if finished else (),
            travel=travel_of(territory),
            rival_count=len(territory.rival_ids),
            notes=(*territory.notes, orders.note),
            seconds=time.perf_counter() - started,
        )


def _unit(sets: ChoiceSets) -> str:
    return "locker" if sets.chosen is None else "zone"


def _warn(message: str) -> None:
    warnings.warn(message, InputWarning, stacklevel=4)
