"""A sweep's results in Matplotlib."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator, PercentFormatter

from llptl_oss import checks
from llptl_oss.errors import InputError
from llptl_oss.model.rules.plan_rules import COUNTS
from llptl_oss.model.text.summary import printable
from llptl_oss.model.text.wording import GOAL_NAMES
from llptl_oss.outputs.files.plan_tables import SWEPT, varied_parameters
from llptl_oss.outputs.plots import style
from llptl_oss.outputs.plots.canvas import new_figure

_MOST_LINES = 10  # as many as there are colours to tell them apart


def plot_sweep(table: pd.DataFrame, x: str | None = None) -> Figure:
    """Draw the goal and the number of open sites against a parameter, and return the figure.

    There is a line for each combination of the other parameters, and without `x` a row for each
    parameter that varies. Where a case is not proved optimal, a whisker rises to its bound.
    """
    if table["profit"].isna().all():
        raise InputError("There is nothing to plot: no case in the table was solved.")
    varied = varied_parameters(table)
    shown = (
        (varied or ["gamma"])
        if x is None
        else [checks.one_of("x", x, [*filter(table.__contains__, SWEPT)])]
    )
    figure = new_figure(11, 3.6 * len(shown))
    for name, row in zip(shown, figure.subplots(len(shown), 2, squeeze=False), strict=True):
        _draw_row(row, table, name, [other for other in varied if other != name])
    return figure


def plot_site_frequency(sites: pd.DataFrame, most: int = 40) -> Figure:
    """Draw the table from `site_frequency` as bars, for the `most` sites chosen most often."""
    chosen = sites[sites["chosen"] > 0]
    top = chosen.head(most)
    figure = new_figure(7, 1.2 + 0.2 * len(top))
    ax = figure.add_subplot()
    ax.barh(range(len(top)), top["frequency"], color=style.COLOURS["open"])
    names = top["site"].astype(str) + ("  " + top["name"] if "name" in top else "")
    labels = [printable(label)[:40] for label in names]
    ax.set_yticks(range(len(top)), labels, fontsize=8, parse_math=False)
    ax.set(xlim=(0, 1), ylim=(len(top), -1), xlabel="Cases in which the site is open")
    ax.xaxis.set_major_formatter(PercentFormatter(1))
    ax.set_title(f"{len(top):,} of the {len(chosen):,} sites ever chosen", loc="left")
    ax.spines[["top", "right"]].set_visible(False)
    return figure


def _draw_row(row: np.ndarray, table: pd.DataFrame, name: str, others: list[str]) -> None:
    values = np.unique(table[name].to_numpy(dtype=float))
    evenly = name == "gamma"  # it runs from 0 to infinity, so its values are spaced as labels
    value = "goal_value" if "goal_value" in table else "profit"
    lines = list(table.groupby(others)) if others else [((), table)]
    for key, cases in lines:
        cases = cases.sort_values(name)
        across = cases[name].to_numpy(dtype=float)
        across = np.searchsorted(values, across) if evenly else across
        look = {"marker": "o", "markersize": 4}
        if len(lines) > _MOST_LINES:
            look |= {"color": style.SHARE_COLOURS[3], "alpha": 0.4, "linewidth": 0.8}
        label = ", ".join(f"{other} {value:g}" for other, value in zip(others, key, strict=True))
        (line,) = row[0].plot(across, cases[value], **look)
        row[1].plot(across, cases["site_count"].astype(float), label=label, **look)
        unproved = ((cases["status"] != "optimal") & np.isfinite(cases["bound"])).to_numpy()
        ends = cases[value][unproved], cases["bound"][unproved]
        row[0].vlines(across[unproved], *ends, colors=line.get_color(), linewidth=0.8)
    across_label, profit_label = _labels(table, name)
    for ax, measure in zip(row, (profit_label, "Open sites"), strict=True):
        _finish(ax, name, across_label, measure)
        if evenly:
            ax.set_xticks(range(len(values)), [f"{v:g}".replace("inf", "∞") for v in values])
    least, most = table[value].min(), table[value].max()
    reach = (most - least) or abs(most) or 1.0
    if row[0].get_ylim()[1] > most + reach:  # a loose bound must not flatten the lines
        row[0].set_ylim(least - 0.05 * reach, most + reach)
    row[0].yaxis.set_major_formatter("{x:,.10g}")
    row[1].yaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    if 1 < len(lines) <= _MOST_LINES:
        row[1].legend(loc="upper left", bbox_to_anchor=(1, 1), frameon=False, fontsize=9)


def _labels(table: pd.DataFrame, name: str) -> tuple[str, str]:
    """Return the labels of a parameter's axis and of the goal, with the units that are known."""
    units, label = table.attrs.get("units", {}), SWEPT[name]
    if name == "max_sites" and table["min_sites"].equals(table["max_sites"]):
        label = "Number of sites"
    goal = table.attrs.get("goal", "profit")
    first, second = (f" ({units[key]})" if units.get(key) else "" for key in (name, goal))
    return label + first, GOAL_NAMES[goal] + second


def _finish(ax: Axes, name: str, label: str, measure: str) -> None:
    ax.set_xlabel(label, parse_math=False)
    ax.set_title(measure, loc="left", parse_math=False)
    ax.grid(axis="y", color="#e1e5ea")
    ax.spines[["top", "right"]].set_visible(False)
    if name in COUNTS:
        ax.xaxis.set_major_locator(MaxNLocator(integer=True))
    elif name == "cover":
        ax.xaxis.set_major_formatter(PercentFormatter(1))
