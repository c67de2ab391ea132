"""Hidden causes, such as batch or growth rate, that act on most genes at once.

They are among the expression's principal components. So is the signal of a hub, and removing that
would erase its edges and invent others; each test below tells the two apart.
"""

from statistics import NormalDist

import numpy as np
from threadpoolctl import threadpool_limits

from bfcs_cli.kernels.products import marker_correlations
from bfcs_cli.methods.protocol import Arrays
from bfcs_cli.study.types import Study
from bfcs_cli.support.arrays import Floats, Indices, Mask

MOST_FACTORS = 20
SAMPLES_PER_FACTOR = 10
NOISE_MARGIN = 2  # times the largest variance that noise gives a component
LEAST_BREADTH = 0.3  # normal loadings have 1/3; equal ones on a share s of the genes have s
LARGEST_GENE_SHARE = 0.03
LINKAGE_LEVEL = 0.01  # over all anchors together
_SPARE_COMPONENTS, _POWER_STEPS, _ROTATION_STEPS = 10, 6, 50


def find_factors(anchors: Indices, seed: int, study: Study, _part: int) -> Arrays:
    count = min(MOST_FACTORS, study.effective_samples // SAMPLES_PER_FACTOR, len(study.genes) // 2)
    with threadpool_limits(1):  # the number of threads changes how BLAS rounds
        loadings, variances = _leading_components(study.unit_genes, count, seed)
        loadings = _varimax(loadings[:, _above_noise(variances, study)])
        components = loadings.T @ study.unit_genes
        components /= np.linalg.norm(components, axis=1, keepdims=True)
        shares = np.square(loadings)
        is_broad = len(shares) * np.square(shares).sum(axis=0) < 1 / LEAST_BREADTH
        is_shared = shares.max(axis=0) < LARGEST_GENE_SHARE
        hidden = components[is_broad & is_shared & ~_is_linked(components, anchors, study)]
        return {"factors": np.ascontiguousarray(np.linalg.qr(hidden.T)[0].T)}


def _varimax(loadings: Floats) -> Floats:
    """Components of like variance come out mixed; this gathers each hub's genes in one of them."""
    rotated = loadings
    for _step in range(_ROTATION_STEPS):
        squares = np.square(rotated)
        left, _, right = np.linalg.svd(loadings.T @ (rotated * (squares - squares.mean(axis=0))))
        rotated = loadings @ (left @ right)
    return rotated


def _leading_components(genes: Floats, count: int, seed: int) -> tuple[Floats, Floats]:
    """By subspace iteration, which needs no square matrix of genes or of samples."""
    width = min(count + _SPARE_COMPONENTS, *genes.shape)
    basis = np.random.default_rng(seed).standard_normal((len(genes), width))
    for _ in range(_POWER_STEPS):
        basis = np.linalg.qr(genes @ (genes.T @ basis))[0]
    rotation, sizes, _ = np.linalg.svd(basis.T @ genes, full_matrices=False)
    return basis @ rotation[:, :count], np.square(sizes[:count])


def _above_noise(variances: Floats, study: Study) -> Mask:
    """Against the Marchenko-Pastur edge of what the components before each one leave."""
    before = np.arange(len(variances))
    genes, samples = len(study.genes) - before, study.effective_samples - 1 - before
    left = len(study.genes) - np.cumsum(variances) + variances
    edge = np.maximum(left, 1e-6) * np.square(genes**-0.5 + samples**-0.5)
    return np.logical_and.accumulate(variances > NOISE_MARGIN * edge)


def _is_linked(components: Floats, anchors: Indices, study: Study) -> Mask:
    z = NormalDist().inv_cdf(LINKAGE_LEVEL / 2 / len(anchors))
    limit = -np.expm1(-z * z / (study.effective_samples - 1))
    correlations = marker_correlations(study.markers, anchors, components)
    return np.asarray(np.square(correlations).max(axis=0) > limit)
