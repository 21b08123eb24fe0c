import json
import math
import subprocess
import sys

import numpy as np
import pytest

from llptl_oss import InputError
from llptl_oss.model.text.notebook import result_html
from llptl_oss.model.text.wording import bound_text, gap_text
from llptl_oss.outputs import summary, to_record
from llptl_oss.territory.assumptions import Assumptions
from tests.outcomes import small_plan, small_result, small_territory


def test_record_holds_the_figures_worked_out_by_hand():
    record = to_record(small_result(), small_territory(), Assumptions(alpha=np.float64(0.5)))
    expected = {"profit": 145, "revenue": 175, "cost": 30, "bound": 150, "gap": 5 / 145}
    assert {key: record[key] for key in expected} == pytest.approx(expected)
    assert (record["format_version"], record["open_sites"]) == (1, ["a", "b"])
    assert (record["parameters"]["alpha"], record["parameters"]["method"]) == (0.5, "cuts")
    assert record["versions"]["numpy"] == np.__version__


def test_infinities_leave_the_record_strict_json():
    result = small_result(small_plan(opened=0, gamma=math.inf, budget=math.inf), bound=math.inf)
    record = json.loads(json.dumps(to_record(result), allow_nan=False))
    assert record["parameters"]["gamma"] == record["parameters"]["budget"] == "inf"
    assert (record["gap"], record["bound"]) == (None, None)
    assert "No bound was proved" in summary(result)


def test_an_evaluated_plan_claims_no_bound_and_lists_broken_rules():
    plan = small_plan(max_sites=1)
    record = to_record(plan)
    assert (record["status"], record["bound"], len(record["broken_rules"])) == (
        "evaluated",
        None,
        1,
    )
    assert "It breaks a rule: it opens 2" in summary(plan)
    assert "Bound" not in summary(plan)


def test_summary_gives_notes_figures_and_sites():
    text = summary(small_result(), small_territory())
    for part in ("Zones came from a test.", "145.00", "58.3%", "3.45%", "Open sites: a, b"):
        assert part in text
    assert "ptimal" not in text


@pytest.mark.parametrize(
    ("gap", "text"),
    [(0, "0%"), (1e-17, "0.0001%"), (1e-4, "0.0100%"), (0.010001, "1.01%"), (0.07, "7.00%")],
)
def test_gaps_are_rounded_up(gap, text):
    assert gap_text(gap) == text


def test_bounds_are_rounded_up():
    assert (bound_text(1234.561), bound_text(-1.239)) == ("1,234.57", "-1.23")


def test_ids_cannot_steer_a_terminal_or_a_notebook():
    result = small_result(small_plan(("<b>x", "\x1b[2J", "c")))
    assert "\x1b" not in summary(result)
    assert "<td>&lt;b&gt;x</td><td>50.00</td><td>10.00</td><td>15.00</td>" in result_html(result)


def test_another_territory_is_refused():
    with pytest.raises(InputError, match="plan's zones and sites"):
        to_record(small_plan(), small_territory(("b", "a", "c")))


def test_summary_and_record_do_not_load_pandas():
    code = (
        "import sys; from llptl_oss import Problem, evaluate, outputs;"
        "plan = evaluate(Problem([1], [[1]], 1, 0, 2), [0]);"
        "outputs.summary(plan); outputs.to_record(plan); print('pandas' in sys.modules)"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "False\n"
