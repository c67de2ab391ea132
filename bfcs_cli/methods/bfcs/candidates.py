"""Each regulator's markers by falling linkage: the order in which the scan visits them."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from bfcs_cli.methods.anchors import Anchor, eligible_correlations
from bfcs_cli.methods.bfcs.bounds import Bounds, candidate_terms
from bfcs_cli.methods.bfcs.odds import Odds
from bfcs_cli.methods.protocol import Arrays
from bfcs_cli.study.types import Study
from bfcs_cli.support.arrays import Floats, Indices, Mask, Singles

INELIGIBLE = -1.0


class Candidates(NamedTuple):
    """Lists laid end to end; list i runs from `starts[i]` to `starts[i + 1]`."""

    starts: Indices
    complete: Mask  # per list: no eligible marker was cut off
    marker: NDArray[np.int32]
    a: Floats
    terms: Singles


class Depth(NamedTuple):
    """How long a list is. The scan goes on past its end if need be, but that is dear."""

    usual: int
    most: int


def strongest_markers(
    study: Study, anchor: Anchor, regulators: Indices, odds: Odds, bounds: Bounds, depth: Depth
) -> Arrays:
    """The head of each regulator's list, found in one pass over the markers."""
    kept_markers = np.empty((len(regulators), 0), np.int32)
    kept_a = kept_strength = np.empty((len(regulators), 0))
    eligible_count = np.zeros(len(regulators), np.int64)
    for rows, a, eligible in eligible_correlations(study, anchor, regulators):
        eligible_count += np.count_nonzero(eligible, axis=1)
        markers = np.broadcast_to(rows.astype(np.int32), a.shape)
        strength = np.where(eligible, np.abs(a), INELIGIBLE)
        if kept_a.size:
            markers, a = np.hstack([kept_markers, markers]), np.hstack([kept_a, a])
            strength = np.hstack([kept_strength, strength])
        if a.shape[1] > depth.most:
            best = np.argpartition(strength, -depth.most, axis=1)[:, -depth.most :]
            markers, a = np.take_along_axis(markers, best, 1), np.take_along_axis(a, best, 1)
            strength = np.take_along_axis(strength, best, 1)
        kept_markers, kept_a, kept_strength = markers, a, strength

    # The bound cannot close among markers whose linkage is beyond doubt, where A^h < 1 / h.
    h = odds.exponent / 2
    beyond_doubt = np.count_nonzero(kept_strength > np.sqrt(-np.expm1(-np.log(h) / h)), axis=1)
    lengths = np.minimum(np.minimum(depth.usual + 2 * beyond_doubt, depth.most), eligible_count)
    lists = _sorted_lists(kept_markers, kept_a, kept_strength, lengths)
    terms = candidate_terms(odds, bounds, lists["a"])
    return {**lists, "terms": terms, "complete": lengths == eligible_count}


def all_markers(
    study: Study, anchor: Anchor, regulators: Indices, odds: Odds, bounds: Bounds
) -> Iterator[Candidates]:
    """Every eligible marker of a few regulators, in chunks that are each sorted."""
    for rows, a, eligible in eligible_correlations(study, anchor, regulators):
        markers = np.broadcast_to(rows.astype(np.int32), a.shape)
        strength = np.where(eligible, np.abs(a), INELIGIBLE)
        lists = _sorted_lists(markers, a, strength, np.count_nonzero(eligible, axis=1))
        terms = candidate_terms(odds, bounds, lists["a"])
        yield joined([{**lists, "terms": terms, "complete": np.ones(len(regulators), bool)}])


def _sorted_lists(
    markers: NDArray[np.int32], a: Floats, strength: Floats, lengths: Indices
) -> Arrays:
    order = np.argsort(-strength, axis=1)[:, : lengths.max()]
    listed = np.arange(order.shape[1]) < lengths[:, None]
    return {
        "lengths": lengths,
        "marker": np.take_along_axis(markers, order, 1)[listed],
        "a": np.take_along_axis(a, order, 1)[listed],
    }


def joined(parts: list[Arrays]) -> Candidates:
    """Empties the parts as it goes, so that no more than one field is held twice."""
    fields = {name: np.concatenate([part.pop(name) for part in parts]) for name in list(parts[0])}
    starts = np.concatenate([[0], np.cumsum(fields.pop("lengths"))])
    return Candidates(starts, **fields)
