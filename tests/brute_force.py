"""Every triplet through the plain NumPy model: what the scan must equal."""

import numpy as np

from bfcs_cli.model.priors import prior_weights
from bfcs_cli.model.triplet import triplet_score


def unit_rows(values):
    centred = values - values.mean(axis=1, keepdims=True)
    centred -= centred.mean(axis=1, keepdims=True)
    return centred / np.linalg.norm(centred, axis=1, keepdims=True)


def all_triplets(markers, expr, prior="dmag", score="mediation"):
    """Markers × regulators × targets. A constant marker scores 0."""
    varies = np.ptp(markers, axis=1) > 0
    genes = unit_rows(expr)
    linkage = unit_rows(markers[varies].astype(float)) @ genes.T
    scores = np.zeros((len(markers), len(expr), len(expr)))
    scores[varies] = triplet_score(
        linkage[:, :, None],
        linkage[:, None, :],
        genes @ genes.T,
        expr.shape[1],
        prior_weights(prior),
        score,
    )
    return scores


def linked_markers(rng, count, samples, switch=0.05):
    flips = rng.random((count, samples)) < switch
    flips[0] = rng.random(samples) < 0.5
    return np.logical_xor.accumulate(flips).astype(np.int8)


def network_data(seed, markers=40, genes=20, samples=80, switch=0.1):
    """Linked markers, and genes that depend on a marker and often on an earlier gene."""
    rng = np.random.default_rng(seed)
    genotypes = linked_markers(rng, markers, samples, switch)
    expr = rng.normal(size=(genes, samples))
    for gene in range(genes):
        expr[gene] += rng.normal(0, 1.5) * genotypes[rng.integers(markers)]
        if gene and rng.random() < 0.6:
            expr[gene] += rng.uniform(-1, 1) * expr[rng.integers(gene)]
    return genotypes, expr
