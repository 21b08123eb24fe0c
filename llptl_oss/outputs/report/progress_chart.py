"""The geometry of the report's chart of profit and bound over time."""

import math
from typing import Any

import numpy as np

from llptl_oss.model.result import Result
from llptl_oss.model.run import Progress
from llptl_oss.outputs.report.chart_frame import ticks

WIDTH, HEIGHT = 440, 190


def progress_chart(result: Result) -> dict[str, Any]:
    """Return the two lines and the ticks, in pixels from the plot's top left corner."""
    end = max(result.seconds, 1e-3, *(point.seconds for point in result.history))
    history = [*result.history, Progress(end, result.goal_value, result.bound)]
    scale = 100 if result.goal == "coverage" else 1
    history = [Progress(at, scale * value, scale * bound) for at, value, bound in history]
    sign = -1 if result.goal == "distance" else 1
    turned = [Progress(at, sign * value, sign * bound) for at, value, bound in history]
    low, high = sorted(sign * each for each in _value_range(turned))

    def x(seconds: float) -> float:
        return round(WIDTH * seconds / end, 1)

    def y(value: float) -> float:
        """Values out of range land just outside the plot, where they are clipped."""
        return round(HEIGHT * float(np.clip((high - value) / (high - low), -0.1, 1.1)), 1)

    def steps(values: list[float]) -> str:
        # One point a position, the last, so that the size does not grow with the history.
        points = {x(at.seconds): y(value) for at, value in zip(history, values, strict=True)}
        (x0, y0), *rest = points.items()
        return f"M{x0} {y0}" + "".join(f"H{across}V{down}" for across, down in rest) + "h0.1"

    return {
        "width": WIDTH,
        "height": HEIGHT,
        "profit": steps([point.profit for point in history]),
        "bound": steps([point.bound for point in history]),
        "end": y(history[-1].profit),
        "x_ticks": [(x(value), label) for value, label in ticks(0, end)],
        "y_ticks": [(y(value), label) for value, label in ticks(low, high)],
    }


def _value_range(history: list[Progress]) -> tuple[float, float]:
    """Show the end game: the first plans and bounds are far off and would flatten the rest."""
    result = history[-1]
    top = result.bound if math.isfinite(result.bound) else result.profit
    reach = max(2 * (top - result.profit), 0.04 * abs(result.profit)) or 1.0
    low = max(result.profit - reach, min(point.profit for point in history))
    high = min(top + reach, max(point.bound for point in history))
    margin = 0.06 * max(high - low, 0.1 * reach)
    return low - margin, high + margin
