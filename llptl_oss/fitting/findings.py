"""`Fit`: what a fit found."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from llptl_oss.fitting.report.fit_summary import describe
from llptl_oss.inputs.saved.parameters import SavedAssumptions
from llptl_oss.outputs.files.record import finite_or_none, strict, versions
from llptl_oss.territory.assumptions import Assumptions

FORMAT_VERSION = 1


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Fit:
    """How customers choose, as far as their orders tell. Made by `fit`."""

    status: str
    """"fitted", or "interrupted" after Ctrl-C."""
    estimates: dict[str, Any]
    """Under the keywords of `Assumptions`. What the orders cannot tell is None.

    With several kinds of customer, `segments` lists them, and the other keys are the largest one's.
    """
    intervals: dict[str, Any]
    """The 95% interval of each estimate; for the decay, the kinds that are not ruled out."""
    held: tuple[str, ...]
    """The estimates that were given, not fitted."""
    stray_share: float | None
    """The part of the customers who ignore the threshold."""
    far_share: float = 0.0
    """The part of the customers whose choice does not depend on their zone."""
    far_share_interval: tuple[float, float] | None = None
    mixture_gain: tuple[float, float] | None = None
    """The log-likelihood that the far share and latent classes gain on zones left out, and its
    standard error. None if neither was kept."""
    zone_segment: str | None = None
    """The zones' column that gave each zone its segment."""
    fits_well: bool | None = None
    """None if the data cannot show it."""
    misfits: tuple[str, ...] = ()
    """Where the model does not fit, a sentence each."""
    advice: tuple[str, ...] = ()
    """What to try about that."""
    distance_unit: str | None
    travel: str | None = None
    """How the streets were travelled, if distances were along streets."""
    cautions: tuple[str, ...]
    """What the orders cannot tell, and why."""
    models: pd.DataFrame
    """One row for each model compared."""
    model: str
    """The one that the estimates are from: "threshold", "nearest" or "logit"."""
    threshold_earns_place: bool | None
    """None if the models were not tried on data left out."""
    verdict: str
    orders: dict[str, float | None]
    """How many were used, how many of those took the outside option, and how many were left out."""
    sites: pd.DataFrame
    """Each locker's observed and fitted orders."""
    trip_shares: pd.DataFrame
    """The orders that went to lockers, split by distance."""
    locker_shares: pd.DataFrame
    """The lockers' share of all orders, by distance to the nearest one."""
    profile: pd.DataFrame
    """How far the log-likelihood at each gamma falls short of the best."""
    draws: tuple[dict[str, Any], ...]
    """Estimates from across the uncertainty, for `robust`."""
    rival_count: int
    notes: tuple[str, ...]
    """Which files and columns were used."""
    seconds: float
    files: tuple[Path, ...] = ()
    """Those that were read, whose folders its page leaves out."""

    def assumptions(self, **changes: Any) -> Assumptions:
        """Return the estimates as `Assumptions`, with `changes` such as `cost=500`.

        Raises:
            InputError: If the orders could not tell a number, and `changes` does not give it.
        """
        return SavedAssumptions(self.to_record(), "The fit").assumptions(changes)

    def summary(self) -> str:
        """Return the text that the command prints."""
        return describe(self.to_record())

    def to_record(self) -> dict[str, Any]:
        """Return fit.json as a dictionary."""
        models = [
            {key: v if isinstance(v, str) else finite_or_none(v) for key, v in row.items()}
            for row in self.models.reset_index().to_dict("records")
        ]
        chosen = next(row for row in models if row["model"] == self.model)
        record = {
            "format_version": FORMAT_VERSION,
            "status": self.status,
            "assumptions": self.estimates,
            "intervals": self.intervals,
            "held": self.held,
            "stray_share": self.stray_share,
            "far_share": self.far_share,
            "far_share_interval": self.far_share_interval,
            "mixture_gain": self.mixture_gain,
            "zone_segment": self.zone_segment,
            "fits_well": self.fits_well,
            "misfits": self.misfits,
            "advice": self.advice,
            "distance_unit": self.distance_unit,
            "travel": self.travel,
            "cautions": self.cautions,
            "model": self.model,
            "log_likelihood_per_order": chosen["log_likelihood_per_order"],
            "models": models,
            "threshold_earns_place": self.threshold_earns_place,
            "verdict": self.verdict,
            "orders": self.orders,
            "site_count": len(self.sites),
            "rival_count": self.rival_count,
            "seconds": self.seconds,
            "notes": self.notes,
            "versions": versions(),
            "draws": self.draws,
        }
        return dict(strict(record))

    def __repr__(self) -> str:
        shown = (
            f"{k} {v:.4g}" if isinstance(v, float) else f"{k} {v}"
            for k, v in self.estimates.items()
            if k != "segments"
        )
        count = len(self.estimates.get("segments", ()))
        return f"<Fit: {f'{count} segments, the largest with ' * (count > 1)}{', '.join(shown)}>"
