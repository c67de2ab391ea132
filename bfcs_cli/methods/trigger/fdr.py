"""Local false discovery rates, from the probits of p-values in rising order."""

import math
from functools import cache

import numpy as np
from scipy.special import ndtri

from bfcs_cli.support.arrays import Floats

CUTS = np.arange(19) / 20  # Storey's λ
SPLINE_FREEDOM = 3
WIDENING = 1.5  # of Silverman's bandwidth
GRID = 512


def null_share(probits: Floats) -> float:
    """Storey's π0: the density of the p-values above each cut, smoothed, at the last cut."""
    above = 1 - np.searchsorted(probits, ndtri(CUTS)) / len(probits)
    return min(max(float(_spline_weights() @ (above / (1 - CUTS))), 0.0), 1.0)


@cache
def _spline_weights() -> Floats:
    """The last row of the matrix that fits a cubic smoothing spline at evenly spaced points."""
    inner = len(CUTS) - 2
    differences = np.diff(np.eye(len(CUTS)), 2, axis=0)
    overlaps = (4 * np.eye(inner) + np.eye(inner, k=1) + np.eye(inner, k=-1)) / 6
    roughness, shapes = np.linalg.eigh(differences.T @ np.linalg.solve(overlaps, differences))
    low, high = 0.0, 1e4
    for _ in range(60):
        penalty = (low + high) / 2
        kept = 1 / (1 + penalty * roughness)
        low, high = (penalty, high) if kept.sum() > SPLINE_FREEDOM else (low, penalty)
    weights: Floats = (shapes[-1] * kept) @ shapes.T
    return weights


def local_fdr(probits: Floats, null_share: float = 1.0) -> Floats:
    """The null's share of the density at each value, capped at 1 and never falling."""
    null_density = np.exp(-0.5 * probits**2) / math.sqrt(2 * math.pi)
    return np.maximum.accumulate(np.minimum(null_share * null_density / _density(probits), 1))


def _density(values: Floats) -> Floats:
    """A Gaussian kernel estimate at each of the sorted values, through a grid."""
    width = max(_bandwidth(values), (values[-1] - values[0]) / GRID)  # no finer than the grid
    step = (values[-1] - values[0] + width) / (GRID - 1)
    place = (values - values[0]) / step
    below = place.astype(np.int64)
    part = place - below
    mass = np.bincount(below, 1 - part, GRID + 1) + np.bincount(below + 1, part, GRID + 1)
    reach = min(math.ceil(6 * width / step), GRID)
    bell = np.exp(-0.5 * (np.arange(-reach, reach + 1) * (step / width)) ** 2)
    smooth = np.convolve(mass, bell)[reach:] / (len(values) * width * math.sqrt(2 * math.pi))
    density: Floats = smooth[below] * (1 - part) + smooth[below + 1] * part
    return density


def _bandwidth(values: Floats) -> float:
    if values[0] >= values[-1]:
        spread = 1.0  # as under the null
    else:
        last = len(values) - 1
        lower, upper = (_at(values, last * share) for share in (0.25, 0.75))
        deviation = float(values.std(ddof=1))
        spread = min(deviation, (upper - lower) / 1.34) or deviation
    return WIDENING * 0.9 * spread * math.pow(len(values), -0.2)


def _at(values: Floats, place: float) -> float:
    below = int(place)
    return float(values[below] + (place - below) * (values[below + 1] - values[below]))
