"""Money over the years: one-off costs, cash flows, net present value and payback."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from llptl_heuristics.runtime.arrays import BoolArray, FloatArray, PlanArray
from llptl_oss import checks
from llptl_oss.checks import Id
from llptl_oss.errors import InputError

_MOST_YEARS = 100
_OVER_YEARS = (
    "opening_cost",
    "closing_cost",
    "purchase",
    "capital_budget",
    "discount_rate",
    "growth",
)


class Year(NamedTuple):
    """Against today's network. `capital` is paid at the year's start, and the rest at its end."""

    year: int
    capital: float
    revenue: float
    cost: float
    cash_flow: float
    cumulative: float
    """All the cash flows so far, less all the capital."""
    npv: float
    """The same, discounted."""


class BusinessCase(NamedTuple):
    """A plan against today's network, or against no lockers."""

    capital: float
    npv: float
    payback_years: float | None
    """From when on the cash has covered the capital, undiscounted. None if not within the years."""
    years: tuple[Year, ...]


class Weights(NamedTuple):
    """The present value of one unit of each, where the first two are per period."""

    revenue: float
    cost: float
    capital: float


class Horizon(NamedTuple):
    """In a roll-out each phase lasts a year, but for the last, which lasts to the end."""

    years: int
    period_days: float
    discount_rate: float
    growth: float

    def case(self, revenue: FloatArray, cost: FloatArray, capital: FloatArray) -> BusinessCase:
        """Each is by phase, and against today. The capital is all that has been paid by then."""
        year, periods = np.arange(self.years), 365 / self.period_days
        phase = np.minimum(year, len(revenue) - 1)
        paid = np.diff(capital[phase], prepend=0.0)
        earned, spent = revenue[phase] * (1 + self.growth) ** year * periods, cost[phase] * periods
        flow, discount = earned - spent, (1 + self.discount_rate) ** -(1.0 * year)
        balance = np.cumsum(flow - paid)
        npv = np.cumsum((flow / (1 + self.discount_rate) - paid) * discount)
        payback: float | None = 0.0
        if balance[-1] < 0:
            payback = None
        elif len(owing := np.flatnonzero(balance < np.maximum(flow, 0))):
            last = owing[-1]
            payback = float(last + 1 - (balance[last] / flow[last] if balance[last] > 0 else 0))
        columns = (each.tolist() for each in (year + 1, paid, earned, spent, flow, balance, npv))
        return BusinessCase(float(capital[-1]), float(npv[-1]), payback, (*map(Year, *columns),))

    def weights(self, phase: int = 0, phases: int = 1) -> Weights:
        """The net present value is linear in each phase's figures."""
        one = np.eye(phases)[phase]
        revenue, cost, capital = (self.case(*np.outer(each, one)).npv for each in np.eye(3))
        return Weights(revenue, -cost, -capital)


class OneOff(NamedTuple):
    opening: FloatArray
    closing: FloatArray
    """By site."""
    purchase: FloatArray
    """Sites × sizes."""

    def capital(self, today: PlanArray) -> FloatArray:
        """Return what each site's options take. One of today's pays only for another size."""
        option = np.arange(1, 1 + self.purchase.shape[1])
        is_bought = (today[:, None] >= 0) & (today[:, None] != option)
        opening = (self.opening * (today == 0))[:, None] + self.purchase * is_bought
        return np.column_stack([self.closing * (today != 0), opening])


def checked_rate(name: str, value: Any) -> float:
    """Return 0.08 or "8%" as a fraction. Only growth may be negative."""
    flag, rate = f"--{name.replace('_', '-')}", checks.fraction(name, value, "8% or 0.08")
    if not -1 < rate < 1:
        meant = f"For {rate:g}%, write {rate:g}%." * (abs(rate) < 100 and "%" not in str(value))
        raise InputError(
            f"{flag} {value} is {rate:.0%} a year, and must be under 100%. {meant}".strip()
        )
    return rate if name == "growth" else checks.number(flag, rate)


def checked_years(given: Mapping[str, Any]) -> int | None:
    """Refuse money over the years where no years are given."""
    if given["years"] is None:
        for name in (name for name in _OVER_YEARS if given.get(name) is not None):
            raise InputError(
                f"--{name.replace('_', '-')} needs --years: over how many the plan is to be judged."
            )
        if given["goal"] == "npv":
            raise InputError("--goal npv needs --years: over how many the plan is to be judged.")
        return None
    if (years := checks.whole_number("years", given["years"], 1)) > _MOST_YEARS:
        raise InputError(f"--years can be at most {_MOST_YEARS}, not {years}. It counts the years.")
    return years


def checked_horizon(given: Mapping[str, Any]) -> Horizon | None:
    if (years := checked_years(given)) is None:
        return None
    if given["period_days"] is None:
        raise InputError(
            "--years needs --period-days: the days that demand and costs are counted over, as 365 "
            "for a year."
        )
    days = checks.bounded("period_days", given["period_days"], positive=True)
    discount, growth = (
        checked_rate(name, given[name] or 0) for name in ("discount_rate", "growth")
    )
    if growth and given["capacity"] is not None:
        raise InputError(
            "--growth cannot go with capacity, as more parcels change who is turned away. Use "
            "rollout with --years, and give each year's demand, as in --demand-factor 1,1.1,1.2."
        )
    return Horizon(years, days, discount, growth)


def checked_one_off(given: Mapping[str, Any], sites: Sequence[Id], offered: BoolArray) -> OneOff:
    """`offered` is sites × sizes."""
    opening, closing, purchase = (
        checks.float_array(name, 0.0 if given[name] is None else given[name])
        for name in ("opening_cost", "closing_cost", "purchase")
    )
    if purchase.shape not in ((), offered.shape):
        raise InputError(f"purchase has shape {purchase.shape}; it must be sites × sizes.")
    if bad := checks.first_bad((purchase := np.where(offered, purchase, 0.0)).ravel()):
        raise InputError(f"purchase at site {sites[bad[0] // offered.shape[1]]!r} {bad[1]}.")
    closing = np.sign(closing) * checks.vector("closing_cost", np.abs(closing), "site", sites)
    return OneOff(checks.vector("opening_cost", opening, "site", sites), closing, purchase)
