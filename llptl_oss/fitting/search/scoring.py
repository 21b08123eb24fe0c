"""Fisher scoring. Under a sharp threshold it keeps each locker within or beyond that."""

import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from scipy import linalg, optimize

from llptl_heuristics.runtime.arrays import FloatArray
from llptl_oss.fitting.likelihood.likelihoods import Evaluation, Likelihood
from llptl_oss.fitting.likelihood.parameters import (
    ALPHAS,
    EXPONENT,
    FAR,
    FAR_LOCKER,
    FULL,
    LEVELS,
    MOST_STRAY,
    SHARES,
    STRAY,
    THRESHOLD,
)

Held = Mapping[int, float]
"""The parameters that are not fitted, by their place."""

_MOST_STEPS = 60
_RIDGE = 1e-10
_LEAST_UTILITY = -6.0
"""Of a locker next door, for one of several segments. Those who use none have no optimum."""


class Point(NamedTuple):
    """A local maximum of the likelihood."""

    parameters: FloatArray
    log_likelihood: float
    by_unit: FloatArray
    """Each unit's part of it, before any last step that was not tried."""
    covariance: FloatArray
    """The sandwich estimate, with each unit as a cluster."""
    dispersion: float
    """The design effect: what differences in log-likelihood must be divided by."""


def placed(parameters: FloatArray, values: Held) -> FloatArray:
    """Return the parameters with these values in their places."""
    parameters = parameters.copy()
    parameters[list(values)] = list(values.values())
    return parameters


def least_stray(likelihood: Likelihood) -> float:
    """Half an order: none at all would make a single stray among other orders impossible."""
    return min(0.01, 0.5 / likelihood.sets.order_count)


def climb(
    likelihood: Likelihood,
    start: FloatArray,
    held: Held,
    weights: FloatArray,
    tolerance: float,
    to_beat: float = -math.inf,
    most_trials: float = math.inf,
) -> Point:
    """Climb until the next step promises under `tolerance`, or little beside `to_beat`."""
    parameters, found = start, likelihood(start, weights)
    value = float(weights @ found.by_unit)
    for _ in range(_MOST_STEPS):
        if most_trials <= 0:
            break
        directions, low, high = _directions(parameters, held, likelihood)
        gradient = weights @ found.scores @ directions
        curvature = directions.T @ found.information @ directions
        step = _bounded_step(gradient, curvature, low, high)
        gain = float(gradient @ step - step @ curvature @ step / 2)
        if gain < tolerance + 0.02 * max(to_beat - value, 0):
            if np.all((step > low) & (step < high)):  # or it may be a long step on flat ground
                parameters, value = parameters + directions @ step, value + gain
            break
        for length in 0.4 ** np.arange(8):
            most_trials -= 1
            trial = likelihood(moved := parameters + length * directions @ step, weights)
            if (reached := float(weights @ trial.by_unit)) > value:
                parameters, found, value = moved, trial, reached
                break
        else:
            break
    free = [place for place in range(len(start)) if place not in held and place != THRESHOLD]
    if math.isinf(parameters[THRESHOLD]):
        free.remove(STRAY)
    spread = _sandwich(found._replace(scores=found.scores[weights > 0]), free)
    return Point(parameters, value, found.by_unit, *spread)


def _directions(
    parameters: FloatArray, held: Held, likelihood: Likelihood
) -> tuple[FloatArray, FloatArray, FloatArray]:
    """Return the moves that the gradient holds for, as columns, and how far each may go."""
    stray, threshold, places = parameters[STRAY], parameters[THRESHOLD], range(len(parameters))
    limits = dict.fromkeys(places[LEVELS], (-4.0, 4.0))
    if len(limits) > 1:
        next_door = likelihood.utility.closeness(np.zeros(1)) * parameters[ALPHAS]
        room = (_LEAST_UTILITY - next_door - parameters[LEVELS]).clip(-4, -1e-9)
        limits = {place: (low, 4.0) for place, low in zip(limits, room, strict=True)}
    for place in (*places[SHARES], FAR, FAR_LOCKER):
        share = parameters[place]
        limits[place] = (-share if place == FAR_LOCKER else -0.9 * share), 2 * share + 0.05
    limits[FULL] = -parameters[FULL] / 2, parameters[FULL]
    scaled = [*places[ALPHAS], THRESHOLD]
    smooth = math.isinf(threshold) or likelihood.mixture.softness > 0
    if smooth:
        limits |= {place: (-0.7 * parameters[place], 2 * parameters[place]) for place in scaled}
        limits[EXPONENT] = -max(parameters[EXPONENT], 0), 2.0
    if math.isinf(threshold):
        del limits[THRESHOLD]
    else:
        limits[STRAY] = max(least_stray(likelihood), stray / 20) - stray, MOST_STRAY - stray
    axis = np.eye(len(parameters))
    moves = [(axis[place], *limit) for place, limit in limits.items() if place not in held]
    if not smooth and not any(held.get(place) for place in (*scaled, EXPONENT)):
        moves.append((parameters * axis[[*scaled, EXPONENT]].sum(axis=0), -0.7, 2.0))
    directions = np.array([move[0] for move in moves]).reshape(-1, len(parameters)).T
    return directions, np.array([move[1] for move in moves]), np.array([move[2] for move in moves])


def _bounded_step(
    gradient: FloatArray, curvature: FloatArray, low: FloatArray, high: FloatArray
) -> FloatArray:
    """Maximise the quadratic model within a box."""
    if not len(gradient):
        return gradient
    root, inverse_root = _roots(curvature)
    target = inverse_root.T @ gradient
    step = inverse_root @ target
    if np.all((step >= low) & (step <= high)):
        return step
    return np.clip(optimize.lsq_linear(root, target, (low, high), method="bvls").x, low, high)


def _roots(information: FloatArray) -> tuple[FloatArray, FloatArray]:
    """Return R with RᵀR = `information`, and its inverse. Flat directions become nearly flat."""
    scale = np.sqrt(np.maximum(information.diagonal(), _RIDGE))
    values, vectors = linalg.eigh(information / np.outer(scale, scale), check_finite=False)
    size = np.sqrt(np.maximum(values, _RIDGE))
    return (vectors * size).T * scale, vectors / size / scale[:, None]


def _sandwich(found: Evaluation, free: list[int]) -> tuple[FloatArray, float]:
    """Return the covariance that resampling whole units would give, and the design effect.

    Few units can agree by chance, so no direction counts as surer than independent orders make it.
    """
    _, scores, information, least = found
    covariance = np.zeros_like(information)
    if not free:
        return covariance, least
    _, inverse_root = _roots(information[np.ix_(free, free)])
    whitened = (scores[:, free] - scores[:, free].mean(axis=0)) @ inverse_root
    spread = whitened.T @ whitened * len(scores) / max(len(scores) - len(free), 1)
    effects, vectors = linalg.eigh(spread, check_finite=False)
    half = inverse_root @ vectors * np.sqrt(np.maximum(effects, least))
    covariance[np.ix_(free, free)] = half @ half.T
    return covariance, max(float(effects.mean()), least)
