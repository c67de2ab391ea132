"""Single triplets through the plain model: every marker of a pair, or every gene at a marker."""

from dataclasses import dataclass

import numpy as np

from bfcs_cli.kernels.products import marker_correlations
from bfcs_cli.methods.anchors import MARKERS_PER_CHUNK, Anchor
from bfcs_cli.model import bge
from bfcs_cli.model.triplet import (
    SCORED_MODELS,
    holds_copies,
    log_bayes_factors,
    normalise,
)
from bfcs_cli.report.explanation.evidence import Pair
from bfcs_cli.study.types import COPY_LIMIT, Study
from bfcs_cli.support.arrays import Floats, Indices, Mask

BYTES_PER_MARKER = 80  # of a `MarkerScan`, and of sorting and drawing it


@dataclass(frozen=True)
class TripletModel:
    """Markers and regulators broadcast against each other, as do the three correlations."""

    study: Study
    target: int
    weights: Floats
    score: str
    is_bge: bool

    def posteriors(self, markers: Indices, regulators: Indices, abc: Floats) -> Floats:
        """`abc` holds marker-regulator, marker-target and regulator-target correlations."""
        n = self.study.effective_samples
        if not self.is_bge:
            return normalise(log_bayes_factors(abc[0], abc[1], abc[2], n), self.weights)
        study, genotypes = self.study, self.study.markers

        def per_variable(of_markers: Floats, of_genes: Floats) -> Floats:
            variables = np.broadcast_arrays(of_markers, of_genes[regulators], of_genes[self.target])
            return np.stack(variables, axis=-1)

        lengths = per_variable(1 / genotypes.scales[markers], study.gene_lengths)
        matrices = np.ones((*lengths.shape, 3))
        matrices[:, [0, 0, 1], [1, 2, 2]] = matrices[:, [1, 2, 2], [0, 0, 1]] = abc.T
        scatter = matrices * lengths[:, :, None] * lengths[:, None, :]
        means = per_variable(genotypes.means[markers], study.gene_means)
        return normalise(bge.log_evidence(scatter, means, n), self.weights)

    def scores(self, markers: Indices, regulators: Indices, abc: Floats) -> Floats:
        scored = self.posteriors(markers, regulators, abc)[:, SCORED_MODELS[self.score]]
        return np.where(holds_copies(*abc), 0.0, scored.sum(axis=1))


def correlations_at(pair: Pair, markers: Indices) -> Floats:
    """The three correlations (down) of each marker's triplet."""
    a, b = marker_correlations(pair.study.markers, markers, pair.unit_genes).clip(-1, 1).T
    return np.array([a, b, np.full(len(markers), pair.correlation)])


def partial_correlation(first: float, second: float, between: float) -> float | None:
    """Of two variables with the correlation `between`, given one that each correlates with."""
    left = (1 - first**2) * (1 - second**2)
    if left < COPY_LIMIT:
        return None
    return float(np.clip((between - first * second) / np.sqrt(left), -1, 1))


@dataclass(frozen=True)
class MarkerScan:
    scores: Floats
    linkage: Floats  # |correlation| with the regulator
    eligible: Mask

    def leaders(self, study: Study, by_linkage: bool, count: int) -> list[int]:
        """The best eligible markers, one of each set of copies; ties go to the first."""
        merit = np.where(self.eligible, self.linkage if by_linkage else self.scores, -1).round(12)
        first_copy, found = study.markers.first_copy, []
        for _ in range(count):
            if merit[best := int(merit.argmax())] < 0:
                break
            found.append(best)
            merit[first_copy == first_copy[best]] = -1
        return found


def scan_markers(pair: Pair, model: TripletModel, anchor: Anchor) -> MarkerScan:
    count = len(pair.study.markers.names)
    scores, linkage = np.empty((2, count))
    for first in range(0, count, MARKERS_PER_CHUNK):
        rows = np.arange(first, min(first + MARKERS_PER_CHUNK, count))
        abc = correlations_at(pair, rows)
        scores[rows] = model.scores(rows, np.array([pair.regulator]), abc)
        linkage[rows] = np.abs(abc[0])
    eligible = np.full(count, anchor.windows is None)
    if (windows := anchor.windows) is not None:
        own = slice(windows.first[pair.regulator], windows.stop[pair.regulator])
        eligible[windows.genome_order[own]] = True
    return MarkerScan(scores, linkage, eligible & (linkage**2 <= 1 - COPY_LIMIT))
