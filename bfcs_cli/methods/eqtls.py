"""Each gene's local and distant peaks, by linear regression on one marker at a time.

A peak's p-value allows for the search: it is held against the best markers that genes with
shuffled samples find in the same window, or on the same chromosome. One null serves all
normal genes. Other peaks must also hold for the gene's normal scores, or else, if they are local,
against shuffles of the gene itself. So one outlying sample makes no peak.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.special import betainc

from bfcs_cli.methods.anchors import Windows
from bfcs_cli.methods.findings import HIGHEST_EQTL_Q, Eqtls, joined, take
from bfcs_cli.methods.learned import patterns
from bfcs_cli.methods.protocol import Arrays, Footprint, Stages
from bfcs_cli.model.learned.constants import LINKED
from bfcs_cli.model.learned.linkage import dot, left_by, unit
from bfcs_cli.model.learned.loci import lod
from bfcs_cli.study.genes import normal_scores
from bfcs_cli.study.types import UNPLACED, Study
from bfcs_cli.support.arrays import Array, Floats, Indices, Singles
from bfcs_cli.support.threads import for_each

SHUFFLES, MARKERS_AT_ONCE = 256, 256
_GRID = 128
_NORMAL = 0.95  # the least correlation of a normal gene with its normal scores


class _Peaks(NamedTuple):
    gene: Indices
    marker: Indices
    r: Singles  # with the local peak held fixed, for a distant one on the gene's own chromosome
    slope: Array  # of the unit gene on the unit marker
    p: Floats


def footprint(study: Study) -> Footprint:
    genes, samples = study.unit_genes.shape
    per_job = 12 * genes * MARKERS_AT_ONCE + 12 * samples * MARKERS_AT_ONCE + 24 * genes * samples
    return Footprint(8 * (genes + 4 * SHUFFLES) * samples, per_job)


def find_eqtls(study: Study, windows: Windows, seed: int, stages: Stages) -> Eqtls:
    """The q-values of local peaks and of distant ones are each among their own kind."""
    # A stream of its own, since simulated genotypes may come from the same seed.
    places, random = study.markers.positions, np.random.default_rng(seed).spawn(1)[0]
    assert places is not None
    genes = study.unit_genes.astype(np.float32)
    orders = random.random((SHUFFLES, len(study.samples))).argsort(axis=1)
    shuffled, scores = (_normal_scores(study, rows, stages.jobs) for rows in (orders, genes))
    chromosomes = places.chromosome[windows.genome_order]
    starts = np.flatnonzero(np.diff(chromosomes, prepend=UNPLACED))
    scan = _Scan(genes, orders, shuffled, scores, windows, np.r_[starts, len(chromosomes)])
    parts = stages.map("finding-eqtls", scan.chromosome, len(starts))
    local, distant = (
        joined([_Peaks._make(part[f"{kind}.{name}"] for name in _Peaks._fields) for part in parts])
        for kind in ("local", "distant")
    )
    # Most genes have a local variant, so the null ones are estimated (Storey 2002).
    nulls = min(len(local.p), 2 * int(np.sum(local.p > 0.5)) + 2)
    q = np.r_[q_values(local.p, nulls), q_values(distant.p, len(genes) * len(starts))]
    peaks, is_local = joined([local, distant]), np.arange(len(q)) < len(local.p)
    order = np.lexsort((-np.abs(peaks.r), ~is_local, peaks.gene))
    order = order[q[order] <= HIGHEST_EQTL_Q]
    peaks = take(peaks, order)
    marker, effect = peaks.marker, peaks.slope * study.markers.scales[peaks.marker]
    n, founders = study.effective_samples, np.empty(len(marker), [])
    if study.markers.founders:
        n = len(study.samples)  # as R/qtl2 counts them
        effects = patterns.founder_effects(study, marker, genes[peaks.gene])
        marker, effect = patterns.highest_founders(study, marker, effects)
        fields = np.dtype([(name, float) for name in study.markers.founders.names])
        founders = (effects * n**0.5).view(fields)[:, 0]
    used, back = np.unique(marker, return_inverse=True)
    return Eqtls(
        peaks.gene,
        marker,
        is_local[order],
        effect * len(study.samples) ** 0.5,
        lod(peaks.r, n),
        q[order],
        np.array(study.markers.counted_alleles(used), str)[back],
        founders,
    )


def _normal_scores(study: Study, rows: Array, jobs: int) -> Singles:
    """Free of the covariates, and of length 1. Ties share a score."""
    result, basis = np.empty(rows.shape, np.float32), study.covariate_basis

    def score(part: slice) -> None:
        scores = normal_scores(rows[part])
        scores -= scores.mean(axis=1, keepdims=True)
        result[part] = unit(scores - scores @ basis.T @ basis)

    for_each(score, patterns.parts_of(len(rows), study), jobs)
    return result


def p_values(r: Array, n: int, freedom: int = 1) -> Floats:
    """Two-sided, of correlations among n samples."""
    return np.asarray(betainc((n - 1 - freedom) / 2, freedom / 2, left_by(r.astype(float))))


def q_values(p: Floats, nulls: int) -> Floats:
    """Benjamini and Hochberg's, for the lowest p-values of tests of which so many are null."""
    order, q = np.argsort(-p), np.empty(len(p))
    q[order] = np.minimum.accumulate(p[order] * nulls / np.arange(len(p), 0, -1))
    return np.minimum(q, 1)


