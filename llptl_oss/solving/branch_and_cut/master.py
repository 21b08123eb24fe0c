"""The model that SCIP holds in branch-and-cut: one binary a site, one share a zone, the rules."""

from collections.abc import Iterator

import numpy as np
from pyscipopt import SCIP_PARAMSETTING, Model, Variable

from llptl_heuristics.bounds.cuts.cut_set import Cuts
from llptl_heuristics.core.instance import Instance
from llptl_heuristics.runtime.arrays import BoolArray, FloatArray
from llptl_oss.solving.scip.rows import add_rules

_OBJECTIVE_SIZE = 1e5
"""Revenue is scaled to about this, far above SCIP's absolute tolerances."""

_SETTINGS: dict[str, bool | float | str] = {
    "misc/catchctrlc": False,
    # SCIP cannot see the cuts still to come, so it must not reason from their absence.
    "misc/usesymmetry": 0,
    "misc/allowstrongdualreds": False,
    "presolving/maxrestarts": 0,
    "estimation/restarts/restartpolicy": "n",
    "conflict/enable": False,
    # Strong branching shrinks the tree severalfold, but unchecked it takes most of the time.
    "branching/relpscost/inititer": 100,
    "branching/relpscost/maxlookahead": 3,
    "branching/relpscost/maxreliable": 2.0,
    "separating/maxstallrounds": -1,
    "separating/maxstallroundsroot": -1,
    "separating/poolfreq": -1,
}


class Master:
    """Translates between shares and profit on our side and SCIP's scaled variables.

    A zone's variable runs from 0 to `grain` as its share runs from 0 to its ceiling. SCIP's
    feasibility tolerance is fixed, so a finer target gap gets a larger grain.
    """

    def __init__(
        self, instance: Instance, ceiling: FloatArray, size: float, gap: float, seed: int
    ) -> None:
        self.model = model = Model("cuts")
        model.hideOutput()
        model.setPresolve(SCIP_PARAMSETTING.OFF)
        model.setHeuristics(SCIP_PARAMSETTING.OFF)
        model.setSeparating(SCIP_PARAMSETTING.OFF)
        model.setParams(_SETTINGS | {"randomization/randomseedshift": seed % 2**30})
        model.setMaximize()

        self._terms = 0
        rules = instance.rules
        self._scale = _OBJECTIVE_SIZE / size
        grain = min(max(1e-4 / gap, 1.0), 1e3)
        self._unit = ceiling / grain
        worth = instance.value * ceiling
        # SCIP would read a tiny coefficient as 0. Such zones count as won, which keeps the bound.
        modelled = worth * self._scale / grain > 1e-8
        self.zones = np.flatnonzero(modelled)
        self.sites = np.flatnonzero(~(rules.required | rules.forbidden))
        self._required = rules.required.astype(np.float64)
        committed = instance.cost_of(rules.required)
        self._offset = float(worth[~modelled].sum()) - committed

        self.x = [
            model.addVar(vtype="B", obj=-self._scale * c) for c in instance.cost[self.sites, 1]
        ]
        self._shares = [
            model.addVar(ub=grain, obj=self._scale * w / grain) for w in worth[self.zones]
        ]
        x: list[Variable | float] = self._required.tolist()
        for site, variable in zip(self.sites.tolist(), self.x, strict=True):
            x[site] = variable
        add_rules(model, rules, x)
        self._site_column = np.full(len(instance.cost), -1)
        self._site_column[self.sites] = np.arange(len(self.sites))
        self._zone_column = np.full(len(ceiling), -1)
        self._zone_column[self.zones] = np.arange(len(self.zones))

    @property
    def variables(self) -> list[Variable]:
        return self.x + self._shares

    def use_transformed_variables(self) -> None:
        self.x = [self.model.getTransformedVar(x) for x in self.x]
        self._shares = [self.model.getTransformedVar(share) for share in self._shares]

    def objective(self, profit: float) -> float:
        return (profit - self._offset) * self._scale

    def profit(self, objective: float) -> float:
        return objective / self._scale + self._offset

    def lp_work(self, pivots: int) -> float:
        """Estimate the operations of so many pivots, and of adding the cuts so far."""
        return pivots * (3e4 + 0.2 * self._terms) + 300.0 * self._terms

    def lp_point(self) -> tuple[FloatArray, FloatArray]:
        """Return each site's opening and each zone's share in the current LP solution."""
        opening, claimed = self._required.copy(), np.zeros(len(self._unit))
        opening[self.sites] = [x.getLPSol() for x in self.x]
        claimed[self.zones] = [share.getLPSol() for share in self._shares]
        return opening, claimed * self._unit

    def add_cuts(self, cuts: Cuts, wanted: BoolArray) -> int:
        """Add the wanted cuts to the LP, and return how many there were."""
        model, added = self.model, 0
        self._terms += int((np.diff(cuts.start) + 10) @ wanted)
        add_term = model.addVarToRow
        for share, limit, terms in self._rows(cuts, wanted):
            row = model.createEmptyRowUnspec(lhs=None, rhs=limit, local=False, removable=True)
            model.cacheRowExtensions(row)
            add_term(row, share, 1.0)
            for x, coefficient in terms:
                add_term(row, x, coefficient)
            model.flushRowExtensions(row)
            model.addCut(row, forcecut=True)
            model.releaseRow(row)
            added += 1
        return added

    def _rows(
        self, cuts: Cuts, wanted: BoolArray
    ) -> Iterator[tuple[Variable, float, Iterator[tuple[Variable, float]]]]:
        owner = np.repeat(np.arange(len(cuts.zone)), np.diff(cuts.start))
        unit = np.maximum(self._unit[cuts.zone], 1e-300)
        coefficient = cuts.price / unit[owner]
        column = self._site_column[cuts.site]
        # Fixed sites, and coefficients that SCIP would drop, go into the right-hand side.
        kept = (column >= 0) & (np.abs(coefficient) > 1e-8)
        folded = np.where(
            column >= 0, np.maximum(coefficient, 0), coefficient * self._required[cuts.site]
        )
        limit = cuts.constant / unit + np.bincount(owner[~kept], folded[~kept], len(unit))
        start = np.searchsorted(owner[kept], np.arange(len(unit) + 1)).tolist()
        variables = [self.x[k] for k in column[kept].tolist()]
        coefficients = (-coefficient[kept]).tolist()
        zone_column = self._zone_column[cuts.zone]
        for cut in np.flatnonzero(wanted & (zone_column >= 0)).tolist():
            terms = slice(start[cut], start[cut + 1])
            yield (
                self._shares[zone_column[cut]],
                limit[cut],
                zip(variables[terms], coefficients[terms], strict=True),
            )
