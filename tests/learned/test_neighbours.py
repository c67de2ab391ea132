"""Chains between genes that lie side by side count less, as far as the study has too many."""

from unittest.mock import patch

import numpy as np
import pytest
from helpers import bfcs, scores_of
from learned_cases import LINKED, fitted, simulated, with_shared_reads

from bfcs_cli.methods.learned.scanner import places_of
from bfcs_cli.model.learned import neighbours
from bfcs_cli.model.learned.neighbours import BANDS, gene_places, shared_signal
from bfcs_cli.study.types import UNPLACED

CLEAR = LINKED | {"samples": 500, "hidden_factors": 0}
WIDE = {"cis_window": 200_000}  # the simulated genes lie far apart


def test_places_count_genes_along_a_chromosome_and_never_across_two():
    chromosome = np.array([1, 0, UNPLACED, 0, 1, UNPLACED, 0])
    start = np.array([5, 900, 0, 10, 7, 0, 20.0])
    places = gene_places(chromosome, start, start, 1000)
    apart = np.abs(places[:, None] - places)
    assert (apart[3, 6], apart[6, 1], apart[3, 1], apart[0, 4]) == (1, 1, 2, 1)
    assert np.sum(apart <= BANDS[-1]) == 3 * 3 + 2 * 2 + 2


def test_a_gap_wider_than_the_window_parts_neighbours():
    start, end = np.array([0, 500, 701.0]), np.array([400, 600, 800.0])
    first, second = np.diff(gene_places(np.zeros(3, int), start, end, 100))
    assert first == 1 and second > BANDS[-1]


def test_the_share_is_the_excess_over_the_pairs_at_that_distance():
    places = gene_places(np.zeros(100, int), np.arange(100.0), np.arange(100.0), 1)
    regulator = np.arange(20)
    target = regulator + np.repeat([1, 50], 10)
    expected = 20 * 2 * 99 / (100 * 99)
    share = (9 - expected - 2 * expected**0.5) / 10
    found = shared_signal(places, regulator, target, np.ones(20))
    np.testing.assert_allclose(found, np.repeat([share, 0], 10))


@pytest.mark.parametrize("seed", range(3))
def test_edges_that_fall_on_neighbours_by_chance_keep_their_probability(seed):
    made, study = simulated(**CLEAR | {"seed": seed})
    places, scanner = places_of(study, **WIDE), fitted(study, **WIDE)
    regulator, target = scanner.chains.row, scanner.chains.target
    near = made.direct()[regulator, target] & (np.abs(places[regulator] - places[target]) <= 7)
    assert near.sum() > 5 and scanner.scored.shared[near].mean() < 0.1


def test_neighbours_that_share_reads_rank_high_and_are_not_called():
    study, pairs = with_shared_reads(simulated(**CLEAR | {"edges": 40})[1], 40)
    with patch.object(neighbours, "shared_signal", lambda *given: 0 * given[-1]):
        would_be_called = scores_of(study, prior="learned").probability[pairs] > 0.9
    doubted = scores_of(study, prior="learned").probability[pairs]
    assert would_be_called.sum() >= 10
    assert doubted[would_be_called].min() > 0.4 and doubted.max() < 0.6
    scanner, best = fitted(study), doubted.argmax()
    assert "lie side by side" in scanner.description.notes[-1].text
    assert not fitted(study, score="instrument").description.notes
    account = scanner.explain(study, pairs[0][best], pairs[1][best])
    parts = {part.name: part.value for part in account.parts}
    weight = parts["chain"] / parts["role"] / parts["chain_among_rivals"]
    assert any(f"multiplied by {weight:.2f}" in note for note in account.notes)


def test_geuvadis_neighbours_are_explained_with_the_correlation_that_was_scored(shared):
    data = shared / "data" / "geuvadis"
    outcome = bfcs(
        *("explain", "ENSG00000128408.7", "ENSG00000100376.7", "--prior", "learned"),
        *("--markers", data / "genotypes.chr22.vcf.gz", "--normalize", "rank"),
        *("--expr", data / "genes.50percent.chr22.bed.gz"),
        *("--covariates", data / "genes.covariates.pc50.txt.gz"),
    )
    text = " ".join(outcome.stdout.split())
    assert "0.002 ENSG00000128408.7 with" in text and "lie close together" in text
    assert "hidden factors and its own variant held fixed" in text and "and 0.34" in text
