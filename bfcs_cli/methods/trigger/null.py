"""Null distributions by permutation.

Every gene holds the same normal scores in some order. So a null distribution depends on the
sizes of the genotype classes, not on the regulator, and regulators with equal sizes share one.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from bfcs_cli.kernels.products import TILE
from bfcs_cli.methods.trigger.statistics import DESIGNS_AT_ONCE, likelihood_ratios
from bfcs_cli.support.arrays import Array, Floats, Indices, Singles

PERMUTATIONS = 100
# Values of a statistic. They lie 7% apart, close enough for the probit to be straight in between.
KNOTS = np.geomspace(1e-11, 1e5, 512)


class Null(NamedTuple):
    """Per statistic, the probit of the p-value at each of the KNOTS."""

    linkage: Singles
    dependence: Singles


def gene_in(panels: Floats, genes: Indices | int) -> Floats:
    return panels[genes // TILE, :, genes % TILE]


def permutation_null(shuffled: Floats, genes: int, sizes: Indices, seed: int) -> Null:
    """`shuffled` holds the genes as panels, each gene in a random order of its own.

    That keeps the hundred permutations from repeating themselves on co-expressed genes.
    """
    rng = np.random.default_rng([seed, *sizes])

    def permuted(rows: Array) -> Array:
        return rng.permuted(rows, axis=1)[:, : sizes.sum()]

    samples = permuted(np.tile(np.arange(shuffled.shape[1]), (PERMUTATIONS, 1)))
    stand_ins = permuted(gene_in(shuffled, rng.integers(genes, size=PERMUTATIONS)))
    reached = np.zeros((2, len(KNOTS)))
    for first in range(0, PERMUTATIONS, DESIGNS_AT_ONCE):
        rows = slice(first, first + DESIGNS_AT_ONCE)
        found = likelihood_ratios(shuffled, genes, sizes, samples[rows], stand_ins[rows])
        reached += _reaching(found.linkage), _reaching(found.dependence)
    count = PERMUTATIONS * genes
    return Null(*ndtri(reached.clip(1, count - 1) / count).astype(np.float32))


def _reaching(statistics: Floats) -> Indices:
    """How many reach each knot. Counting by logarithm is ten times as fast as sorting."""
    place = np.log(statistics.clip(KNOTS[0], KNOTS[-1]) / KNOTS[0]) / math.log(KNOTS[1] / KNOTS[0])
    counts = np.bincount(place.astype(np.int64).ravel(), minlength=len(KNOTS))
    return np.cumsum(counts[::-1])[::-1]
