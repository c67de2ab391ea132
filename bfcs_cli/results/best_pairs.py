"""The most probable pairs of a result, kept without knowing beforehand how probable those are."""

from collections.abc import Iterator
from typing import Literal

import numpy as np

from bfcs_cli.methods.protocol import Scores
from bfcs_cli.results.catalog import Block
from bfcs_cli.results.spool import Spool, Ticket
from bfcs_cli.support.arrays import Array, Indices

ABOVE_ZERO = float(np.finfo(np.float32).smallest_subnormal)
_SHIFT = 16  # a probability's bin is its leading bits, so bins are fine near 0 as well
_BINS = (int(np.float32(1).view(np.uint32)) >> _SHIFT) + 1


def pairs_from(scores: Scores, floor: float) -> Array:
    """A record for each pair whose probability is at least `floor`, compared as float32.

    The fields are `row`, `column` and those of `scores`. The columns of each row rise.
    """
    return _records(scores, np.flatnonzero(_flat(scores) >= np.float32(floor)))


def _order(scores: Scores) -> Literal["C", "F"]:
    return "F" if scores.probability.strides[0] == 4 else "C"


def _flat(scores: Scores) -> Array:
    return scores.probability.ravel(_order(scores))


def _records(scores: Scores, cells: Indices) -> Array:
    """Of these places in `_flat`."""
    order = _order(scores)
    # Faster than `unravel_index`.
    length = scores.probability.shape[order == "C"]
    along = cells - (across := cells // length) * length
    rows, columns = (across, along) if order == "C" else (along, across)
    index = np.min_scalar_type(max(scores.probability.shape))
    arrays = scores.arrays()
    kinds = [(name, values.dtype) for name, values in arrays.items()]
    pairs = np.empty(len(cells), [("row", index), ("column", index), *kinds])
    pairs["row"], pairs["column"] = rows, columns
    for name, values in arrays.items():
        is_flat = values.flags[f"{order}_CONTIGUOUS"]  # type: ignore[index]
        pairs[name] = values.ravel(order).take(cells) if is_flat else values[rows, columns]
    return pairs


def next_floor(floor: float) -> float:
    """The lower edge of the next bin."""
    return _lower_edge((int(np.float32(floor).view(np.uint32)) >> _SHIFT) + 1)


def _lower_edge(index: int) -> float:
    return float(np.uint32(index << _SHIFT).view(np.float32))


class BestPairs:
    """Keeps every pair from `floor` up. The floor rises from `lowest` towards `highest`, as far
    as leaves `count` pairs."""

    def __init__(self, count: int, lowest: float, highest: float, spool: Spool) -> None:
        self.floor, self._count, self._highest, self._spool = lowest, count, highest, spool
        self._histogram = np.zeros(_BINS, np.int64)
        self._parts: list[tuple[Indices, Indices, Ticket]] = []
        self._added = 0  # pairs, since the parts were last thinned

    def add(self, block: Block) -> None:
        probability = _flat(block.scores)
        cells = np.flatnonzero(probability >= np.float32(self.floor))
        if self.floor < self._highest:
            passing = probability.take(cells)
            bins = np.minimum(passing.view(np.uint32) >> _SHIFT, _BINS - 1)
            self._histogram += np.bincount(bins, minlength=_BINS)
            enough = np.flatnonzero(np.cumsum(self._histogram[::-1])[::-1] >= self._count)
            if len(enough):
                self.floor = max(self.floor, min(_lower_edge(int(enough[-1])), self._highest))
            cells = cells.compress(passing >= np.float32(self.floor))
        pairs = _records(block.scores, cells)
        self._parts.append((block.regulators, block.targets, self._spool.put(pairs)))
        self._added += len(pairs)
        if self._added > self._count:
            # Early blocks came in under a lower floor, and would take most of the memory.
            for at, (regulators, targets, ticket) in enumerate(self._parts):
                if isinstance(ticket, np.ndarray):
                    self._parts[at] = regulators, targets, _from_floor(ticket, self.floor)
            self._added = 0

    def parts(self, floor: float = 0) -> Iterator[tuple[Indices, Indices, Array]]:
        """Each block's regulators, targets and pairs, from the higher of the two floors up."""
        for regulators, targets, ticket in self._parts:
            yield regulators, targets, _from_floor(self._spool.get(ticket), max(floor, self.floor))


def _from_floor(pairs: Array, floor: float) -> Array:
    kept = pairs["probability"] >= np.float32(floor)
    return pairs if kept.all() else pairs.compress(kept)
