"""The geometry of the charts on a fit's page, in pixels from each plot's top left corner."""

import math

import numpy as np
import pandas as pd

from llptl_oss.fitting.report.fit_summary import number
from llptl_oss.outputs.report.chart_frame import HEIGHT, WIDTH, Chart, framed, pixels, ticks

_END = 36
"""The room at each side of the profile for gamma 0 and for infinite gamma."""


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
            "x": pixels(WIDTH * start / right),
            "middle": pixels(WIDTH * (start + step / 2) / right),
            "observed": None if math.isnan(observed) else pixels(HEIGHT * 100 * observed / top),
            "fitted": pixels(HEIGHT * (1 - 100 * fitted / top)),
            "title": (f"{start:g} to {end:g}: " if math.isfinite(end) else f"{start:g} or more: ")
            + ("" if math.isnan(observed) else f"observed {observed:.1%}, ")
            + f"fitted {fitted:.1%}",
        }
        for start, end, observed, fitted in bands.to_numpy()
    ]
    return framed(
        [(WIDTH * value / right, label) for value, label in ticks(0, right)],
        [(HEIGHT * (1 - value / top), f"{label}%") for value, label in ticks(0, top)],
        marks=marks,
        bar=pixels(WIDTH * step / right),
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
        return pixels(_END + (WIDTH - 2 * _END) * max(math.log10(value) - low, 0) / (high - low))

    def y(value: float) -> float:
        return pixels(HEIGHT * math.log10(1 + max(value, 0)) / math.log10(1 + 10**deepest))

    powers = [10.0**power for power in range(low, high + 1)]
    ends = (gamma == 0) | np.isinf(gamma)
    band = None if interval is None else (x(interval[0]) - 1, x(interval[1]) + 1)
    return framed(
        [(x(0), "0"), *((x(power), number(power)) for power in powers), (x(math.inf), "∞")],
        [(0, "best"), *((y(10**power), f"−{10**power:,}") for power in range(1, deepest + 1))],
        line=[(x(at), y(drop)) for at, drop in zip(gamma[inner], shortfall[inner], strict=True)],
        ends=[(x(at), y(drop)) for at, drop in zip(gamma[ends], shortfall[ends], strict=True)],
        band=band,
    )
