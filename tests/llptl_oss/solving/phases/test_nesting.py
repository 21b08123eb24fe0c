"""Roll-outs against dynamic programming over every plan of every phase."""

import itertools
from dataclasses import replace

import numpy as np
import pytest

from llptl_oss import InputError, Problem
from llptl_oss.model.run import Settings
from llptl_oss.solving.goals import Pursuit
from llptl_oss.solving.phases import nesting, stacking
from llptl_oss.solving.phases.nesting import solve_rollout
from tests import sized_cases
from tests.cases import random_case
from tests.enumeration import Case, allowed, allowed_profits


def rolled_out(phases, *more):
    return solve_rollout(Pursuit(phases), *more)


def settings(mode="exact", method="cuts", time_limit=60.0):
    return Settings(
        mode, method if mode == "exact" else None, "auto", False, time_limit, 1e-7, 0, 1
    )


def best_sum(tables, today):
    """A state is a phase's sites, and those among them that some phase has opened."""
    states = {(frozenset(today), frozenset()): 0.0}
    for table in tables:
        after = {}
        for (before, kept), total in states.items():
            for sites, profit in table.items():
                if kept.issubset(sites):
                    state = frozenset(sites), kept | (frozenset(sites) - before)
                    after[state] = max(after.get(state, -np.inf), total + profit)
        states = after
    return max(states.values(), default=None)


def phases_of(case, seed):
    rng, phases = np.random.default_rng(seed), []
    for count in np.sort(rng.integers(1, 5, rng.integers(2, 5))).tolist():
        own = {"max_new": count, "cover": case.options.get("cover", 0) * rng.choice([0.3, 1])}
        demand = case.demand * rng.choice([0.4, 1, 2.5])
        phases.append(replace(case, demand=demand, options=case.options | own))
    return phases


def check(rollout, phases, best):
    opened = set()
    for plan, case, new in zip(rollout.phases, phases, rollout.opened, strict=True):
        opened |= set(new)
        assert allowed(case, plan.open_sites)
        assert opened <= set(plan.open_sites)
    assert rollout.profit <= best + 1e-7
    assert rollout.bound >= best - 1e-7


@pytest.mark.parametrize("mode", ["exact", "heuristic"])
def test_random_roll_outs_are_the_best_or_rightly_refused(mode):
    nesting_costs = misses = 0
    for seed in range(60):
        case = random_case(seed, rules="network", restricted=bool(seed % 5))
        phases = phases_of(case, seed)
        tables = [allowed_profits(phase) for phase in phases]
        if (best := best_sum(tables, case.options["today"])) is None:
            with pytest.raises(InputError, match="No plan meets all the rules"):
                rolled_out([phase.problem() for phase in phases], settings(mode))
            continue
        rollout = rolled_out([phase.problem() for phase in phases], settings(mode))
        check(rollout, phases, best)
        is_best = rollout.profit == pytest.approx(best, rel=1e-6, abs=1e-7)
        assert is_best or rollout.status != "optimal", seed
        assert mode != "exact" or rollout.status == "optimal", seed
        misses += not is_best
        nesting_costs += best < sum(max(table.values()) for table in tables) - 1e-6
    assert nesting_costs >= 10
    assert misses <= 2


@pytest.mark.parametrize("seed", range(3))
def test_exact_mode_proves_the_best_roll_out_on_a_dozen_sites(seed, monkeypatch):
    """The chains are left out, so that the phases' joint problem has to find it."""
    monkeypatch.setattr(nesting._Run, "_between", lambda *_: None)
    rng = np.random.default_rng(seed)
    offset = rng.uniform(0, 6, (14, 1, 2)) - rng.uniform(0, 6, (1, 12, 2))
    attraction = np.exp(1.5 * (1 - np.linalg.norm(offset, axis=2)))
    case = Case(rng.uniform(20, 100, 14), attraction, np.ones(14), rng.uniform(5, 25, 12), 2.0)
    phases = [replace(case, options={"max_sites": count}) for count in (1, 3, 5)]
    table = allowed_profits(phases[-1])
    tables = [{s: p for s, p in table.items() if len(s) <= count} for count in (1, 3, 5)]
    rollout = rolled_out([phase.problem() for phase in phases], settings())
    check(rollout, phases, best := best_sum(tables, ()))
    assert (rollout.status, rollout.profit) == ("optimal", pytest.approx(best))


