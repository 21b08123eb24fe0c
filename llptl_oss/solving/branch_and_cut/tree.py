"""Method `cuts`: branch-and-cut on the per-zone cuts, from the heuristic's plan and prices."""

import math

from llptl_heuristics.bounds.cuts.root import root_of, share_tolerance
from llptl_heuristics.bounds.prices.repricing import Repricing
from llptl_heuristics.core.instance import Instance
from llptl_heuristics.core.offers import profit_of
from llptl_heuristics.runtime.monitor import Monitor
from llptl_heuristics.runtime.threads import ThreadPool
from llptl_oss.solving.branch_and_cut.handler import Polish, ShareHandler
from llptl_oss.solving.branch_and_cut.master import Master
from llptl_oss.solving.scip.background import optimize


def run(
    instance: Instance,
    prices: Repricing,
    polish: Polish,
    pool: ThreadPool,
    seed: int,
    work_limit: float = math.inf,
) -> bool:
    """Search the tree until the monitor is done or `work_limit` is reached. Say if it is spent.

    The limit doubles as long as the gap closes briskly.
    """
    monitor, relaxation = prices.fixings.monitor, prices.relaxation
    root, separator = root_of(prices, pool.stop)
    if monitor.done():
        return True
    if (root.required | root.forbidden).all():
        if instance.rules.allow(root.required):
            monitor.offer(root.required, profit_of(instance, root.required))
        monitor.tighten(max(root.cutoff, monitor.profit))
        return True
    # Compile now if need be: SCIP's own time limit would count it.
    tolerance = share_tolerance(separator, monitor)
    separator.separate(relaxation.opening, 0 * tolerance, tolerance)

    size = abs(monitor.bound) + abs(instance.cost_of(monitor.plan)) or 1.0
    master = Master(separator.instance, separator.ceiling, size, monitor.target_gap, seed)
    # SCIP's thread reports to a monitor of its own, so timing never changes its search.
    inner = Monitor(
        monitor.clock,
        monitor.target_gap,
        monitor.plan,
        monitor.profit,
        allowance=monitor.allowance,
    )
    inner.tighten(monitor.bound, allowed_for=True)
    handler = ShareHandler(instance, master, separator, root.cuts, inner, polish, work_limit)
    model = master.model
    model.includeConshdlr(
        handler, "shares", "zone shares", enfopriority=-1, chckpriority=-1, sepafreq=1
    )
    model.addPyCons(model.createCons(handler, "shares", propagate=False))
    model.setObjlimit(master.objective(handler.cutoff))

    def forward() -> None:
        monitor.offer(*inner.best())
        monitor.tighten(inner.bound, allowed_for=True)

    at_rest = optimize(model, monitor, forward)
    if handler.failure is not None:
        raise handler.failure
    spent = at_rest and model.getStatus() == "infeasible"
    if at_rest and not inner.proved():
        if spent:
            inner.tighten(handler.cutoff)
        elif abs(bound := model.getDualbound()) < 1e19:
            inner.tighten(max(master.profit(bound), handler.cutoff))
    if at_rest:
        model.free()
    forward()
    return spent
