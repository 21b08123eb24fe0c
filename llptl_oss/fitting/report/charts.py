"""The geometry of the charts on a fit's page, in pixels from each plot's top left corner."""

import math
from typing import Any

import numpy as np
import pandas as pd

from llptl_oss.fitting.report.fit_summary import number
from llptl_oss.outputs.report.progress_chart import ticks

WIDTH, HEIGHT = 440, 230

_END = 36
"""The room at each side of the profile for gamma 0 and for infinite gamma."""

Chart = dict[str, Any]


def share_chart(bands: pd.DataFrame) -> Chart | None:
    """Return bars for the observed shares and a line for the fitted ones."""
    if bands.empty:
        return None
    step = float(bands["end"].iloc[0] - bands["start"].iloc[0])
    step = step if math.isfinite(step) else float(bands["start"].iloc[0]) or 1.0
    right = float(bands["start"].iloc[-1]) + step
    top = 105 * float(np.nanmax(bands[["observed", "fitted"]].to_numpy())) or 1.0
    marks = [
        {
            "x": _pixels(WIDTH * start / right),
            "middle": _pixels(WIDTH * (start + step / 2) / right),
            "observed": None if math.isnan(observed) else _pixels(HEIGHT * 100 * observed / top),
            "fitted": _pixels(HEIGHT * (1 - 100 * fitted / top)),
            "title": (f"{start:g} to {end:g}: " if math.isfinite(end) else f"{start:g} or more: ")
            + ("" if math.isnan(observed) else f"observed {observed:.1%}, ")
            + f"fitted {fitted:.1%}",
        }
        for start, end, observed, fitted in bands.to_numpy()
    ]
    return _chart(
        [(WIDTH * value / right, label) for value, label in ticks(0, right)],
        [(HEIGHT * (1 - value / top), f"{label}%") for value, label in ticks(0, top)],
        marks=marks,
        bar=_pixels(WIDTH * step / right),
    )


def volume_chart(sites: pd.DataFrame) -> Chart:
    """Return a dot a locker: fitted orders across, and observed orders up."""
    top = 1.05 * float(sites[["observed", "fitted"]].to_numpy().max())
    dots = [
        site
        | {
            "x": _pixels(WIDTH * site["fitted"] / top),
            "y": _pixels(HEIGHT * (1 - site["observed"] / top)),
        }
        for site in sites.to_dict("records")
    ]
    return _chart(
        [(WIDTH * value / top, label) for value, label in ticks(0, top)],
        [(HEIGHT * (1 - value / top), label) for value, label in ticks(0, top)],
        dots=dots,
    )


def profile_chart(profile: pd.DataFrame, interval: tuple[float, float] | None) -> Chart | None:
    """Return the shortfall of the log-likelihood against gamma, both on scales of ratios."""
    gamma, shortfall = profile["gamma"].to_numpy(float), profile["shortfall"].to_numpy(float)
    inner = (gamma > 0) & np.isfinite(gamma) & np.isfinite(shortfall)
    if not inner.any():
        return None
    low = min(math.floor(math.log10(gamma[inner].min())), -1)
    high = min(max(math.ceil(math.log10(gamma[inner].max())), 1), 3)
    inner &= gamma <= 10**high
    deepest = max(math.ceil(math.log10(1 + shortfall[np.isfinite(shortfall)].max())), 1)

    def x(value: float) -> float:
        if value == 0 or value > 10**high:
            return 6 if value == 0 else WIDTH - 6
        return _pixels(_END + (WIDTH - 2 * _END) * max(math.log10(value) - low, 0) / (high - low))

    def y(value: float) -> float:
        return _pixels(HEIGHT * math.log10(1 + max(value, 0)) / math.log10(1 + 10**deepest))

    powers = [10.0**power for power in range(low, high + 1)]
    ends = (gamma == 0) | np.isinf(gamma)
    band = None if interval is None else (x(interval[0]) - 1, x(interval[1]) + 1)
    return _chart(
        [(x(0), "0"), *((x(power), number(power)) for power in powers), (x(math.inf), "∞")],
        [(0, "best"), *((y(10**power), f"−{10**power:,}") for power in range(1, deepest + 1))],
        line=[(x(at), y(drop)) for at, drop in zip(gamma[inner], shortfall[inner], strict=True)],
        ends=[(x(at), y(drop)) for at, drop in zip(gamma[ends], shortfall[ends], strict=True)],
        band=band,
    )


def _chart(
    x_ticks: list[tuple[float, str]], y_ticks: list[tuple[float, str]], **marks: Any
) -> Chart:
    return marks | {
        "width": WIDTH,
        "height": HEIGHT,
        "x_ticks": [(_pixels(place), label) for place, label in x_ticks],
        "y_ticks": [(_pixels(place), label) for place, label in y_ticks],
    }


def _pixels(value: float) -> float:
    return round(float(value), 1)
