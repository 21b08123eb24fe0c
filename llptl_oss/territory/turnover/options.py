"""What the user has said about parcels' coming and going, checked."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

from llptl_oss import checks
from llptl_oss.errors import InputError
from llptl_oss.territory.turnover.rhythm import Rhythm

if TYPE_CHECKING:
    from llptl_oss.territory.turnover.conversion import Turnover

MOST_COMPARTMENTS = 5_000

_TIME_FULL, _DELIVERY_DAYS, _DAILY_SPREAD = 0.05, 5, 0.3
_LEAST_FULL, _LONGEST_DWELL, _WIDEST_SPREAD = 0.001, 100, 2
"""Beyond these, the years that are played would be too few for a steady figure."""
_DAYS_OF_SEASONS = 182


@dataclass(frozen=True)
class TurnoverOptions:
    """Each field is a keyword of `read_territory`. `parcel_log` is the rhythm learnt from it."""

    dwell_days: float | None = None
    period_days: float | None = None
    time_full: float | None = None
    delivery_days: int | None = None
    daily_spread: float | None = None
    size_for: str | None = None
    parcel_log: Rhythm | None = None

    @property
    def flags(self) -> list[str]:
        """Those that were given, and that serve only to convert compartments."""
        given = (k for k, v in vars(self).items() if v is not None and k != "period_days")
        return [f"--{name.replace('_', '-')}" for name in given]

    def turnover(self, place: str) -> "Turnover":
        """`place` is where the compartments are given."""
        from llptl_oss.territory.turnover.conversion import Turnover  # which loads the compiler

        if self.period_days is None or (self.dwell_days is None and self.parcel_log is None):
            raise InputError(
                f"{place} counts compartments. Add --period-days, the days that demand is counted "
                "over, and --dwell-days, how long a parcel stays on average, or a --parcel-log."
            )
        period = checks.number("--period-days", self.period_days, positive=True)
        full = checks.number(
            "--time-full", _TIME_FULL if self.time_full is None else self.time_full
        )
        if not _LEAST_FULL <= full <= 0.5:
            raise InputError(f"--time-full must be from 0.001 to 0.5, not {full:g}. 5% is 0.05.")
        size_for = "year" if self.size_for is None else self.size_for
        for_peak = checks.one_of("--size-for", size_for, ("year", "peak")) == "peak"
        rhythm = self._of_vans() if self.parcel_log is None else self.parcel_log
        replaced = {"--dwell-days", "--delivery-days", "--daily-spread"}.intersection(self.flags)
        if self.parcel_log is not None and replaced:
            raise InputError(f"--parcel-log replaces {min(replaced)}. Leave out one of the two.")
        if for_peak and not (rhythm.is_dated and len(rhythm.dates) >= _DAYS_OF_SEASONS):
            has = f"The log has {len(rhythm.dates)} days" if rhythm.is_dated else "There is no log"
            raise InputError(
                f"--size-for peak needs a --parcel-log of at least 26 weeks, to show a season. "
                f"{has}. Without one, give the peak's demand with --demand-factor."
            )
        return Turnover(rhythm, period, full, for_peak)

    def _of_vans(self) -> Rhythm:
        dwell = checks.number("--dwell-days", self.dwell_days, positive=True)
        days = _DELIVERY_DAYS if self.delivery_days is None else self.delivery_days
        spread = _DAILY_SPREAD if self.daily_spread is None else self.daily_spread
        days = checks.whole_number("--delivery-days", days, 1)
        spread = checks.number("--daily-spread", spread)
        for flag, value, most, hint in (
            ("--dwell-days", dwell, _LONGEST_DWELL, "It is in days, not hours."),
            ("--delivery-days", days, 7, "It counts the days of one week."),
            ("--daily-spread", spread, _WIDEST_SPREAD, "30% is 0.3."),
        ):
            if value > most:
                raise InputError(f"{flag} can be at most {most}, not {value:g}. {hint}")
        return Rhythm.of_vans(dwell, days, spread)
