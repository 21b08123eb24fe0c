"""The axes that the charts of a page share, in pixels from each plot's top left corner."""

import math
from typing import Any

from llptl_oss.outputs.plots.style import round_step

WIDTH, HEIGHT = 440, 230

Chart = dict[str, Any]
Ticks = list[tuple[float, str]]


def framed(x_ticks: Ticks, y_ticks: Ticks, **marks: Any) -> Chart:
    """Return what the macro `plot` of chart.html draws around these marks."""
    return marks | {
        "width": WIDTH,
        "height": HEIGHT,
        "x_ticks": [(pixels(place), label) for place, label in x_ticks],
        "y_ticks": [(pixels(place), label) for place, label in y_ticks],
    }


def scatter(rows: list[dict[Any, Any]], across: str, up: str) -> Chart:
    """Return a dot for each row, with one scale on both axes."""
    top = 1.05 * max((row[key] for row in rows for key in (across, up)), default=0) or 1.0
    dots = [
        row | {"x": pixels(WIDTH * row[across] / top), "y": pixels(HEIGHT * (1 - row[up] / top))}
        for row in rows
    ]
    return framed(
        [(WIDTH * value / top, label) for value, label in ticks(0, top)],
        [(HEIGHT * (1 - value / top), label) for value, label in ticks(0, top)],
        dots=dots,
    )


def ticks(low: float, high: float) -> Ticks:
    """Return a few round values in a range, with their labels."""
    step = round_step((high - low) / 3)
    decimals = max(0, -math.floor(math.log10(step)))
    values = (step * k for k in range(math.ceil(low / step), math.floor(high / step) + 1))
    return [(v, f"{v:z,.{decimals}f}" if abs(v) < 1e10 else f"{v:.4g}") for v in values]


def pixels(value: float) -> float:
    return round(float(value), 1)
