"""What the writers hold of the blocks, against the whole array."""

import numpy as np
import pytest

from bfcs_cli.methods.protocol import Scores
from bfcs_cli.results.best_pairs import BestPairs
from bfcs_cli.results.catalog import Block
from bfcs_cli.results.matrix_values import HeldValues, SpooledValues
from bfcs_cli.results.spool import Spool
from bfcs_cli.support.arrays import row_chunks


@pytest.mark.parametrize("memory", [None, 0, 4000])
@pytest.mark.parametrize("seed", range(6))
def test_the_groups_of_a_matrix_hold_its_rows_in_order(seed, memory):
    rng = np.random.default_rng(seed)
    shape, jobs = tuple(rng.integers(1, 90, 2)), 1 + seed // 3
    matrix, order = rng.random(shape, np.float32), rng.permutation(shape[1])
    held = HeldValues(shape, jobs) if memory is None else SpooledValues(shape, jobs, Spool(memory))
    cut = seed % 2
    for part in row_chunks(shape[cut], 1, 16):
        cells = (slice(0, shape[0]), part) if cut else (part, slice(0, shape[1]))
        held.add(*cells, matrix[cells])
    groups = [values[:, rows].copy() for values, rows in held.groups(order, 25)]
    assert {group.shape[1] for group in groups[:-1]} <= {25}
    assert np.array_equal(np.hstack(groups), matrix[:, order])


@pytest.mark.parametrize("memory", [0, np.inf])
@pytest.mark.parametrize("order", "CF")
def test_the_best_pairs_are_all_those_from_the_floor_up(order, memory):
    rng, genes = np.random.default_rng(0), np.arange(120)
    # Later regulators are stronger, so the floor keeps rising.
    probability = (rng.random((120, 120)) ** 4 * (genes[:, None] + 1) / 300).astype(np.float32)
    best = BestPairs(500, 0, 0.5, Spool(memory))
    for rows in np.split(genes, 12):
        own = np.array(probability[rows], order=order)
        marker = np.broadcast_to(rows[:, None].astype(np.int32), own.shape)
        best.add(Block(rows, genes, Scores(own, marker, -own)))
    kept = np.zeros_like(probability)
    for regulators, targets, pairs in best.parts():
        kept[regulators[pairs["row"]], targets[pairs["column"]]] = -pairs["correlation"]
        assert np.array_equal(pairs["marker"], regulators[pairs["row"]])
    assert np.array_equal(kept, probability * (probability >= best.floor))
    assert 500 <= np.count_nonzero(kept) < 520
