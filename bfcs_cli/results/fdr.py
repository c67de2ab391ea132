"""How far down an FDR reaches. Edges into genes and edges into traits each have their own."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from bfcs_cli.results.catalog import Catalog
from bfcs_cli.support.arrays import Array, Floats, Indices, Singles

_BINS = 4096
_ROUNDING = 1e-6  # more than a float32 q-value can be off


class Reach(NamedTuple):
    floor: float | None  # no edge below it meets the FDR; None if the known pairs do not tell
    enough_pairs: int = 0  # in that case, how many of the best pairs are sure to tell


def fdr_reach(
    parts: Iterable[tuple[Indices, Indices, Array]], known_from: float, fdr: float, catalog: Catalog
) -> Reach:
    """`parts` are those of `BestPairs`, and hold all pairs from `known_from` up."""
    has_traits = catalog.first_trait < len(catalog.genes)
    counts = np.zeros((1 + has_traits, _BINS + 1), np.int64)
    for _, targets, pairs in parts:
        bins = (pairs["probability"] * _BINS).astype(np.intp)
        if has_traits:
            bins += (targets >= catalog.first_trait)[pairs["column"]] * (_BINS + 1)
        counts += np.bincount(bins, minlength=counts.size).reshape(counts.shape)
    # From the best bin down: a lower bound on the expected errors beyond those that are allowed.
    least_error = np.maximum(np.arange(_BINS + 1) - 1, 0) / _BINS
    step = 1 - known_from - fdr - _ROUNDING  # each unknown pair adds at least this
    floors = []
    for excess in np.cumsum(counts[:, ::-1] * (least_error - fdr - _ROUNDING), axis=1):
        if len(beyond := np.flatnonzero(excess > 0)):
            floors.append(1 - int(beyond[0]) / _BINS)
        elif excess[-1] + step > 0:
            floors.append(known_from)
        elif has_traits or step <= 0:
            return Reach(None, 2**62)
        else:
            return Reach(None, int(counts.sum() - excess[-1] / step) + 2)
    return Reach(min(floors))


class Ranked(NamedTuple):
    """The probabilities of a family of edges, falling, and the running sum of 1 - probability."""

    probability: Floats
    errors: Floats

    @classmethod
    def of(cls, probability: Singles) -> "Ranked":
        falling = -np.sort(-probability.astype(np.float64))
        return cls(falling, np.r_[0, np.cumsum(1 - falling)])

    def as_good_as(self, probability: Floats) -> tuple[Indices, Floats]:
        """How many are at least as probable, and how many of those are expected to be false."""
        count = np.searchsorted(-self.probability, -probability, side="right")
        return count, self.errors[count]
