"""One pass over all markers, to choose those at which loci are sought."""

from functools import partial
from typing import NamedTuple

import numpy as np

from bfcs_cli.methods.learned.chain_search import joined
from bfcs_cli.methods.learned.patterns import correlator, marker_rows, parts_of
from bfcs_cli.methods.protocol import Arrays, Stages
from bfcs_cli.model.learned.constants import FEWEST_RESPONDERS
from bfcs_cli.model.learned.hidden_factors import HiddenFactors, Shrinkage
from bfcs_cli.model.learned.linkage import LEAST_LEFT, dot, is_surely_linked, pair_products
from bfcs_cli.study.types import UNPLACED, Study
from bfcs_cli.support.arrays import Floats, Indices, Singles, row_chunks

MOST_PROBES = 3000
SPACING = 0.1  # of 1 - |r|, summed along the markers: 5 cM in a cross
CELLS = 1 << 21  # markers × samples in one part
_STRIPE = 128  # columns of one product


class Probes(NamedTuple):
    markers: Indices  # in genome order
    tests: int  # their number before it was cut to MOST_PROBES


def genome_order(study: Study) -> Indices:
    """The markers that have a position. One row stands for all founders of a marker."""
    places = study.markers.positions
    assert places is not None
    order = np.lexsort((places.start, places.chromosome))
    order = order[places.chromosome[order] != UNPLACED]
    return np.asarray(order[study.markers.founder_rows(order).max(axis=1) == order])


def choose_probes(study: Study, targets: Singles, factors: HiddenFactors, stages: Stages) -> Probes:
    """Evenly spaced common markers. Of too many, those stay that explain most of the `targets`,
    and the best ones of the hidden factors."""
    order = genome_order(study)
    parts = [order[part] for part in row_chunks(len(order), len(study.samples), CELLS)] or [order]
    explained = Explained(targets, factors.shrinkage()) if len(order) > MOST_PROBES else None
    screen = partial(_screen, parts, factors, explained)
    found = joined(stages.map("screening-markers", screen, len(parts)))
    markers, tests = found["marker"], max(len(found["marker"]), 1)
    n, freedom = study.effective_samples, study.markers.freedom
    moves_factor = is_surely_linked(found["factor_r"], n, tests, freedom)
    best = np.argsort(-np.where(moves_factor, np.inf, found["explained"]), kind="stable")
    return Probes(markers[np.sort(best[:MOST_PROBES])], tests)


class Explained:
    """Per unit marker: Σ r² with all targets, once it is shrunk as they are.

    That is m·G·m, with their Gram matrix G, unless there are too many samples for this to pay.
    """

    def __init__(self, targets: Singles, shrink: Shrinkage) -> None:
        self._losses = (shrink.axes * np.sqrt(1 - shrink.scales**2)[:, None]).astype(np.float32)
        self._by_gram = targets.shape[1] <= len(targets)
        if self._by_gram:
            gram = shrink(shrink(targets.T @ targets).T)
            self._matrix = np.triu(gram) + np.triu(gram, 1)  # its stripes take half the work
        else:
            self._matrix = shrink(targets).T

    def __call__(self, rows: Singles) -> Floats:
        total, lost = np.zeros(len(rows)), rows @ self._losses.T
        for stripe in row_chunks(self._matrix.shape[1], 1, _STRIPE):
            above = slice(stripe.stop if self._by_gram else None)
            products = rows[:, above] @ self._matrix[above, stripe]
            total += dot(products, rows[:, stripe] if self._by_gram else products)
        return np.asarray(total / np.maximum(1 - dot(lost, lost), LEAST_LEFT))


def _screen(
    parts: list[Indices],
    factors: HiddenFactors,
    explained: Explained | None,
    study: Study,
    part: int,
) -> Arrays:
    """Without `explained`, all markers fit and need no ranking."""
    markers, values = parts[part], factors.values.astype(np.float32)
    rows = marker_rows(study, markers)
    kept = _common_and_spaced(study, rows)
    markers, rows = markers[kept], rows[kept]
    founders = study.markers.founder_rows(markers)
    if study.markers.founders:
        r, rows = correlator(study, markers)(values).T, marker_rows(study, founders.ravel())
    else:
        r = np.abs(rows @ values.T)
    r *= r == r.max(axis=0, initial=0)
    sums = np.zeros(len(rows)) if explained is None else explained(rows)
    return {
        "marker": markers,
        "explained": sums.reshape(founders.shape).sum(axis=1),
        "factor_r": r.max(axis=1, initial=0),
    }


def _common_and_spaced(study: Study, rows: Singles) -> Indices:
    common = np.arange(len(rows))
    if study.markers.founders is None:
        # With fewer carriers, one odd sample would link all its outlying genes.
        squares = (np.square(rows[part]) for part in parts_of(len(rows), study))
        fourths = np.concatenate([[], *(dot(each, each) for each in squares)])
        common = np.flatnonzero(fourths * FEWEST_RESPONDERS <= 1)
    r = pair_products(rows, common, rows, np.roll(common, 1))
    steps = np.minimum(1 - np.abs(r), SPACING) / SPACING
    return common.compress(np.diff(np.floor(np.cumsum(steps) + 1e-3), prepend=-1) > 0)
