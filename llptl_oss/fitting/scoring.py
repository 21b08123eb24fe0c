"""Fisher scoring: the best parameters among those that leave each locker near or far."""

import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from scipy import linalg, optimize

from llptl_heuristics.runtime.arrays import FloatArray
from llptl_oss.fitting.likelihood import Evaluation, Likelihood
from llptl_oss.fitting.utility import ALPHA, EXPONENT, LEVEL, MOST_STRAY, STRAY, THRESHOLD

Held = Mapping[int, float]
"""The parameters that are not fitted, by their place."""

_MOST_STEPS = 60
_RIDGE = 1e-10


class Point(NamedTuple):
    """A local maximum of the likelihood."""

    parameters: FloatArray
    log_likelihood: float
    by_unit: FloatArray
    """Each unit's part of it, before any last step that was not tried."""
    covariance: FloatArray
    """Of the first four parameters: the sandwich estimate, with each unit as a cluster."""
    dispersion: float
    """The design effect: what differences in log-likelihood must be divided by."""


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
) -> Point:
    """Climb until the next step promises under `tolerance`, or little beside `to_beat`."""
    parameters, found = start, likelihood(start, weights)
    value = float(weights @ found.by_unit)
    for _ in range(_MOST_STEPS):
        directions, low, high = _directions(parameters, held, least_stray(likelihood))
        gradient = weights @ found.scores @ directions[:4]
        curvature = directions[:4].T @ found.information @ directions[:4]
        step = _bounded_step(gradient, curvature, low, high)
        gain = float(gradient @ step - step @ curvature @ step / 2)
        if gain < tolerance + 0.02 * max(to_beat - value, 0):
            if np.all((step > low) & (step < high)):  # or it may be a long step on flat ground
                parameters, value = parameters + directions @ step, value + gain
            break
        for length in 0.4 ** np.arange(8):
            trial = likelihood(moved := parameters + length * directions @ step, weights)
            if (reached := float(weights @ trial.by_unit)) > value:
                parameters, found, value = moved, trial, reached
                break
        else:
            break
    free = [place for place in range(4) if place not in held]
    if math.isinf(parameters[THRESHOLD]):
        free.remove(STRAY)
    spread = _sandwich(found._replace(scores=found.scores[weights > 0]), free)
    return Point(parameters, value, found.by_unit, *spread)


def _directions(
    parameters: FloatArray, held: Held, least: float
) -> tuple[FloatArray, FloatArray, FloatArray]:
    """Return the moves that keep every class as it is, as columns, and how far each may go."""
    alpha, exponent, _, stray, threshold = parameters
    axis = np.eye(5)
    moves = [] if LEVEL in held else [(axis[LEVEL], -4.0, 4.0)]
    if math.isinf(threshold):
        if ALPHA not in held:
            moves.append((alpha * axis[ALPHA], -0.7, 2.0))
        if EXPONENT not in held:
            moves.append((axis[EXPONENT], -max(exponent, 0), 2.0))
    else:
        moves.append((axis[STRAY], max(least, stray / 20) - stray, MOST_STRAY - stray))
        if not any(held.get(place) for place in (ALPHA, EXPONENT, THRESHOLD)):
            moves.append((np.array([alpha, exponent, 0, 0, threshold]), -0.7, 2.0))
    directions = np.array([move[0] for move in moves]).reshape(-1, 5).T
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
    covariance = np.zeros((4, 4))
    if not free:
        return covariance, least
    _, inverse_root = _roots(information[np.ix_(free, free)])
    whitened = (scores[:, free] - scores[:, free].mean(axis=0)) @ inverse_root
    spread = whitened.T @ whitened * len(scores) / max(len(scores) - len(free), 1)
    effects, vectors = linalg.eigh(spread, check_finite=False)
    half = inverse_root @ vectors * np.sqrt(np.maximum(effects, least))
    covariance[np.ix_(free, free)] = half @ half.T
    return covariance, max(float(effects.mean()), least)
