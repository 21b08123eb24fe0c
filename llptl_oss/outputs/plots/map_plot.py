"""A plan's map in Matplotlib."""

import math
from typing import TYPE_CHECKING, Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from mpl_toolkits.axes_grid1.anchored_artists import AnchoredSizeBar

from llptl_heuristics.runtime.arrays import FloatArray
from llptl_oss.errors import InputError
from llptl_oss.model.plan import Plan
from llptl_oss.model.text import wording
from llptl_oss.model.text.wording import Outcome
from llptl_oss.outputs.plots import site_layers, style
from llptl_oss.outputs.plots.canvas import new_figure
from llptl_oss.territory.ids import check_territory

if TYPE_CHECKING:
    from llptl_oss.territory.territory import Territory

_INK = style.COLOURS["ink"]
_MARKERS = {  # Matplotlib's shape, the size and the outline
    "circle": ("o", 9.5, _INK),
    "square": ("s", 8.5, _INK),
    "cross": ("X", 9.5, "white"),
    "diamond": ("D", 4.5, style.COLOURS["unused"]),
    "triangle": ("^", 10, "white"),
}
_RIVAL = site_layers.Layer("rival", "Rival", "triangle", style.COLOURS["rival"])


def plot_map(
    outcome: Outcome,
    territory: "Territory",
    *,
    ax: Axes | None = None,
    legend: bool = True,
    top_share: float = 0.0,
) -> Figure:
    """Draw zones by share won, with open, unused and rival sites, and return the figure.

    The axes are in the territory's coordinates, so that other layers can be drawn on them.
    Colours reach up to the largest share won, or to `top_share`: set it to compare maps.
    """
    plan = wording.plan_of(outcome)
    check_territory(plan, territory)
    layers = style.map_layers(territory)
    if not {"zones", "sites"} & set(layers):
        raise InputError("There is no map to draw: the zones and sites have no coordinates.")
    if ax is None:
        ax = new_figure(8, 6).add_subplot()
    everything = np.concatenate(list(layers.values()))
    stretch = math.cos(math.radians(everything[:, 1].mean())) if territory.geographic else 1.0
    ax.set(aspect=1 / stretch, xticks=[], yticks=[], facecolor="#fcfcfb")
    ax.spines[:].set_color("#d5dae0")
    ax.margins(0.07)
    ax.set_title(wording.headline(outcome), loc="left", color=_INK)

    extent = np.ptp(everything * (stretch, 1), axis=0).max() or 1.0
    box = ax.get_position()
    figure: Any = ax.get_figure(root=True)
    side = 72 * min(figure.get_size_inches() * (box.width, box.height))  # in points
    shades = []
    if "zones" in layers:
        apart = style.spacing(layers["zones"] * (stretch, 1)) / extent or 1.0
        shades = _draw_zones(
            ax,
            plan,
            top_share,
            layers["zones"],
            np.clip(0.7 * apart * side, 0.8 if len(layers["zones"]) > 20_000 else 1.8, side / 24),
        )
    markers = _draw_sites(ax, plan, layers, side)
    _draw_scale_bar(ax, territory, extent, stretch)
    if legend:
        ax.legend(handles=markers + shades, loc="upper left", bbox_to_anchor=(1, 1), frameon=False)
    return figure


def _draw_zones(
    ax: Axes, plan: Plan, top_share: float, points: FloatArray, diameter: float
) -> list[Line2D]:
    zones = plan.zones
    classes, labels = style.share_classes(zones["share"].to_numpy(), top_share)
    size = diameter * style.relative_sizes(zones["demand"].to_numpy())
    order = np.argsort(-size, kind="stable")
    ax.scatter(
        points[order, 0],
        points[order, 1],
        s=size[order] ** 2,
        c=np.array(style.SHARE_COLOURS)[classes[order]].tolist(),
        edgecolors="white",
        linewidths=0.4 if diameter > 5 else 0,
        rasterized=len(points) > 5000,
        label="_zones",
    )
    return [
        Line2D([], [], linestyle="", marker="o", markersize=9, color=colour, label=f"{label} won")
        for colour, label in zip(style.SHARE_COLOURS, labels, strict=True)
    ][::-1]


def _draw_sites(ax: Axes, plan: Plan, layers: dict[str, FloatArray], side: float) -> list[Line2D]:
    groups, handles = [], []
    if "sites" in layers:
        kinds, of_site = site_layers.of_plan(plan)
        groups = [(kind, layers["sites"][of_site == place]) for place, kind in enumerate(kinds)]
    for rank, (kind, points) in enumerate([*groups, (_RIVAL, layers.get("rivals", np.empty(0)))]):
        (marker, size, edge), face, label = _MARKERS[kind.shape], kind.colour, kind.label
        if len(points):
            # Markers shrink as they crowd, so that the zones still show between them.
            shrink = np.clip(side / 330 * min(1, 7 / math.sqrt(len(points))), 0.2, 1)
            look: dict[str, Any] = {"linestyle": "", "marker": marker, "mfc": face, "mec": edge}
            look["label"] = label
            ax.plot(*points.T, ms=size * shrink, mew=shrink, zorder=9 - rank, **look)
            handles.append(Line2D([], [], ms=size, **look))
    return handles


def _draw_scale_bar(ax: Axes, territory: "Territory", extent: float, stretch: float) -> None:
    scale = math.radians(style.EARTH_RADIUS_KM) if territory.geographic else 1.0
    length = style.round_step(extent * scale / 5)
    unit = "km" if territory.geographic else territory.unit or ""
    label = f"{length:,.12g} {unit}".strip()
    size = length / scale / stretch
    ax.add_artist(AnchoredSizeBar(ax.transData, size, label, "lower left", frameon=False, pad=0.2))
