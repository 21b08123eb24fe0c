import math

import pandas as pd
import pytest

from llptl_oss import InputError
from llptl_oss.outputs import plot_map, plot_site_frequency, plot_sweep
from tests.outcomes import small_plan, small_territory


def test_the_map_puts_each_kind_of_site_in_its_place():
    figure = plot_map(small_plan(required=["b"]), small_territory())
    (ax,) = figure.axes
    assert {line.get_label(): line.get_xydata().tolist() for line in ax.lines} == {
        "Open": [[9.98, 60.02]],
        "Open, required": [[10.02, 60.01]],
        "Unused": [[9.98, 60.0]],
        "Rival": [[10.03, 60.0]],
    }
    assert ax.get_aspect() == pytest.approx(2, rel=1e-3)  # a degree east is half as long at 60°
    assert figure._repr_png_().startswith(b"\x89PNG")


def test_a_map_needs_coordinates():
    with pytest.raises(InputError, match="no coordinates"):
        plot_map(small_plan(), small_territory(zone_points=None, site_points=None))


def test_a_sweep_gets_a_row_for_each_parameter_and_a_line_for_each_other_value():
    table = pd.DataFrame(
        {"gamma": [0, 0, math.inf, math.inf], "xi": [2, 1, 2, 1], "profit": [5, 6, 7, 8]}
    ).assign(alpha=1, cost=1, min_sites=None, max_sites=None, site_count=3, bound=9)
    figure = plot_sweep(table.assign(status=["optimal"] * 3 + ["time_limit"]))
    by_gamma, _, by_xi, _ = figure.axes
    assert [label.get_text() for label in by_gamma.get_xticklabels()] == ["0", "∞"]
    assert [line.get_xydata().tolist() for line in by_xi.lines] == [
        [[1, 6], [2, 5]],
        [[1, 8], [2, 7]],
    ]
    whiskers = [line.tolist() for lines in by_xi.collections for line in lines.get_segments()]
    assert whiskers == [[[1, 8], [1, 9]]]


def test_site_ids_are_not_typeset_as_mathematics():
    sites = pd.DataFrame({"site": [r"$\broken$", "b"], "chosen": [2, 0], "frequency": [0.5, 0]})
    figure = plot_site_frequency(sites)
    figure.draw_without_rendering()
    assert [bar.get_width() for bar in figure.axes[0].patches] == [0.5]
