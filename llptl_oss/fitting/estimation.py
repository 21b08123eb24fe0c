"""`fit`: from a territory and its orders to a `Fit`."""

import os
import time
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any

import pandas as pd

from llptl_oss import checks
from llptl_oss.errors import InputError, warn
from llptl_oss.fitting.assessment import diagnostics, goodness, model_table
from llptl_oss.fitting.assessment.intervals import Region
from llptl_oss.fitting.assessment.judgement import judge
from llptl_oss.fitting.findings import Fit
from llptl_oss.fitting.likelihood.parameters import FULL
from llptl_oss.fitting.search.contest import Given, leaders
from llptl_oss.fitting.search.profile import STEP_CUTOFF
from llptl_oss.fitting.search.stages import Run
from llptl_oss.inputs.orders.order_file import Orders, read_orders
from llptl_oss.inputs.orders.order_rows import Layout
from llptl_oss.inputs.sources.opening import Source
from llptl_oss.territory.assumptions import Assumptions
from llptl_oss.territory.proximity import checked_effort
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
    order_id: str | None = None,
    order_chosen: str | None = None,
    order_status: str | None = None,
    cancelled_label: str | Iterable[str] | None = None,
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
        order_id, order_chosen, order_status: Likewise, the id that an order's items share, the
            mark on the chosen one of several alternatives, and what shows a cancelled order.
        cancelled_label: Statuses to leave out, besides the usual words for cancelled.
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
    run = Run(territory, given, furthest, checked_effort(threads, progress))
    run.announce("reading the orders")
    layout = Layout(
        order_zone=order_zone,
        order_site=order_site,
        order_count=order_count,
        order_coordinates=order_coordinates,
        outside_label=outside_label,
        rest_outside=rest_outside,
        crs=crs,
        decimal=decimal,
        encoding=encoding,
        order_date=order_date,
        site_opened=site_opened,
        site_closed=site_closed,
        order_id=order_id,
        order_chosen=order_chosen,
        order_status=order_status,
        cancelled_label=cancelled_label,
    )
    counted = read_orders(orders, territory, layout)
    if isinstance(orders, str | os.PathLike):
        run.territory = territory.noting([], Path(orders).expanduser())
    try:
        run.search(counted, classes)
    except KeyboardInterrupt:
        if not leaders(run.contests):
            raise
        return _findings(run, counted, "interrupted", started)
    return _findings(run, counted, "fitted", started)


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


def _findings(run: Run, orders: Orders, status: str, started: float) -> Fit:
    territory = run.territory
    regions = {contest: Region(contest) for contest in run.contests if leaders([contest])}
    contest = max(regions, key=lambda each: regions[each].best.log_likelihood)
    region, sets = regions[contest], contest.likelihood.sets
    finished, mixture = run.searched, contest.likelihood.mixture
    zoned = None if mixture.zone_segment is None else territory.zone_segment
    others = [
        each.decay
        for each in regions
        if each is not contest and region.deficit(regions[each].best) <= STEP_CUTOFF
    ]
    judgement = judge(region, sets, run.given, [contest.decay, *others], zoned)
    estimates, intervals, cautions = (
        judgement.estimates,
        judgement.intervals,
        judgement.cautions,
    )
    if not finished:
        intervals = dict.fromkeys(intervals)
        if run.given.gamma is None and not contest.finished:
            estimates["gamma"] = None
        cautions = [
            "The search was interrupted. These numbers are the best so far, and may be far off."
        ]
    elif status == "interrupted":
        cautions.append("The fit is complete, but the comparison of the models was interrupted.")
    if run.furthest is not None:
        estimates["max_distance"] = float(run.furthest)

    profile = contest.profiles[region.model]
    expected = profile.likelihood.expected(region.point.parameters)
    sites = diagnostics.site_volumes(sets, expected, territory)
    if (room := profile.likelihood.mixture.time_on_offer) is not None:
        sites["time_on_offer"] = room ** region.point.parameters[FULL]
    for message in diagnostics.idle_lockers(sites):
        warn(message)
    models = model_table.model_table(leaders(run.contests), run.held_out)
    earned, verdict = model_table.verdict(models, region, sets.unit)
    far, *far_interval = judgement.far_share
    fits = goodness.Goodness(None)
    if finished and judgement.enough:
        fits = goodness.judge_goodness(
            sets, expected, territory, region.best.dispersion, far, judgement.least_stray
        )
        if fits.fits_well and estimates["alpha"] is None:
            fits = goodness.Goodness(None)
        for message in goodness.absurdities(sets, expected, orders.outside_by_demand):
            warn(message)
            fits = fits._replace(fits_well=False, misfits=(message, *fits.misfits))
    held = [key for key in estimates if getattr(run.given, key, None) is not None]
    return Fit(
        status=status,
        estimates=estimates,
        intervals=intervals,
        held=tuple(held),
        stray_share=judgement.stray_share if finished else None,
        far_share=far,
        far_share_interval=(far_interval[0], far_interval[1]) if far and finished else None,
        mixture_gain=run.gain,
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
            "outside": None if sets.chosen is None else float(sets.order_count - sets.totals.sum()),
            "unknown_zone": orders.unknown_zone,
            "unknown_site": orders.unknown_site,
            "out_of_reach": sets.out_of_reach,
        }
        | ({"not_open": orders.not_open} if orders.not_open else {})
        | ({"cancelled": orders.cancelled} if orders.cancelled else {}),
        sites=sites,
        trip_shares=diagnostics.trip_shares(sets, expected),
        locker_shares=diagnostics.locker_shares(sets, expected),
        profile=pd.DataFrame(region.profile() * finished, columns=["gamma", "shortfall"]),
        draws=tuple(judgement.draws) if finished else (),
        travel=travel_of(territory),
        rival_count=len(territory.rival_ids),
        notes=(*territory.notes, orders.note),
        seconds=time.perf_counter() - started,
        files=territory.files,
    )
