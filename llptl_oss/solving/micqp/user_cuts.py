"""What a MICQP is given in SCIP's tree: cuts on the zones' shares, and whole solutions.

The model is right without either, and both hold under any added constraint.
"""

from typing import Any

import numpy as np
from pyscipopt import SCIP_RESULT, Sepa, Variable

from llptl_heuristics.bounds.cuts.cut_set import Cuts
from llptl_heuristics.bounds.cuts.root import share_tolerance
from llptl_heuristics.bounds.cuts.separation import Separator
from llptl_heuristics.core.instance import mix_of
from llptl_heuristics.core.offers import profit_of
from llptl_heuristics.core.rounding import rounded
from llptl_heuristics.cpsat.zone_solver import ZoneSolver
from llptl_heuristics.runtime.arrays import BoolArray
from llptl_oss.solving.micqp.formulation import Micqp

_TAILING_OFF = 0.5
"""Cuts are worth another LP solve only if their depths add up to this much of the node's gap."""
_COARSENESS = 0.2
"""Cuts may be imprecise by this much of the node's gap, which makes them sparse and quick."""
_MOST_ROUNDS = 30


def add_user_cuts(micqp: Micqp, separator: Separator, zones: ZoneSolver) -> None:
    model = micqp.model
    model.includeSepa(_UserCuts(micqp, separator, zones), "shares", "zone shares", 1000, freq=1)
    model.setParam("separating/maxstallrounds", -1)
    model.setParams({f"separating/maxrounds{where}": _MOST_ROUNDS for where in ("", "root")})


class _UserCuts(Sepa):
    def __init__(self, micqp: Micqp, separator: Separator, zones: ZoneSolver) -> None:
        self._micqp, self._separator, self._zones = micqp, separator, zones
        self._own = {variable.ptr() for variable in micqp.model.getVars()}
        self._tried: set[bytes] = set()

    def sepainitsol(self) -> None:
        transformed, self._tried = self.model.getTransformedVar, set()
        self._x: list[Variable] = [*map(transformed, self._micqp.x)]
        self._beta: list[Variable] = [transformed(zone.beta) for zone in self._micqp.zones]
        self._added = [each for each in self.model.getVars() if each.ptr() not in self._own]

    def sepaexeclp(self) -> dict[str, Any]:
        model, separator, value = self.model, self._separator, self._separator.instance.value
        opening = np.array([model.getSolVal(None, x) for x in self._x])
        claimed = 1 - np.array([model.getSolVal(None, beta) for beta in self._beta])
        self._try_plan(rounded(separator.instance, mix_of(opening)) > 0)
        gap = (model.getPrimalbound() - model.getSolObjVal(None)) / self._micqp.objective.scale
        gap = min(gap, float(value @ claimed) / 100)
        tolerance = share_tolerance(separator, _COARSENESS * gap) + 1e-6
        cuts, depth = separator.separate(opening, claimed, tolerance)
        if gap <= 0 or depth @ value[cuts.zone] < _TAILING_OFF * gap:
            return {"result": SCIP_RESULT.DIDNOTFIND}
        self._add(cuts)
        return {"result": SCIP_RESULT.SEPARATED}

    def _try_plan(self, is_open: BoolArray) -> None:
        """Offer a rounded plan with each zone's best offer, which SCIP finds only by branching."""
        if is_open.tobytes() in self._tried:
            return
        self._tried.add(is_open.tobytes())
        model, objective = self.model, self._micqp.objective
        to_beat = (
            objective.bound(model.getPrimalbound() - model.getObjoffset()) - objective.allowance
        )
        if self._added or profit_of(self._zones.instance, is_open) > to_beat:
            solution = self._micqp.solution(is_open, self._zones.best_offers(is_open)[1])
            for variable in self._added:
                solution[variable] = model.getSolVal(None, variable)
            model.trySol(solution, printreason=False)

    def _add(self, cuts: Cuts) -> None:
        model, start = self.model, cuts.start.tolist()
        terms = [*zip((self._x[site] for site in cuts.site), cuts.price.tolist(), strict=True)]
        for cut, zone in enumerate(cuts.zone.tolist()):
            row = model.createEmptyRowSepa(self, lhs=1 - cuts.constant[cut], rhs=None, local=False)
            model.cacheRowExtensions(row)
            for variable, weight in [(self._beta[zone], 1.0), *terms[start[cut] : start[cut + 1]]]:
                model.addVarToRow(row, variable, weight)
            model.flushRowExtensions(row)
            model.addCut(row, forcecut=True)
            model.releaseRow(row)
