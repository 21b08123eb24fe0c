import numpy as np
import pandas as pd
import pytest

from llptl_oss import Assumptions, InputError, InputWarning, build_problem, read_territory
from tests.planner import long_table, sites, zones


def rivals(**columns):
    return sites().drop(columns="cost").assign(**{"id": list("abcde")} | columns)


@pytest.mark.parametrize(
    ("header", "open_", "closed"),
    [
        ("status", "Operating", "NonOperating"),
        ("Status", "aktiv", "außer Betrieb"),
        ("business_status", "OPERATIONAL", "CLOSED_PERMANENTLY"),
        ("État", "ouvert", "fermé"),
        ("estado", "Activo", "Inactivo"),
        ("stan", "czynny", "nieczynny"),
        ("is_active", True, False),
        ("enabled", 1, 0),
        ("Betrieb", "ja", "nein"),
        ("Situação", "Ativo", "Inativo"),
        ("closed_on", "", "2020-01-31"),
        ("Closed", "no", "yes"),
        ("permanently_closed", "", "TRUE"),
    ],
)
def test_closed_rivals_are_left_out_and_counted(header, open_, closed):
    table = rivals(**{header: [open_, closed, open_, open_, closed]})
    with pytest.warns(InputWarning, match="2 of the 5 rivals are closed"):
        assert read_territory(zones(), sites(), rivals=table).rival_ids == ("a", "c", "d")
    assert len(read_territory(zones(), sites(), rivals=table, rival_status="none").rival_ids) == 5


@pytest.mark.parametrize(
    "column",
    [
        {"state": ["NY", "NJ", "NY", "CT", "NY"]},
        {"open_24h": [1, 0, 1, 0, 0]},
        {"is_full": [1, 0, 0, 0, 0]},
    ],
)
def test_other_columns_close_no_rival(column):
    assert len(read_territory(zones(), sites(), rivals=rivals(**column)).rival_ids) == 5


def test_closed_under_another_header_is_questioned_and_its_advice_works():
    table = rivals(remarks=["", "closed", "", "", ""], sunday="closed")
    with pytest.raises(InputError, match="--rival-status remarks"):
        read_territory(zones(), sites(), rivals=table)
    with pytest.warns(InputWarning, match="1 of the 5"):
        assert (
            len(read_territory(zones(), sites(), rivals=table, rival_status="remarks").rival_ids)
            == 4
        )


def test_an_unknown_status_is_asked_about():
    table = rivals(status=["open", "kapalı", *["open"] * 3])
    with pytest.raises(InputError, match="--status-words kapalı=STATUS"):
        read_territory(zones(), sites(), rivals=table)
    with pytest.warns(InputWarning, match="1 of the 5"):
        found = read_territory(zones(), sites(), rivals=table, status_words={"Kapalı": "closed"})
    assert found.rival_ids == tuple("acde")


@pytest.mark.parametrize("closed", [1, 5])
def test_a_closed_rivals_distances_go_with_it(closed):
    table = rivals(status=["closed"] * closed + ["open"] * (5 - closed))
    trips = pd.concat([long_table(), long_table(table)])
    with pytest.warns(InputWarning, match="are closed"):
        ours = read_territory(zones(), sites(), rivals=table, distances=trips)
    plain = read_territory(zones(), sites(), rivals=table[closed:] if closed < 5 else None)
    found, right = (build_problem(each, Assumptions()).attraction for each in (ours, plain))
    assert found.toarray() == pytest.approx(right.toarray())


@pytest.mark.parametrize("nowhere", [np.nan, 0])
def test_unplaced_rivals_are_left_out_but_not_unplaced_sites(nowhere):
    table = rivals()
    table.loc[[1, 3], ["latitude", "longitude"]] = nowhere
    with pytest.warns(InputWarning, match="leaves out 2 rivals"):
        assert read_territory(zones(), sites(), rivals=table).rival_ids == ("a", "c", "e")
    with pytest.raises(InputError, match="row"):
        read_territory(zones(), table)