def _searched_p(r: Array, by_chance: Array, study: Study, rows: Indices | int) -> Floats:
    """Of the best of many correlations. Each has a row of `by_chance`: the best of each shuffle.

    For the least p-value of independent tests, -log(-log(1 - p)) has Gumbel's distribution. Its
    mean and spread among the shuffles allow for linkage.
    """

    def scores(r: Array) -> Floats:
        p = p_values(r, study.effective_samples, study.markers.freedom)
        return np.asarray(-np.log(-np.log1p(-p.clip(1e-300, 1 - 1e-9))))

    grid = np.linspace(by_chance.min(initial=1), by_chance.max(initial=0), _GRID)
    null = np.interp(by_chance, grid, scores(grid))  # a p-value for each would take half the time
    scale = np.maximum(null.std(axis=1) * 6**0.5 / np.pi, 1)
    mode = null.mean(axis=1) - np.euler_gamma * scale
    return np.asarray(-np.expm1(-np.exp((mode[rows] - scores(r)) / scale[rows])))


@dataclass(frozen=True)
class _Scan:
    genes: Singles
    orders: Indices  # of the samples, in each shuffle
    shuffled: Singles  # a normal gene in each
    scores: Singles  # the genes' normal scores
    windows: Windows
    borders: Indices  # of the chromosomes, in the genome's order

    def chromosome(self, study: Study, part: int) -> Arrays:
        places, windows = np.arange(*self.borders[part : part + 2]), self.windows
        is_here = (windows.first >= places[0]) & (windows.first <= places[-1])
        own = np.flatnonzero(is_here & windows.has_markers)
        local, by_chance = self._local(study, places, own)
        kinds = {"local": local, "distant": self._distant(study, places, local, by_chance)}
        return {
            f"{kind}.{n}": v for kind, peaks in kinds.items() for n, v in peaks._asdict().items()
        }

    def _chunks(
        self, study: Study, places: Indices
    ) -> Iterator[tuple[Indices, patterns.Correlator]]:
        for first in range(0, len(places), MARKERS_AT_ONCE):
            chunk = places[first : first + MARKERS_AT_ONCE]
            yield chunk, patterns.correlator(study, self.windows.genome_order[chunk])

    def _local(self, study: Study, places: Indices, own: Indices) -> tuple[_Peaks, Singles]:
        """The best marker in each gene's window, and each shuffle's best r on the chromosome."""
        ends = np.stack([self.windows.first[own], self.windows.stop[own]], axis=1)
        spans, span_of = np.unique(ends, axis=0, return_inverse=True)
        null = np.zeros((len(spans) + 1, SHUFFLES), np.float32)
        best, place = np.zeros(len(own), np.float32), ends[:, 0].copy()
        for chunk, correlate in self._chunks(study, places):
            by_chance = np.abs(correlate(self.shuffled).T, order="C")
            within = (np.r_[spans, [[0, places[-1] + 1]]] - chunk[0]).clip(0, len(chunk))
            whole = by_chance.max(axis=0)
            for span in np.flatnonzero(sizes := within[:, 1] - within[:, 0]):
                is_whole = sizes[span] == len(chunk)
                top = whole if is_whole else by_chance[slice(*within[span])].max(axis=0)
                np.maximum(null[span], top, out=null[span])
            live = np.flatnonzero(sizes[span_of])
            r = correlate(self.genes[own[live]])
            r *= (chunk >= ends[live, :1]) & (chunk < ends[live, 1:])
            _keep_best(r, live, chunk, best, place)
        marker = self.windows.genome_order[place]
        by_rank = dot(self.scores[own], patterns.fitted_rows(study, marker, self.scores[own]))
        plain, robust = _searched_p(
            np.stack([best, _lesser(best, by_rank)]), null[:-1], study, span_of
        )
        is_normal = dot(self.genes[own], self.scores[own]) >= _NORMAL
        p = np.where(is_normal, plain, robust)
        rows = np.flatnonzero(~is_normal & (plain < 2 * HIGHEST_EQTL_Q) & (robust > 1 / SHUFFLES))
        if len(rows):
            own_null = np.array([self._own_shuffles(study, gene) for gene in own[rows]])
            p[rows] = _searched_p(best[rows], own_null, study, np.arange(len(rows))).clip(
                1 / SHUFFLES
            )
        return _Peaks(own, marker, best, best, p), null[-1:]

    def _own_shuffles(self, study: Study, gene: int) -> Singles:
        """The best r in the gene's window, for each shuffle of its own values."""
        shuffled, basis = self.genes[gene][self.orders], study.covariate_basis.astype(np.float32)
        if len(basis):
            shuffled = unit(shuffled - shuffled @ basis.T @ basis)
        chunks = self._chunks(study, np.arange(self.windows.first[gene], self.windows.stop[gene]))
        return np.asarray(np.max([np.abs(r(shuffled)).max(axis=1) for _, r in chunks], axis=0))

    def _distant(self, study: Study, places: Indices, local: _Peaks, by_chance: Singles) -> _Peaks:
        """Each gene's best marker that is neither in its window nor linked to its local peak."""
        order, own, a = self.windows.genome_order, local.gene, local.r[:, None]
        first, stop = self.windows.first[own, None], self.windows.stop[own, None]
        leads = patterns.fitted_rows(study, local.marker, self.genes[own])
        every, residuals = np.arange(len(self.genes)), unit(self.genes[own] - a * leads)
        best, place = np.zeros(len(every), np.float32), np.full(len(every), places[0])
        distinct = np.unique(study.markers.first_copy[order[places]], return_index=True)[1]
        for chunk, correlate in self._chunks(study, places[np.sort(distinct)]):
            r, c = correlate(self.genes), correlate(leads)
            is_distant = ((chunk < first) | (chunk >= stop)) & (c * c <= LINKED)
            r[own] = is_distant * correlate(residuals) / np.sqrt(left_by(c))
            _keep_best(r, every, chunk, best, place)
        least = np.quantile(by_chance, 1 - 2 * HIGHEST_EQTL_Q)  # no lower one can be listed
        rows = np.flatnonzero(np.abs(best) > least)
        held = np.zeros((len(rows), len(study.samples)), np.float32)
        held[np.isin(rows, own)] = leads[np.isin(own, rows)]
        marker, gene, scores = (
            each - dot(each, held)[:, None] * held
            for each in (
                patterns.fitted_rows(study, order[place[rows]], self.genes[rows]),
                self.genes[rows],
                self.scores[rows],
            )
        )
        robust = _lesser(best[rows], dot(unit(scores), unit(marker)))
        p = _searched_p(robust, by_chance, study, 0)
        slope = dot(gene, marker) / dot(marker, marker)
        return _Peaks(rows, order[place[rows]], best[rows], slope, p)


def _lesser(r: Array, other: Array) -> Array:
    return np.asarray(np.minimum(np.abs(r), np.abs(other)))


def _keep_best(r: Singles, rows: Indices, chunk: Indices, best: Singles, place: Indices) -> None:
    """Where a row of `r` beats `best`, it goes there, and its column's `chunk` into `place`."""
    column = np.abs(r).argmax(axis=1)
    found = r[np.arange(len(r)), column]
    better = np.abs(found) > np.abs(best[rows])
    best[rows[better]], place[rows[better]] = found[better], chunk[column[better]]
