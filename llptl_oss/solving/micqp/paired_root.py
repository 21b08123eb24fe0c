"""Root cuts that know about dominance pairs.

For any prices, a zone's share is at most its surplus plus the prices of the open sites. Here the
surplus is taken over conflict-free sets only. Prices come from column generation on the linear
programme in which each zone mixes such sets, but the cuts hold whatever that solver returns.
"""

import highspy
import numpy as np

from llptl_heuristics.bounds.cuts.cut_set import Cuts, joined
from llptl_heuristics.bounds.cuts.root import Root
from llptl_heuristics.bounds.prices.site_term import site_term
from llptl_heuristics.core.instance import Instance, mix_of
from llptl_heuristics.core.presolve import presolved
from llptl_heuristics.core.rounding import nearest_plan
from llptl_heuristics.cpsat.conflicts import first_dominated, paired_places
from llptl_heuristics.cpsat.zone_solver import OutOfTime, ZoneSolver
from llptl_heuristics.runtime.arrays import IndexArray, offsets
from llptl_heuristics.runtime.monitor import Monitor
from llptl_oss.solving.micqp.conflict_pricing import MOST_SITES, Menu, best_set
from llptl_oss.solving.micqp.objective import scaled_objective
from llptl_oss.solving.scip.rows import scaled_rows

_ROUNDS = 100
_PATIENCE = 10
_PIVOTS_BETWEEN_CHECKS = 1000
_SMALLEST_PRICE = 1e-7


def with_pair_cuts(root: Root, solver: ZoneSolver, monitor: Monitor) -> Root:
    """Return `root` with more cuts and fixings, and report the bound that they give."""
    instance = solver.instance
    allowed = instance.rules.allowed & np.column_stack([~root.required, ~root.forbidden])
    if (rules := presolved(instance.rules.allowing(allowed))) is None:
        return root
    menus = [_menu(solver, zone, root) for zone in range(len(instance.value))]
    master = _Master(instance._replace(rules=rules), monitor, menus)
    required, forbidden = root.required.copy(), root.forbidden.copy()
    cutoff = max(root.cutoff, monitor.cutoff())
    kept: list[Cuts] = []
    least, idle = np.inf, 0
    for _ in range(_ROUNDS):
        if not master.solve(monitor):
            break
        cuts, added = master.price(monitor)
        worth = cuts.price * np.repeat(instance.value, np.diff(cuts.start))
        gain = np.outer(np.bincount(cuts.site, worth, len(instance.cost)), [0, 1]) - instance.cost
        sites = site_term(rules, gain, master.multipliers)
        bound = float(instance.value @ cuts.constant) + sites.bound
        monitor.tighten(max(bound, root.cutoff))
        decided = ~(required | forbidden) & (bound - sites.regret.max(axis=1) < cutoff)
        required |= decided & (sites.regret[:, 0] > 0)
        forbidden |= decided & (sites.regret[:, 0] <= 0)
        idle = 0 if bound < least - 0.01 * (bound - monitor.profit) else idle + 1
        if bound < least:
            least, kept = bound, [*kept[-2:], cuts]
        if not added or idle == _PATIENCE:
            break
    if (rounded := nearest_plan(instance, mix_of(master.opening))) is not None:
        monitor.offer(rounded, solver.profit(rounded > 0, monitor.done))
    return Root(required, forbidden, joined([root.cuts, *kept]), cutoff)


def _menu(solver: ZoneSolver, zone: int, root: Root) -> tuple[IndexArray, Menu]:
    instance = solver.instance
    span = slice(*instance.zone_start[zone : zone + 2])
    allowed = ~root.forbidden[instance.site[span]]
    site, attraction = instance.site[span][allowed], instance.attraction[span][allowed]
    count = min(MOST_SITES, int(np.count_nonzero(attraction > _SMALLEST_PRICE)))
    first = first_dominated(attraction, instance.choice.ratio)[:count].tolist()
    later = [(1 << min(end, count)) - (2 << place) for place, end in enumerate(first)]
    for pair in paired_places(site[:count].tolist(), solver.pairs.of(zone)):
        later[min(pair)] &= ~(1 << max(pair))
    rest = np.array([attraction[count:end].sum() for end in [*first, len(site)]])
    menu = Menu(attraction[:count], np.array(later, np.int64), rest, instance.choice.max_offered)
    return site[:count], menu


