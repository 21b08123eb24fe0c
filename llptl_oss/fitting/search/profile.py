"""The search over the parameters in which the likelihood is a step function.

Which lockers are near depends on two ratios alone: the *detour*, threshold / alpha, which is a
difference of distances (of their logarithms, under power decay), and the *worth* of weight,
exponent / alpha. The likelihood is profiled over those, with the rest fitted by scoring.
Segments keep the ratios between their alphas that they start with.
"""

import math
from collections.abc import Callable
from itertools import pairwise

import numpy as np
from scipy import optimize

from llptl_heuristics.runtime.arrays import FloatArray
from llptl_oss.fitting.likelihood.likelihoods import Likelihood
from llptl_oss.fitting.likelihood.parameters import (
    ALPHA,
    ALPHAS,
    EXPONENT,
    STRAY,
    THRESHOLD,
    detour_of,
)
from llptl_oss.fitting.search.scoring import Held, Point, climb, placed

STEP_CUTOFF = 7.35
"""The 95% point of twice the log-likelihood ratio for the place of a step (Hansen, 2000)."""

_GRID = np.geomspace(12, 0.03, 12)
"""The thresholds tried first, at the alpha of the start."""
_PIECES = 12
"""The plausible detours are cut into at least this many."""
_ROUGH, _FINE, _EXACT = 0.3, 0.05, 1e-8
"""Tolerances on the log-likelihood."""
_MOST_TRIALS = 6
"""Of each climb in a search that starts near its best point. Mixtures converge slowly."""
_TIE = 1e-13
"""Log-likelihoods that differ by less than this part of themselves differ by rounding alone."""


