"""Expression, made ready: imputed, normalised, free of covariates and of length 1."""

from dataclasses import dataclass
from functools import cache

import numpy as np

from bfcs_cli.settings import Preparation
from bfcs_cli.study.features import (
    KEPT,
    MISSING,
    ROUNDING,
    Features,
    centre,
    mark,
    mark_flat,
    rounding_noise,
)
from bfcs_cli.study.projection import lengths_of, residuals
from bfcs_cli.support.arrays import Array, Floats, Indices


@dataclass(frozen=True)
class Genes:
    """The genes that are kept; see `Study`. `gaps` counts the values imputed in each."""

    unit: Floats
    means: Floats
    lengths: Floats
    gaps: Indices


def prepare_genes(
    features: Features, status: Array, basis: Floats, preparation: Preparation
) -> Genes:
    """Prepares the genes in one pass, and writes to `status` why any is dropped.

    `basis` (rank × samples) spans the covariates.
    """
    count, samples = len(features.names), len(features.samples)
    unit, used = np.empty((count, samples)), 0
    means, lengths, gaps = np.empty(count), np.empty(count), np.empty(count, np.int64)
    for rows, chunk in features.chunks():
        centred = centre(chunk)
        gaps[rows] = centred.gaps
        sparse = (centred.gaps / samples > preparation.max_missing) | (centred.gaps == samples)
        mark(status[rows], sparse, MISSING)
        if "rank" in preparation.normalize:
            # Gaps, and values that differ from the mean only by rounding, are tied.
            tied = np.abs(centred.values) <= ROUNDING
            filled = np.where(tied, centred.means[:, None], chunk)
            centred = centre(normal_scores(filled))
        adjusted = residuals(centred.values, basis)
        before, after = lengths_of(centred.values), lengths_of(adjusted)
        mark_flat(status[rows], before, after, rounding_noise(centred))
        kept = np.flatnonzero(status[rows] == KEPT)
        np.divide(adjusted[kept], after[kept, None], out=unit[used : used + len(kept)])
        means[rows], lengths[rows] = centred.means, after * centred.units
        used += len(kept)
    kept = np.flatnonzero(status == KEPT)
    return Genes(unit[:used], means[kept], lengths[kept], gaps[kept])


def normal_scores(values: Floats) -> Floats:
    """Φ⁻¹(rank / (n + 1)) along each row, with tied ranks averaged.

    On 10,000 genes × 500 samples this takes 0.3 s; SciPy's `rankdata` and `ndtri` give the same
    values in 0.7 s, after 0.9 s for their import.
    """
    samples = values.shape[1]
    order = np.argsort(values, axis=1)
    ordered = np.take_along_axis(values, order, axis=1)
    opens = np.ones(values.shape, bool)
    opens[:, 1:] = ordered[:, 1:] != ordered[:, :-1]
    starts = np.flatnonzero(opens)
    ties = np.diff(starts, append=values.size)
    doubled_ranks = np.repeat(2 * (starts % samples) + ties + 1, ties).reshape(values.shape)
    scores = np.empty(values.shape)
    np.put_along_axis(scores, order, _quantiles(samples)[doubled_ranks - 2], axis=1)
    return scores


@cache
def _quantiles(samples: int) -> Floats:
    """For the ranks 1, 1½, 2 and so on."""
    from statistics import NormalDist

    shares = np.arange(2, 2 * samples + 1) / (2 * (samples + 1))
    return np.array(list(map(NormalDist().inv_cdf, shares.tolist())))
