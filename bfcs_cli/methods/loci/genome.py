"""A study as the search for loci sees it: hidden factors shrunk, markers in genome order."""

from dataclasses import dataclass

import numpy as np

from bfcs_cli.methods.anchors import default_window
from bfcs_cli.model.learned.hidden_factors import HiddenFactors, find_hidden_factors
from bfcs_cli.study.projection import residuals
from bfcs_cli.study.types import UNPLACED, Positions, Study
from bfcs_cli.support.arrays import Indices, Mask, Singles

CELLS = 1 << 21  # of the largest array that a job makes
SAME_SIGNAL = 0.8  # r² with the marker before, above which the scan skips a marker
UNLINKED = 0.05  # r² beyond chance, below which markers count as unlinked
FEWEST_CARRIERS = 5  # with fewer, one odd sample would link all its outlying genes
WINDOWS_APART = 5  # a distant gene lies at least so many cis windows away
KEPT_VARIANCE = 16.0  # of a hidden factor: more than for edges, as the factor may be a locus
_PROBES = 200


@dataclass(frozen=True)
class Genome:
    study: Study
    factors: HiddenFactors
    genes: Singles  # genes × samples, with the factors shrunk, of length 1
    gene_places: Positions
    marker_places: Positions
    order: Indices  # the markers with a position, in genome order
    window: float
    reach: float  # a gene further than this from a marker is distant

    @classmethod
    def of(cls, study: Study, window: int | None) -> "Genome":
        window = default_window(study) if window is None else window
        places = study.markers.positions
        assert places is not None and study.gene_positions is not None
        order = np.lexsort((places.start, places.chromosome))
        order = order[places.chromosome[order] != UNPLACED]
        factors = find_hidden_factors(study.unit_genes, study.effective_samples, KEPT_VARIANCE)
        genes = np.empty(study.unit_genes.shape, np.float32)
        for rows in pieces(np.arange(len(genes)), len(study.samples)):
            genes[rows] = factors.whiten(study.unit_genes[rows])
        reach = max(_linkage_reach(study, places, order), WINDOWS_APART * window)
        return cls(study, factors, genes, study.gene_positions, places, order, window, reach)

    @property
    def n(self) -> int:
        return self.study.effective_samples

    def markers(self, rows: Indices, samples: Indices | None = None) -> Singles:
        """Markers × samples, treated like the genes. `samples` permutes them first."""
        values = self.study.unit_markers(rows)
        if samples is not None:
            values = residuals(values[:, samples], self.study.covariate_basis, 1)
        return self.factors.whiten(values).astype(np.float32)

    def is_distant(self, markers: Indices | int, genes: Indices | slice = slice(None)) -> Mask:
        """A gene without a position is distant from all markers."""
        ours, theirs = self.marker_places, self.gene_places
        place = ours.start[markers]
        apart = np.maximum(theirs.start[genes] - place, place - theirs.end[genes])
        return np.asarray(
            (ours.chromosome[markers] != theirs.chromosome[genes]) | (apart > self.reach)
        )

    def around(self, marker: int) -> Indices:
        """The markers within reach, in genome order."""
        places = self.marker_places
        rows = self.order[places.chromosome[self.order] == places.chromosome[marker]]
        first, last = np.searchsorted(
            places.start[rows], places.start[marker] + self.reach * np.array([-1, 1])
        )
        return np.asarray(rows[max(first - 1, 0) : last + 1])

    def thinned(self, rows: Indices) -> Indices:
        """Of markers in genome order, those that are common and tell something new."""
        kept, last = [], np.zeros(len(self.study.samples))
        for row, values in zip(rows, self.study.unit_markers(rows), strict=True):
            if (values @ last) ** 2 < SAME_SIGNAL and np.square(
                values * values
            ).sum() * FEWEST_CARRIERS <= 1:
                kept.append(row)
                last = values
        return np.array(kept, np.int64)


def pieces(rows: Indices, width: int) -> list[Indices]:
    """Cut so that each piece × `width` has at most CELLS. They depend on the data alone."""
    step = max(CELLS // width, 1)
    return [rows[first : first + step] for first in range(0, len(rows), step)]


def _linkage_reach(study: Study, places: Positions, order: Indices) -> float:
    """The distance at which markers are no longer linked, to within a factor of √2."""
    if not len(order):
        return 0
    chromosome, place = places.chromosome[order], places.start[order] - places.start[order].min()
    span = place.max() + 1
    along = 2 * span * chromosome + place
    probes = np.unique(np.linspace(0, len(order) - 1, _PROBES).astype(int))
    values, reach = study.unit_markers(order[probes]), 0.0
    for distance in span * 2 ** np.arange(-16, 0.1, 0.5):
        partners = np.minimum(np.searchsorted(along, along[probes] + distance), len(order) - 1)
        valid = (chromosome[partners] == chromosome[probes]) & (partners != probes)
        r = np.einsum("ms,ms->m", values[valid], study.unit_markers(order[partners[valid]]))
        reach = float(distance)
        if not len(r) or np.mean(r * r) < UNLINKED + 1 / study.effective_samples:
            break
    return reach
