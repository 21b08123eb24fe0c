"""Whose locker a row is: ours today, a candidate, or a rival's, and each of them once."""

import numpy as np
import pandas as pd
import pytest

from llptl_oss import Assumptions, InputError, InputWarning, build_problem, evaluate, read_territory
from tests.planner import matrix, sites, zones
from tests.trips import pairs, roads

pytestmark = pytest.mark.filterwarnings("error::llptl_oss.InputWarning")
ELSEWHERE = sites()[:2].assign(id=["a", "b"], latitude=51.52).drop(columns="cost")


def share_won(territory, site="S3"):
    return evaluate(build_problem(territory, Assumptions(margin=1)), [site]).revenue


def by_hand(own, *others):
    """Revenue by the logit formula, from each zone's km to our locker and to the others."""
    pull, rest = np.exp(-np.asarray(own)), sum(np.exp(-np.asarray(km)) for km in others)
    return pytest.approx(zones().demand.to_numpy() @ (pull / (pull + rest + np.exp(-1))))


def test_status_words_give_todays_network():
    table = sites().assign(status=["Live", "prospect", "LIVE", "Prospect", "forbidden"])
    with pytest.raises(InputError, match="--status-words Live=STATUS,prospect=STATUS"):
        read_territory(zones(), table)
    for words in ("Live=current,Prospect=candidate", {"live": "current", "prospect": "candidate"}):
        territory = read_territory(zones(), table, status_words=words)
        assert (territory.today, territory.forbidden) == (("Café 1", "S3"), ("060816029.00",))
    with pytest.raises(InputError, match="Write --status-words as in Live=current"):
        read_territory(zones(), table, status_words="Live=yes")


@pytest.mark.parametrize("cells", [("Existing", "Potential"), ("Live", "Prospect")])
def test_statuses_under_another_header_are_asked_about(cells):
    with pytest.raises(InputError, match=r"--site-status Phase.*--site-status none"):
        read_territory(zones(), sites().assign(Phase=np.resize(cells, 5)))


@pytest.mark.parametrize("by_road", [False, True])
def test_a_rival_among_the_sites_competes_and_cannot_be_opened(by_road):
    table = sites().assign(role=[0, 0, 0, 2, 0]).rename(columns={"role": "FacilityType"})
    km, given = (roads(), {"distances": pairs(roads())}) if by_road else (matrix(), {})
    with pytest.raises(InputError, match="0=candidate,1=required,2=rival"):
        read_territory(zones(), table, **given)
    given |= {"site_status": "FacilityType", "status_words": "0=candidate,2=competitor"}
    territory = read_territory(zones(), table, **given)
    assert "S4" not in territory.site_ids
    assert share_won(territory) == by_hand(km["S3"], km["S4"])


def test_our_lockers_outside_the_area_still_draw_customers():
    table = sites().assign(status=["", "", "", "current", ""], latitude=[51.5] * 3 + [51.56, 51.57])
    territory = read_territory(zones(), table, within=(-1, 51, 1, 51.555))
    assert (len(territory.zone_ids), territory.site_ids) == (12, tuple(table["id"][:3]))
    assert share_won(territory) == by_hand(matrix(table)["S3"], matrix(table)["S4"])


@pytest.mark.parametrize("detour", [1, 1.3])
@pytest.mark.parametrize("status", ["", "rival"])
def test_rivals_that_a_table_lacks_need_a_detour(detour, status):
    table = sites().assign(status=["", "", "", status, ""])
    given = {"rivals": ELSEWHERE, "distances": pairs(roads())}
    with pytest.raises(InputError, match=r"--rival-detour.* it is 1\.[23]"):
        read_territory(zones(), table, **given)
    territory = read_territory(zones(), table, rival_detour=detour, **given)
    others = [*(detour * matrix(ELSEWHERE).to_numpy().T), *[roads()["S4"]] * bool(status)]
    assert share_won(territory) == by_hand(roads()["S3"], *others)
    # Saved cases are found by the territory, which had no such table when straight was the rule.
    assert (territory.rival_distances is None) == ((detour, status) == (1, ""))


def test_our_own_locker_and_a_repeated_row_are_no_more_rivals():
    table = sites().assign(status=["", "", "current", "", ""])
    listed = pd.concat([ELSEWHERE, sites()[2:3].drop(columns="cost"), ELSEWHERE[:1]])
    with pytest.warns(InputWarning, match="leaves out 1 rival") as caught:
        assert read_territory(zones(), table, rivals=listed).rival_ids == ("a", "b")
    assert len(caught) == 2
    assert len(read_territory(zones(), table, rivals=listed, rivals_as_listed=True).rival_ids) == 4


@pytest.mark.parametrize(
    "rivals",
    [sites()[2:3].assign(id="other"), sites()[:1], pd.concat([ELSEWHERE] * 2).drop(columns="id")],
    ids=["at today's locker", "a candidate's id and place", "twice with no id"],
)
def test_a_rival_that_may_be_counted_twice_is_asked_about(rivals):
    table = sites().assign(status=["", "", "current", "", ""])
    with pytest.raises(InputError, match=r"remove the row.*--rivals-as-listed"):
        read_territory(zones(), table, rivals=rivals)
    territory = read_territory(zones(), table, rivals=rivals, rivals_as_listed=True)
    assert len(territory.rival_ids) == len(rivals)


def test_a_rival_at_a_candidate_site_is_a_rival():
    rivals = sites()[:1].assign(id="theirs")
    assert read_territory(zones(), sites(), rivals=rivals).rival_ids == ("theirs",)


def test_frames_that_were_joined_need_ids_that_differ():
    joined = pd.concat([sites()[:3], sites()[3:].reset_index(drop=True)]).drop(columns="id")
    with pytest.raises(InputError, match=r"index repeats a label.*reset_index"):
        read_territory(zones(), joined)
    assert read_territory(zones(), joined.reset_index(drop=True)).site_ids == (0, 1, 2, 3, 4)
