"""How SCIP is set up for the paper's formulations."""

from collections.abc import Sequence

from pyscipopt import SCIP_PARAMSETTING, Model, Variable


def new_model(name: str) -> Model:
    """Return an empty, silent model that leaves Ctrl-C to Python."""
    model = Model(name)
    model.hideOutput()
    model.setParam("misc/catchctrlc", False)
    model.setParam("nlp/disable", True)  # the bundled Ipopt is reported to crash
    # Tighter LP tolerances make SoPlex print, and dual reductions have cut off true optima.
    model.setParam("constraints/nonlinear/tightenlpfeastol", False)
    model.setParam("misc/allowstrongdualreds", False)
    return model


def branch_on_sites(model: Model, x: Sequence[Variable]) -> None:
    """Spend SCIP's time on branching over sites: the plan and the root bound are good already.

    The LP is large and degenerate, so whatever solves it again and again is turned off.
    """
    model.setPresolve(SCIP_PARAMSETTING.OFF)
    model.setHeuristics(SCIP_PARAMSETTING.OFF)
    model.setSeparating(SCIP_PARAMSETTING.OFF)
    model.setParams({"branching/pscost/priority": 10**6, "propagating/obbt/freq": -1})
    for site in x:
        model.chgVarBranchPriority(site, 1)
