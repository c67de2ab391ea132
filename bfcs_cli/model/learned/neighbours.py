"""Genes that lie side by side often share reads, a probe, a promoter or an enhancer.

A variant then moves both through what they share, which looks exactly like a chain. One pair cannot
show that, but the study does: it has far more chains between neighbours than between other genes.
"""

import numpy as np

from bfcs_cli.support.arrays import Floats, Indices

BANDS = np.array([1, 3, 7, 15, 31])  # neighbours are counted up to so many places apart


def gene_places(chromosome: Indices, start: Floats, end: Floats, window: float) -> Indices:
    """Each gene's place in the order of the genome.

    A new chromosome, or a gap of more than `window`, puts a gene beyond the BANDS of those before
    it. So does a negative chromosome, which stands for no position.
    """
    order = np.lexsort((start, chromosome))
    chromosome, gap = chromosome[order], start[order] - np.roll(end[order], 1)
    is_apart = (np.diff(chromosome, prepend=-1) != 0) | (chromosome < 0) | (gap > window)
    return np.asarray(np.cumsum(1 + BANDS[-1] * is_apart)[np.argsort(order)])


def shared_signal(places: Indices, regulator: Indices, target: Indices, chain: Floats) -> Floats:
    """Per pair: the share of the chains at its distance that exist only because of that distance.

    It is (K - E - 2√E) / (K + 1), or 0. K sums the `chain` probabilities of the other pairs in the
    band, and E is what the band would hold if chains fell on all pairs alike.
    """
    genes, ordered = len(places), np.sort(places)
    within = [np.sum(np.searchsorted(ordered, ordered + most, "right")) for most in (0, *BANDS)]
    expected = chain.sum() * 2 * np.diff(within) / (genes * (genes - 1))
    band = np.searchsorted(BANDS, np.abs(places[regulator] - places[target]))
    others = np.bincount(band, chain)[band] - chain
    excess = others - np.r_[expected + 2 * np.sqrt(expected), np.inf][band]
    return np.asarray(np.maximum(excess, 0) / (others + 1))
