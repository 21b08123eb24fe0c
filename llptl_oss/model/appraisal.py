"""What each open site of a plan adds, what could take its place, and so what it is worth."""

from contextlib import suppress
from typing import NamedTuple

import numpy as np

from llptl_heuristics.core.instance import DominancePairs, Instance
from llptl_heuristics.core.marginals import closing_losses
from llptl_heuristics.cpsat.zone_solver import ZoneSolver
from llptl_heuristics.paired import PairedVacancies
from llptl_heuristics.runtime.arrays import FloatArray, OffsetArray, PlanArray
from llptl_heuristics.search.swept_vacancies import SweptVacancies
from llptl_heuristics.search.vacancies import OutOfWork, Vacancies, best_steps
from llptl_oss.model.access import distance_text
from llptl_oss.model.rules.plan_rules import Ground

FALLBACKS = 3


class Appraisal(NamedTuple):
    """By site. What is not known is NaN, or -1."""

    revenue: FloatArray
    parcels: FloatArray
    """Lost by closing that site alone."""
    substitutes: OffsetArray
    """Sites × `FALLBACKS`, best first."""
    most_cost: FloatArray

    @classmethod
    def unknown(cls, sites: int) -> "Appraisal":
        blank = np.full(sites, np.nan)
        return cls(blank, blank, np.full((sites, FALLBACKS), -1), blank)


def appraise(
    instance: Instance, plan: PlanArray, demand: FloatArray, pairs: DominancePairs | None
) -> Appraisal:
    """For lockers that never fill up. Offers are the same whatever a zone's parcels are worth."""
    by_parcel, is_open = instance._replace(value=demand.copy()), plan > 0
    if pairs is None:
        lost = [closing_losses(each, is_open) for each in (instance, by_parcel)]
        return Appraisal(lost[0], lost[1], *steps(instance, plan, SweptVacancies(instance, plan)))
    solvers = [ZoneSolver(each, pairs, always=False) for each in (instance, by_parcel)]
    lost = [solver.closing_losses(is_open) for solver in solvers]
    return Appraisal(lost[0], lost[1], *steps(instance, plan, PairedVacancies(solvers[0], plan)))


def steps(
    instance: Instance, plan: PlanArray, vacancies: Vacancies
) -> tuple[OffsetArray, FloatArray]:
    """Return each site's substitutes and the most that it is worth, or none if that takes long."""
    found, most_cost = np.full((len(plan), FALLBACKS), -1), np.full(len(plan), np.nan)
    with suppress(OutOfWork):
        for site, substitutes, most in list(best_steps(instance, plan, vacancies, FALLBACKS)):
            found[site, : len(substitutes)], most_cost[site] = substitutes, most
    return found, most_cost


def fallbacks_among(ground: Ground, found: OffsetArray) -> list[list[tuple[int, str]]]:
    """Return each site's substitutes, each with the like of " (267 m)"."""
    fallbacks: list[list[tuple[int, str]]] = [[] for _ in found]
    site, other = np.nonzero(found >= 0)[0], found[found >= 0]
    away = [""] * len(site)
    if ground.points is not None:
        lengths = np.linalg.norm(ground.points[site] - ground.points[other], axis=1).tolist()
        away = [f" ({distance_text(each, 'km' * ground.in_km)})" for each in lengths]
    for own, substitute, words in zip(site.tolist(), other.tolist(), away, strict=True):
        fallbacks[own].append((substitute, words))
    return fallbacks
