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

# Room for the longest list and one chunk. What it cuts from |a| lies far within the bounds' slack.
_COLUMN_BITS = (1 << 15) - 1
_LEADING_BITS = (1 << 63) - 1 - _COLUMN_BITS
INELIGIBLE = ~_COLUMN_BITS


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


class _Pool(NamedTuple):
    """Regulators × markers. Sorting the keys is several times as fast as an argsort."""

    marker: NDArray[np.int32]
    a: Floats
    key: Indices  # the leading bits of |a|, or INELIGIBLE; then the column

    @classmethod
    def of(cls, rows: Indices, a: Floats, eligible: Mask) -> "_Pool":
        key = a.view(np.int64) & _LEADING_BITS
        key[~eligible] = INELIGIBLE
        key |= np.arange(len(rows))
        return cls(np.tile(rows.astype(np.int32), (len(a), 1)), a, key)

    def beside(self, other: "_Pool") -> "_Pool":
        other = other._replace(key=other.key + self.key.shape[1])
        return _Pool(*map(np.hstack, zip(self, other, strict=True)))

    def cells(self, key: Indices) -> Indices:
        return (key & _COLUMN_BITS) + np.arange(len(key))[:, None] * self.key.shape[1]

    def subset(self, key: Indices) -> "_Pool":
        cells = self.cells(key)
        renumbered = key & ~_COLUMN_BITS | np.arange(key.shape[1])
        return _Pool(self.marker.take(cells), self.a.take(cells), renumbered)

    def lists(self, lengths: Indices, odds: Odds, bounds: Bounds) -> Arrays:
        key = np.sort(self.key, axis=1)[:, ::-1][:, : lengths.max()]
        cells = self.cells(key)[np.arange(key.shape[1]) < lengths[:, None]]
        a = self.a.take(cells)
        terms = candidate_terms(odds, bounds, a)
        return {"lengths": lengths, "marker": self.marker.take(cells), "a": a, "terms": terms}


def strongest_markers(
    study: Study, anchor: Anchor, regulators: Indices, odds: Odds, bounds: Bounds, depth: Depth
) -> Arrays:
    """The head of each regulator's list, found in one pass over the markers."""
    # The bound cannot close among markers whose linkage is beyond doubt, where A^h < 1 / h.
    h = odds.exponent / 2
    beyond_doubt = np.sqrt(-np.expm1(-np.log(h) / h)).view(np.int64)
    count = len(regulators)
    eligible_count, wanted = np.zeros(count, np.int64), np.full(count, depth.usual)
    best_dropped = np.full(count, INELIGIBLE)
    pool = _Pool.of(np.empty(0, np.int64), np.empty((count, 0)), np.empty((count, 0), bool))
    for rows, a, eligible in eligible_correlations(study, anchor, regulators):
        chunk = _Pool.of(rows, a, eligible)
        eligible_count += np.count_nonzero(eligible, axis=1)
        wanted = np.minimum(wanted + 2 * np.count_nonzero(chunk.key > beyond_doubt, 1), depth.most)
        if (surplus := pool.key.shape[1] - wanted.max()) > 0:
            key = np.partition(pool.key, surplus - 1, axis=1)
            best_dropped = np.maximum(best_dropped, key[:, surplus - 1] & ~_COLUMN_BITS)
            pool = pool.subset(key[:, surplus:])
        pool = pool.beside(chunk) if pool.key.size else chunk

    # A list must have no holes, even if it came to want more than was kept.
    lengths = np.minimum(
        wanted, np.count_nonzero(pool.key >= best_dropped.clip(0)[:, None], axis=1)
    )
    return {**pool.lists(lengths, odds, bounds), "complete": lengths == eligible_count}


def all_markers(
    study: Study, anchor: Anchor, regulators: Indices, odds: Odds, bounds: Bounds
) -> Iterator[Candidates]:
    """Every eligible marker of a few regulators, in chunks that are each sorted."""
    for rows, a, eligible in eligible_correlations(study, anchor, regulators):
        lists = _Pool.of(rows, a, eligible).lists(np.count_nonzero(eligible, axis=1), odds, bounds)
        yield joined([{**lists, "complete": np.ones(len(regulators), bool)}])


def joined(parts: list[Arrays]) -> Candidates:
    """Empties the parts as it goes, so that no more than one field is held twice."""
    fields = {name: np.concatenate([part.pop(name) for part in parts]) for name in list(parts[0])}
    starts = np.concatenate([[0], np.cumsum(fields.pop("lengths"))])
    return Candidates(starts, **fields)
