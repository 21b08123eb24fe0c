"""A rhythm in a planner's words."""

import numpy as np

from llptl_oss.model.text.wording import count_text
from llptl_oss.territory.turnover.rhythm import PEAK_DAYS, WEEKDAYS, Rhythm, weekday_of


def in_words(rhythm: Rhythm) -> str:
    return _of_a_log(rhythm) if rhythm.is_dated else _of_vans(rhythm)


def _of_vans(rhythm: Rhythm) -> str:
    vans = int(np.count_nonzero(rhythm.volume[:7]))
    waiting = ", with all the orders since the last" * (vans < 7)
    return (
        f"Compartments are sized for one van a day on {count_text(vans, 'day')} a week{waiting}. "
        f"A van's load varies by {100 * rhythm.spread[0]:g}% beyond chance, and parcels stay "
        f"{days_text(rhythm.stays.mean())} on average. --parcel-log gives your own rhythm."
    )


def _of_a_log(rhythm: Rhythm) -> str:
    weekday = weekday_of(rhythm.dates)
    week = np.bincount(weekday, rhythm.volume, 7) / np.bincount(weekday, minlength=7).clip(1)
    week /= week.sum()
    early, late = (f"{int(24 * at):02}:{int(1440 * at) % 60:02}" for at in _most(rhythm.hours))
    stay = days_text(rhythm.stays.mean())
    text = (
        f"Compartments are sized by the log. Parcels stay {stay} on average, "
        f"and eight in ten come between {early} and {late}. {WEEKDAYS[week.argmax()]} brings "
        f"{week.max():.0%} of a week's, and {WEEKDAYS[week.argmin()]} {week.min():.0%}."
    )
    if len(rhythm.dates) < 2 * PEAK_DAYS:
        return f"{text} The log is too short to show any season."
    peak = rhythm.peak
    return (
        f"{text} The busiest four weeks, from {rhythm.dates[peak[0]]}, bring "
        f"{rhythm.volume[peak].mean():.2f} times the average."
    )


def _most(hours: np.ndarray) -> np.ndarray:
    """Return the first and the last decile, half a second on, so that 10:00 is not 09:59."""
    return np.asarray(np.quantile(hours, [0.1, 0.9]) + 0.5 / 86_400)


def days_text(days: float) -> str:
    number = f"{days:,.3g}" if days < 100 else f"{days:,g}"
    return f"{number} day{'s' * (number != '1')}"