class _Master:
    """Each zone mixes its sets, using no site more than that site is open.

    Rows are the zones, the rules, and one link for each zone and site that some set holds.
    """

    def __init__(
        self, instance: Instance, monitor: Monitor, menus: list[tuple[IndexArray, Menu]]
    ) -> None:
        rules = instance.rules
        self._menus, self._objective = menus, scaled_objective(instance, monitor.plan)
        self._links = [np.full(len(site), -1) for site, _ in menus]
        self._known: set[tuple[int, int]] = set()
        self._duals = np.zeros(0)
        self.opening = np.zeros(len(instance.cost))
        self.multipliers = np.zeros(len(rules.low))
        lp = self._lp = highspy.Highs()
        lp.setOptionValue("output_flag", False)
        lp.setOptionValue("presolve", "off")
        lp.setOptionValue("simplex_iteration_limit", _PIVOTS_BETWEEN_CHECKS)
        for cost, low, high in zip(
            self._objective.cost, rules.required, rules.forbidden, strict=True
        ):
            lp.addCol(cost, float(low), float(not high), 0, [], [])
        for _ in menus:
            lp.addRow(-np.inf, 1.0, 0, [], [])
        matrix, low, high, self._scale = scaled_rows(rules)
        lp.addRows(len(low), low, high, matrix.nnz, matrix.indptr[:-1], matrix.indices, matrix.data)
        self._add_sets(
            [
                (zone, 1 << place)
                for zone, (site, _) in enumerate(menus)
                for place in range(len(site))[:8]
            ]
        )

    def solve(self, monitor: Monitor) -> bool:
        """Say whether the programme was solved."""
        while not monitor.done():
            self._lp.run()
            status = self._lp.getModelStatus()
            if status == highspy.HighsModelStatus.kOptimal:
                solution = self._lp.getSolution()
                self._duals = np.append(np.maximum(-np.array(solution.row_dual), 0.0), 0.0)
                self.opening = np.array(solution.col_value[: len(self.opening)])
                duals = np.array(solution.row_dual[len(self._menus) :][: len(self._scale)])
                self.multipliers = -duals / self._scale / self._objective.scale
                return True
            if status != highspy.HighsModelStatus.kIterationLimit:
                break
        return False

    def price(self, monitor: Monitor) -> tuple[Cuts, int]:
        """Return each zone's cut at the present duals, and how many sets that pay were added."""
        constants, sites, prices, paying = [], [], [], []
        for zone, (site, menu) in enumerate(self._menus):
            if monitor.done():
                raise OutOfTime
            value = self._objective.value[zone]
            price = np.minimum(self._duals[self._links[zone]], value) / (value or 1.0)
            price[price < _SMALLEST_PRICE] = 0.0
            chosen, surplus = best_set(menu, price)
            if chosen and value * (surplus - 1e-6) > self._duals[zone]:
                paying.append((zone, chosen))
            constants.append(surplus + 1e-14)
            sites.append(site[price > 0])
            prices.append(price[price > 0])
        start = offsets(np.array([len(site) for site in sites]))
        zones = np.arange(len(sites), dtype=np.int32)
        cuts = Cuts(
            zones, np.array(constants), start, np.concatenate(sites), np.concatenate(prices)
        )
        return cuts, self._add_sets(paying)

    def _add_sets(self, sets: list[tuple[int, int]]) -> int:
        """Add the sets that are new, with the links that they need. Return how many."""
        lp, new = self._lp, [entry for entry in sets if entry not in self._known]
        self._known.update(new)
        linked: list[int] = []
        rows: list[int] = []
        starts, revenues = [], []
        for zone, chosen in new:
            (site, menu), links = self._menus[zone], self._links[zone]
            places = [place for place in range(len(site)) if chosen >> place & 1]
            for place in places:
                if links[place] < 0:
                    links[place] = lp.getNumRow() + len(linked)
                    linked.append(site[place])
            starts.append(len(rows))
            rows += [zone, *links[places]]
            weight = menu.attraction[places].sum() + menu.rest[places[0]]
            revenues.append(self._objective.value[zone] * weight / (1 + weight))
        ones = np.ones(len(linked))
        lp.addRows(
            len(ones), -np.inf * ones, 0 * ones, len(ones), np.arange(len(ones)), linked, -ones
        )
        ones, costs = np.ones(len(new)), -np.array(revenues)
        lp.addCols(
            len(new), costs, 0 * ones, np.inf * ones, len(rows), starts, rows, np.ones(len(rows))
        )
        return len(new)
