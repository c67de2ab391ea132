import numpy as np
import pytest
from brute_force import all_triplets, network_data, unit_rows
from helpers import scores_of, study_of

from bfcs_cli import UsageError
from bfcs_cli.study.types import UNPLACED, Positions

WINDOW = 30


@pytest.fixture(scope="module")
def placed():
    rng = np.random.default_rng(0)
    markers, expr = network_data(0, markers=60, genes=40, switch=0.3)
    places = rng.permutation(1000)[:60].astype(float)
    marker_positions = Positions(rng.integers(UNPLACED, 2, 60), places, places)
    starts = rng.integers(-100, 1100, 40) + 0.25
    gene_positions = Positions(rng.integers(UNPLACED, 3, 40), starts, starts + 20)
    return markers, expr, study_of(markers, expr, marker_positions, gene_positions)


def eligible_markers(study, gene):
    markers, genes = study.markers.positions, study.gene_positions
    same = np.flatnonzero(
        (markers.chromosome == genes.chromosome[gene]) & (markers.chromosome != UNPLACED)
    )
    places = markers.start[same]
    distance = np.maximum(genes.start[gene] - places, places - genes.end[gene])
    return same[distance <= max(WINDOW, distance.min())] if len(same) else same


@pytest.mark.parametrize("score", ["mediation", "instrument"])
@pytest.mark.parametrize("anchor", ["cis", "best-cis", "best"])
def test_anchor_limits_the_markers(placed, anchor, score):
    markers, expr, study = placed
    window = None if anchor == "best" else WINDOW
    scores = scores_of(study, anchor=anchor, cis_window=window, score=score)
    triplets = all_triplets(markers, expr, score=score)
    linkage = np.abs(unit_rows(markers.astype(float)) @ unit_rows(expr).T)
    for gene in range(len(expr)):
        allowed = np.arange(60) if anchor == "best" else eligible_markers(study, gene)
        if anchor != "cis" and len(allowed):
            allowed = allowed[[linkage[allowed, gene].argmax()]]
        expected = triplets[allowed, gene].max(axis=0, initial=0)
        np.testing.assert_allclose(scores.probability[gene], expected, atol=1e-7)
        assert set(scores.marker[gene]) <= {*allowed, -1}


def test_window_includes_its_edges():
    markers, expr = network_data(0, markers=4, genes=2, switch=0.5)
    places = np.array([89.0, 90, 130, 131])
    genes = Positions(np.zeros(2, int), np.full(2, 100.0), np.full(2, 120.0))
    study = study_of(markers, expr, Positions(np.zeros(4, int), places, places), genes)
    expected = all_triplets(markers[1:3], expr).max(axis=0)
    found = scores_of(study, anchor="cis", cis_window=10).probability
    np.testing.assert_allclose(found, expected, atol=1e-7)


@pytest.mark.parametrize(
    ("model", "remedy"), [({"anchor": "cis"}, "--gene-pos"), ({"cis_window": 5}, "no effect")]
)
def test_cis_options_need_positions(model, remedy):
    with pytest.raises(UsageError, match=remedy):
        scores_of(study_of(*network_data(0)), **model)