class Profile:
    """The search for one model, and every point that it has been to.

    With `weights`, it is a rough search for the best point of the units that have weight 1. With
    `close`, it starts from near the best point.
    """

    def __init__(
        self,
        likelihood: Likelihood,
        held: Held,
        tick: Callable[[], None],
        weights: FloatArray | None = None,
        close: bool = False,
    ) -> None:
        self.likelihood, self.held, self._tick = likelihood, held, tick
        self.points: list[Point] = []
        self.line: dict[float, Point] = {}
        """The profile over the detour, at the best worth."""
        self._rough, self._close = weights is not None, close
        self._weights = np.ones(likelihood.units) if weights is None else weights
        threshold = held.get(THRESHOLD)
        self._sets_alpha = threshold is not None and 0 < threshold < math.inf and ALPHA not in held
        self._has_detour = threshold is None or self._sets_alpha
        self._has_worth = threshold != math.inf and (
            EXPONENT not in held
            or bool(held[EXPONENT] and ALPHA not in held and not self._sets_alpha)
        )

    @property
    def best(self) -> Point:
        """The points of one step tie, and rounding, which varies by machine, must not pick one.

        So take the shortest detour, and then the last point: it was climbed with the most care.
        """
        top = max(reversed(self.points), key=lambda point: point.log_likelihood)
        if not self._has_detour:
            return top
        least = top.log_likelihood - _TIE * abs(top.log_likelihood)
        tied = [point for point in reversed(self.points) if point.log_likelihood >= least]
        return min(tied or [top], key=lambda point: detour_of(point.parameters))

    def search(self, start: FloatArray) -> Point:
        """Find the best point, from parameters of about the right size."""
        start = placed(start, self.held)
        if self._has_detour:
            self._lay_line(start, self._visit(start) if self._close else None)
        else:
            self._visit(start)
        if self._has_worth:
            self._simplex()
            if self._has_detour and not self._rough:
                self._lay_line(self.best.parameters, self.best)
        if self._has_detour and not (self._rough and self._has_worth):
            self._zoom()
        # Until now, a point's value could count on a last step that was never tried.
        for _ in range(1 if self._rough else 5):
            rough = self.best
            exact = self._climb(rough.parameters, self._last)
            self.points = [point for point in self.points if point is not rough] + [exact]
            self.line = {at: exact if point is rough else point for at, point in self.line.items()}
            if self.best is exact:
                break
        return self.best

    @property
    def _last(self) -> float:
        return _ROUGH if self._rough else _FINE / 10 if self._close else _EXACT

    def _climb(self, start: FloatArray, tolerance: float, to_beat: float = -math.inf) -> Point:
        trials = _MOST_TRIALS if self._close else math.inf
        return climb(self.likelihood, start, self.held, self._weights, tolerance, to_beat, trials)

    def _visit(self, start: FloatArray) -> Point:
        to_beat = self.best.log_likelihood if self.points else -math.inf
        tolerance = _ROUGH if self._rough else _FINE
        point = self._climb(start, tolerance, to_beat)
        self.points.append(point)
        self._tick()
        return point

    def _with_ratios(self, near: FloatArray, detour: float | None, worth: float) -> FloatArray:
        """Return parameters like `near` that have these ratios and respect what is held."""
        moved = near.copy()
        if detour is not None and self._sets_alpha:
            moved[ALPHAS] *= self.held[THRESHOLD] / detour / near[ALPHA]
        elif self._has_worth and EXPONENT in self.held:
            moved[ALPHAS] *= self.held[EXPONENT] / max(worth, 1e-9) / near[ALPHA]
        moved[EXPONENT] = self.held.get(EXPONENT, worth * moved[ALPHA])
        if detour is not None:
            moved[THRESHOLD] = self.held.get(THRESHOLD, detour * moved[ALPHA])
        return moved

    def _lay_line(self, start: FloatArray, known: Point | None = None) -> None:
        grid = self.held[THRESHOLD] * np.geomspace(8, 0.25, 12) if self._sets_alpha else _GRID
        self.line = {} if known is None else {detour_of(known.parameters): known}
        near, worth = start, start[EXPONENT] / start[ALPHA]
        if self._close:  # the far points serve only to draw the profile
            grid = start[THRESHOLD] * np.array([4, 1.5, 1.03, 0.97, 0.67, 0.25])
        for detour in grid / start[ALPHA]:
            self.line[detour] = self._visit(self._with_ratios(near, detour, worth))
            # A poor point can have drifted anywhere, and would be a poor start for the next.
            if not self._close and 0.2 < self.line[detour].parameters[ALPHA] / start[ALPHA] < 5:
                near = self.line[detour].parameters.copy()
                near[STRAY] = max(near[STRAY], 0.01)

    def _zoom(self) -> None:
        """Halve the gaps beside the plausible detours, until those are finely covered."""
        for _ in range(30):
            best = max(self.line.values(), key=lambda point: point.log_likelihood)
            slack = 0 if self._rough else STEP_CUTOFF * best.dispersion / 2
            least = best.log_likelihood - slack
            values = {at: point.log_likelihood for at, point in self.line.items()} | {0: -math.inf}
            gaps = [
                (low, high)
                for low, high in pairwise(sorted(values))
                if max(values[low], values[high]) >= least
            ]
            span = math.log(gaps[-1][1] / (gaps[0][0] or gaps[0][1] / 2))
            finest = max(span / _PIECES, 0.02 if self._rough else 2e-4)
            shortest = _GRID[-1] / best.parameters[ALPHA] / 8
            gaps = [
                (low, high)
                for low, high in gaps
                if (math.log(high / low) > finest if low else high > shortest)
            ]
            if not gaps:
                return
            for low, high in gaps:
                near = self.line[max(low, high, key=values.__getitem__)].parameters
                detour = math.sqrt(low * high) or high / 2
                moved = self._with_ratios(near, detour, near[EXPONENT] / near[ALPHA])
                self.line[detour] = self._visit(moved)

    def _simplex(self) -> None:
        """Search the worth, and the detour with it, by Nelder and Mead's method."""
        start = self.best.parameters
        unit = max(start[EXPONENT], 0.3) / start[ALPHA]

        def loss(place: FloatArray) -> float:
            detour = math.exp(min(place[1], 200)) if self._has_detour else None
            moved = self._with_ratios(self.best.parameters, detour, abs(place[0]) * unit)
            return -self._visit(moved).log_likelihood

        for size in (0.3,) if self._rough else (0.3, 0.05):  # it can stall on a step, so twice
            best = self.best.parameters
            first = [best[EXPONENT] / best[ALPHA] / unit]
            first += [math.log(detour_of(best))] if self._has_detour else []
            options = {
                "initial_simplex": np.vstack([first, first + size * np.eye(len(first))]),
                "xatol": 0.02 if self._rough else 0.002,
                "fatol": math.inf,
                "maxfev": 80,
            }
            optimize.minimize(loss, first, method="Nelder-Mead", options=options)
