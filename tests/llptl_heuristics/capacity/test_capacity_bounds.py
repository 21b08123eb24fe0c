"""Each bound with capacity on its own, since in a solve the least would hide the others."""

import itertools
import math
from types import SimpleNamespace

import numpy as np
import pytest

from llptl_heuristics.capacity.common_price import CommonPrice
from llptl_heuristics.capacity.fixed_costs import Rest, best_with_fees, new_offer_search
from llptl_heuristics.capacity.relaxation import Relaxation
from llptl_heuristics.core.instance import Choice
from llptl_heuristics.runtime.monitor import Clock, Monitor
from llptl_heuristics.runtime.threads import ThreadPool
from llptl_heuristics.search.workers import Charges
from llptl_heuristics.solver import Context
from llptl_oss.model.internals import room_for, sizes_of
from tests.cases import presolved_instance, start_of
from tests.sized_cases import WITH_ROWS, ranked_plans, revenue_of, sized_case, tolerance

SEEDS = [*range(40), *range(WITH_ROWS, WITH_ROWS + 30)]


def arrays(seed):
    problem = sized_case(seed).problem()
    return presolved_instance(problem), room_for(problem, sizes_of(problem))


@pytest.mark.parametrize("seed", SEEDS)
def test_no_plan_beats_the_lagrangian_bound_less_the_regret_of_any_of_its_sizes(seed):
    (instance, room), plans = arrays(seed), ranked_plans(seed)
    sites = np.arange(len(instance.cost))
    relaxation = Relaxation(instance, room, 0 * sites, plans[0][0], np.zeros(1, dtype=bool))
    for steps in (1, 10, 200):
        relaxation.advance(steps, 1.0)
        bound, regret, *_ = relaxation.bound(1.0)
        for profit, sizes in plans:
            worst = regret[sites, [1 + sizes.get(site, -1) for site in sites]].max()
            assert profit <= bound - worst + tolerance(sized_case(seed))


@pytest.mark.parametrize("seed", range(24))
def test_the_sites_beyond_a_zones_list_are_allowed_for(seed):
    """With every site required, the bound is on one plan's LP, and the lists start too short."""
    case = sized_case(seed, (9, 1))
    rooms = {site: room for site, (room,) in enumerate(case.capacity) if not math.isnan(room)}
    options = case.base.options
    case.base.options = {"required": list(rooms), "max_offered": options.get("max_offered", 9)}
    profit = revenue_of(case, rooms) - case.cost_of(dict.fromkeys(rooms, 0))
    problem = case.problem()
    instance, room = presolved_instance(problem), room_for(problem, sizes_of(problem))
    plan = instance.rules.required.astype(np.int64)
    relaxation = Relaxation(instance, room, plan, profit, np.zeros(1, dtype=bool))
    for steps in (1, 10, 1000):
        relaxation.advance(steps, 0.0)
        assert relaxation.bound(0.0).bound >= profit - tolerance(case)
    assert relaxation.bound(0.0).bound <= profit + 0.01 * revenue_of(case, rooms)


@pytest.mark.parametrize("seed", SEEDS)
def test_no_plan_beats_the_common_price(seed):
    (instance, room), best = arrays(seed), ranked_plans(seed)[0][0]
    monitor = Monitor(Clock(math.inf), 0, start_of(sized_case(seed).problem())[1], best)
    with ThreadPool(1, monitor.clock) as pool:
        search = SimpleNamespace(charges=Charges(), has_rounds=False)
        turns = CommonPrice(Context(instance, monitor, 0, pool), room).turns(search)
        list(itertools.islice(turns, 30))
    assert best - tolerance(sized_case(seed)) <= monitor.bound < math.inf


@pytest.mark.parametrize("seed", range(150))
def test_a_zones_search_finds_its_best_offer_and_bounds_it_when_cut_short(seed):
    rng = np.random.default_rng(seed)
    sites, sizes = [(11, 1), (7, 2), (5, 3)][seed % 3]
    pull = -np.sort(-np.round(rng.lognormal(-1, 1, sites), 1) - 0.05)
    margin = rng.uniform(0.4, 1, (sites, sizes))
    fee = (
        margin * (pull / (1 + pull))[:, None] * rng.uniform(0, rng.choice([0.2, 0.9]), margin.shape)
    )
    ratio, most = rng.choice([1, 3, math.inf]), int(rng.choice([2, 4, sites]))
    rest = Rest(float(rng.choice([0, 0.08])), 0.04, 1.0)

    size = np.array(list(itertools.product(range(-1, sizes), repeat=sites)))
    shown, each = size >= 0, np.arange(sites)
    top, weakest = (shown * pull).max(axis=1), np.where(shown, pull, math.inf).min(axis=1)
    earned = (shown * pull * margin[each, size]).sum(axis=1)
    paid, added = (
        (shown * fee[each, size]).sum(axis=1),
        rest.weight * (top <= ratio * rest.attraction),
    )
    value = (earned + added) / (1 + shown @ pull + added) - paid
    best = value[(top <= ratio * weakest) & (shown.sum(axis=1) <= most)].max()

    search = new_offer_search(sites * sizes, Choice(float(ratio), True, most))
    items = search.items
    items["attraction"], items["site"] = np.repeat(pull, sizes), np.repeat(each, sizes)
    items["margin"], items["fee"] = margin.ravel(), fee.ravel()
    for nodes in (0, 3, 10**6):
        search.best["most_nodes"] = nodes
        bound = best_with_fees(search, len(items), rest, 0.0, 0.0)
        assert search.best[0]["value"] - 1e-12 <= best <= bound + 1e-12
    assert bound == pytest.approx(search.best[0]["value"], abs=1e-12)