def test_dominance_pairs_hold_in_every_phase():
    for seed in (2, 3, 6, 7):
        case = random_case(seed, dominance=True)
        phases = [replace(case, options=case.options | {"max_sites": count}) for count in (1, 2)]
        best = best_sum([allowed_profits(phase) for phase in phases], ())
        rollout = rolled_out([phase.problem() for phase in phases], settings(method="micqp-a"))
        check(rollout, phases, best)
        assert rollout.profit == pytest.approx(best)


@pytest.mark.parametrize("seed", range(sized_cases.WITH_NETWORK, sized_cases.WITH_NETWORK + 8))
def test_with_sizes_a_site_may_change_its_size(seed):
    case, tables, problems = sized_cases.sized_case(seed), [], []
    for factor in (0.3, 1):
        phase = replace(case, base=replace(case.base, demand=factor * case.base.demand))
        problems.append(phase.problem())
        scores = [
            (sized_cases.revenue_of(phase, sized_cases.rooms_of(phase, s)) - phase.cost_of(s), s)
            for _, s in sized_cases.ranked_plans(seed)
        ]
        tables.append({tuple(s): profit for profit, s in sorted(scores, key=lambda e: e[0])})
    best = best_sum(tables, case.base.options["today"])
    rollout = rolled_out(problems, settings())
    assert rollout.profit == pytest.approx(best, abs=10 * sized_cases.tolerance(case))
    assert rollout.bound >= best - sized_cases.tolerance(case)


def three_zones(**rules):
    return Problem([60, 30, 10], np.eye(3), 1, 1, 2, covered_by=np.eye(3), **rules)


def test_phases_that_clash_are_named():
    with pytest.raises(InputError, match="cover 90% in phase 1, max_new 1 in phase 2 and keeping"):
        rolled_out([three_zones(cover=0.9), three_zones(max_new=1)], settings())
    with pytest.raises(InputError, match=r"Phase 2: No plan .* max_new 1 and cover 90%"):
        rolled_out([three_zones(), three_zones(cover=0.9, max_new=1)], settings())


def test_with_no_time_there_is_still_a_roll_out_and_a_bound():
    rollout = rolled_out([three_zones(max_new=n) for n in (1, 2)], settings(time_limit=0.0))
    for before, after in itertools.pairwise(rollout.phases):
        assert set(before.open_sites) <= set(after.open_sites)
    assert rollout.profit <= 29 + 29 + 14 <= rollout.bound


def test_with_time_for_one_run_the_roll_out_obeys_the_rules_or_is_rightly_refused(monkeypatch):
    monkeypatch.setattr(nesting, "_SECONDS_PER_PAIR", 1e3)
    refused = 0
    for seed in range(60):
        phases = phases_of(case := random_case(seed, rules="network"), seed)
        best = best_sum([allowed_profits(phase) for phase in phases], case.options["today"])
        problems = [phase.problem() for phase in phases]
        if best is None:
            refused += 1
            with pytest.raises(InputError, match="No plan meets all the rules"):
                rolled_out(problems, settings())
        else:
            check(rolled_out(problems, settings()), phases, best)
    assert 0 < refused < 30


def test_with_time_for_one_run_earlier_phases_keep_the_busiest_sites(monkeypatch):
    monkeypatch.setattr(nesting, "_SECONDS_PER_PAIR", 1e3)
    phases = [Problem([10, 60, 30], np.eye(3), 1, 1, 2, max_new=n) for n in (1, 2, 3)]
    rollout = rolled_out(phases, settings())
    assert (rollout.opened, rollout.status) == ([[1], [2], [0]], "time_limit")


@pytest.mark.parametrize(
    ("name", "value", "status"),
    [
        ("_MOST_PAIRS", 8, "optimal"),
        ("_MOST_PAIRS", 7, "feasible"),
        ("_SECONDS_PER_ROW", 1e3, "time_limit"),
    ],
)
def test_phases_are_stacked_only_if_memory_and_time_allow(name, value, status, monkeypatch):
    """Alone, the site in the middle wins 80. Two win 120 without it, and 100 with it."""
    monkeypatch.setattr(stacking, name, value)
    pull = [[1.5, 2 / 3, 0], [0, 2 / 3, 1.5]]
    rollout = rolled_out([Problem(100, pull, 1, 0, 0, max_new=n) for n in (1, 2)], settings())
    assert (rollout.status, rollout.profit) == (status, pytest.approx(180))
