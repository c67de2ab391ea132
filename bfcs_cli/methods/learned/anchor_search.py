"""Each gene's best marker, and a decoy's, in one banded pass over the genotypes."""

from functools import partial
from typing import NamedTuple

import numpy as np

from bfcs_cli.methods.anchors import Windows
from bfcs_cli.methods.learned.patterns import correlator
from bfcs_cli.methods.protocol import NO_MARKER, Arrays, Task
from bfcs_cli.model.learned.edges import COPY
from bfcs_cli.model.learned.linkage import log_linkage_factor
from bfcs_cli.study.types import Study
from bfcs_cli.support.arrays import Array, Floats, Indices, row_chunks

ROWS_PER_BAND, BANDS_PER_PART = 64, 4
ROWS_PER_SPARSE_BAND = 256  # with more rows than markers; else the steps are too short for threads
MARKERS_AT_ONCE = 1024
_ROUNDING = 1e-5  # more than a float32 correlation can be off
_EXACT_AT_ONCE = 512


class Search(NamedTuple):
    """Per row: a gene, and its window as a range of `Windows.genome_order`."""

    gene: Indices
    windows: Windows


def anchor_tasks(study: Study, search: Search) -> list[Task]:
    """The parts of the search, whose results go to `anchors_from`."""
    order = np.lexsort((search.windows.stop, search.windows.first))
    order = order[search.windows.has_markers[order]]
    size = ROWS_PER_SPARSE_BAND if len(order) > len(study.markers.names) else ROWS_PER_BAND
    parts = row_chunks(len(order), 1, size * BANDS_PER_PART)
    return [partial(_search_part, search, order[part], size) for part in parts]


def anchors_from(search: Search, parts: list[Arrays]) -> tuple[Indices, Floats]:
    """Per row: the most correlated marker (or NO_MARKER), and the penalty for the search.

    Any marker of the window may be the variant, so the gene's Bayes factor is their mean. The
    penalty is log(best / mean), or inf without a marker.
    """
    marker, penalty = np.full(len(search.gene), NO_MARKER), np.full(len(search.gene), np.inf)
    for part in parts:
        marker[part["row"]], penalty[part["row"]] = part["marker"], part["penalty"]
    return marker, penalty


def find_anchors(study: Study, search: Search) -> tuple[Indices, Floats]:
    """Both steps, on one thread."""
    return anchors_from(search, [task(study) for task in anchor_tasks(study, search)])


def _search_part(search: Search, rows: Indices, size: int, study: Study) -> Arrays:
    bands = (_search_band(search, rows[band], study) for band in row_chunks(len(rows), 1, size))
    marker, penalty = zip(*bands, strict=True)
    return {"row": rows, "marker": np.concatenate(marker), "penalty": np.concatenate(penalty)}


def _search_band(search: Search, rows: Indices, study: Study) -> tuple[Indices, Floats]:
    """Screens in float32, and decides among the markers that come close in float64."""
    genes, n = study.unit_genes[search.gene[rows]], study.effective_samples
    singles, windows = genes.astype(np.float32), search.windows
    first, stop = windows.first[rows, None], windows.stop[rows, None]
    top, total, sizes = np.zeros((3, len(rows), 1))
    close = []
    for places in _covered(first[:, 0], stop[:, 0]):
        markers = windows.genome_order[places]
        # Only the rows whose windows reach these markers; they are sorted by their start.
        reach = np.flatnonzero((first <= places[-1]) & (stop > places[0]))
        live = slice(reach[0], reach[-1] + 1)
        if study.markers.founders:  # a marker's rows tie here, and its most telling founder wins
            r = correlator(study, markers)(singles[live])
        else:
            r = np.abs(singles[live] @ study.markers.standardised(markers).T)
        eligible = (places >= first[live]) & (places < stop[live]) & (r <= COPY)
        r *= eligible
        before, top[live] = top[live].copy(), np.maximum(top[live], r.max(axis=1, keepdims=True))
        scale = log_linkage_factor(top[live], n)
        shares = np.exp(np.maximum(log_linkage_factor(r, n) - scale, -60, dtype=np.float32))
        total[live] *= np.exp(log_linkage_factor(before, n) - scale)
        total[live] += (shares * eligible).sum(axis=1, keepdims=True)
        sizes[live] += np.count_nonzero(eligible, axis=1, keepdims=True)
        is_close = eligible & (r >= (top[live] - _ROUNDING).astype(np.float32))
        row, column = np.divmod(np.flatnonzero(is_close), len(places))
        close.append((row + live.start, markers[column], r[row, column]))
    row, marker, r = map(np.concatenate, zip(*close, strict=True))
    still = r >= top[row, 0] - 2 * _ROUNDING
    best = _exactly_best(study, genes, row[still], marker[still])
    penalty = np.log(np.maximum(sizes, 1) / np.maximum(total, 1e-30))[:, 0]
    return best, np.where(best == NO_MARKER, np.inf, penalty)


def _covered(first: Indices, stop: Indices) -> list[Indices]:
    """The places that lie in any of the ranges, in chunks. `first` is sorted."""
    reached = np.maximum.accumulate(stop)
    starts = np.maximum(first, np.r_[0, reached[:-1]])
    ends = np.cumsum(reached - starts)
    places = np.arange(ends[-1]) + np.repeat(reached - ends, reached - starts)
    return np.split(places, range(MARKERS_AT_ONCE, len(places), MARKERS_AT_ONCE))


def _exactly_best(study: Study, genes: Floats, row: Indices, marker: Indices) -> Indices:
    """Of the pairs (row, marker), each row's best; the first in the input among equals."""
    # In a cross, most contests are between copies of one marker, and the first wins those.
    rising = np.argsort(marker)
    kinds = (study.markers.first_copy[marker] * len(genes) + row)[rising]
    firsts = rising[np.unique(kinds, return_index=True)[1]]
    row, marker = row[firsts], marker[firsts]
    strength: Array = np.zeros(len(row))
    contested = np.flatnonzero(np.bincount(row, minlength=len(genes))[row] > 1)
    for start in range(0, len(contested), _EXACT_AT_ONCE):
        pairs = contested[start : start + _EXACT_AT_ONCE]
        exact = np.einsum("ps,ps->p", study.unit_markers(marker[pairs]), genes[row[pairs]])
        strength[pairs] = np.abs(exact).round(12)
    order = np.lexsort((marker, -strength, row))
    winners = order[np.diff(row[order], prepend=-1) > 0]
    best = np.full(len(genes), NO_MARKER)
    best[row[winners]] = marker[winners]
    return best
