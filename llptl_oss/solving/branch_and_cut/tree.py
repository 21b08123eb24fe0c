"""Method `cuts`: branch-and-cut on the per-zone cuts, from the heuristic's plan and prices."""

from collections.abc import Generator
from contextlib import closing

from llptl_heuristics.bounds.cuts.root import root_of, share_tolerance
from llptl_heuristics.schedule import Turn
from llptl_heuristics.uncapacitated import Uncapacitated
from llptl_oss.solving.branch_and_cut.handler import ShareHandler, least_slack
from llptl_oss.solving.branch_and_cut.master import Master
from llptl_oss.solving.scip.background import Background


def turns(solver: Uncapacitated) -> Generator[Turn, None, None]:
    """Search a tree. Start a smaller one whenever other bounds have fixed half of its sites."""
    is_outdated = True
    while is_outdated:
        free, is_outdated = None, False
        with closing(_one_tree(solver)) as tree:
            for turn in tree:
                free = free or solver.fixings.free.sum()
                yield turn
                if is_outdated := 2 * solver.fixings.free.sum() < free:
                    break


def _one_tree(solver: Uncapacitated) -> Generator[Turn, None, None]:
    monitor, prices = solver.monitor, solver.settled_prices()
    root, separator = root_of(prices, solver.pool.stop, slack := least_slack(monitor))
    if monitor.done():
        return
    if (root.required | root.forbidden).all():
        if solver.instance.rules.allow(root.required):
            solver.offer(root.required.astype(int))
        monitor.tighten(max(root.cutoff, monitor.profit))
        monitor.finished = True
        return
    # Compile now if need be: SCIP's own time limit would count it.
    tolerance = share_tolerance(separator, slack)
    separator.separate(prices.relaxation.opening, 0 * tolerance, tolerance)

    size = abs(monitor.bound) + abs(solver.instance.cost_of(monitor.plan)) or 1.0
    master = Master(separator.instance, separator.ceiling, size, monitor.target_gap, solver.seed)
    # SCIP's thread reports to a monitor of its own, so timing never changes its search.
    own = monitor.fresh(*monitor.best())
    own.tighten(max(prices.bound, root.cutoff))
    model, polish = master.model, solver.improvement.polished
    scip = Background(model, monitor)
    handler = ShareHandler(solver.instance, master, separator, root.cuts, own, polish, scip.pause)
    model.includeConshdlr(
        handler, "shares", "zone shares", enfopriority=-1, chckpriority=-1, sepafreq=1
    )
    model.addPyCons(model.createCons(handler, "shares", propagate=False))
    model.setObjlimit(master.objective(handler.cutoff))

    def forward() -> None:
        monitor.offer(*own.best())
        monitor.tighten(own.bound, allowed_for=True)

    try:
        while not (scip.has_ended or monitor.done()):
            work = handler.work
            own.offer(*monitor.best())
            scip.advance(forward)
            forward()
            if not scip.has_ended:
                yield Turn(handler.work - work, own.bound)
    finally:
        own.finished = True
        if scip.close() and handler.failure is None:
            if scip.has_ended and handler.is_whole and model.getStatus() == "infeasible":
                own.tighten(handler.cutoff)
                monitor.finished = True
            model.free()
        forward()
    if handler.failure is not None:
        raise handler.failure
