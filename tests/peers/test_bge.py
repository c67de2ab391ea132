import numpy as np
import pandas as pd
import pytest
from helpers import scores_of, study_of
from hypothesis import given, settings
from hypothesis import strategies as st
from peer_data import (
    adjusted_study,
    allowed_markers,
    anchor_options,
    linked_data,
    placed_study,
    without,
)

from bfcs_cli.model import bge
from bfcs_cli.model.priors import CHAIN, prior_weights
from bfcs_cli.model.triplet import holds_copies, normalise


def posteriors(markers, expr, prior="dmag", n=None):
    """Regulators × targets × markers, one triplet at a time."""
    values = np.vstack([markers, expr])
    genes = np.arange(len(markers), len(values))
    regulator, target, marker = np.meshgrid(genes, genes, range(len(markers)), indexing="ij")
    triplets = np.stack([marker, regulator, target], axis=-1)
    scatter = np.cov(values) * (values.shape[1] - 1)
    evidence = bge.log_evidence(
        scatter[triplets[..., :, None], triplets[..., None, :]],
        values.mean(axis=1)[triplets],
        n or values.shape[1],
    )
    r = np.corrcoef(values)
    copies = holds_copies(r[marker, regulator], r[marker, target], r[regulator, target])
    return np.where(copies, 0, normalise(evidence, prior_weights(prior))[..., CHAIN])


def assert_is_maximum(scores, each):
    np.testing.assert_allclose(scores.probability, each.max(axis=2), rtol=1e-5, atol=1e-30)
    reported = np.take_along_axis(each, scores.marker[..., None], axis=2)[..., 0]
    reported[scores.marker < 0] = 0
    np.testing.assert_allclose(scores.probability, reported, rtol=1e-5, atol=1e-30)


def test_matches_the_authors_values(shared):
    markers, expr, expected = (
        pd.read_csv(shared / f"reference/small_{name}.csv", index_col=0).to_numpy()
        for name in ("markers", "expr", "bge_dmag")
    )
    markers = markers.astype(np.int8)
    assert np.abs(posteriors(markers, expr).max(axis=2) - expected).max() < 1e-7
    scores = scores_of(study_of(markers, expr), method="bge")
    assert np.abs(scores.probability - expected).max() < 1e-6


weights = st.lists(st.sampled_from([0, 0, 0.01, 1, 30]), min_size=11, max_size=11).filter(any)


@settings(max_examples=60)
@given(
    seed=st.integers(0, 1000),
    samples=st.sampled_from([25, 112, 3001]),
    strength=st.sampled_from([0, 0.3, 1, 8]),
    prior=st.sampled_from(["dmag", "dag-nobk"]) | weights,
)
def test_the_pruned_scan_finds_the_maximum(seed, samples, strength, prior):
    markers, expr = linked_data(seed, samples, genes=7, markers=32, strength=strength)
    scores = scores_of(study_of(markers, expr), method="bge", prior=prior)
    assert_is_maximum(scores, posteriors(markers, expr, prior))


@pytest.mark.parametrize("anchor", ["cis", "best-cis", "best"])
def test_anchors_limit_the_markers(anchor):
    markers, expr = linked_data(1, genes=12, markers=16)
    scores = scores_of(placed_study(markers, expr), method="bge", **anchor_options(anchor))
    allowed = allowed_markers(markers, expr, anchor)
    assert_is_maximum(scores, posteriors(markers, expr) * allowed[:, None])


def test_a_mirrored_marker_counts_on_its_own_and_an_equal_one_does_not():
    codes, expr = linked_data(2, genes=8, markers=1)
    markers = np.vstack([codes, codes, 2 - codes, 2 - codes, codes])
    scores = scores_of(placed_study(markers, expr), method="bge")
    assert_is_maximum(scores, posteriors(markers, expr))
    assert set(scores.marker.ravel()) == {-1, 0, 2}


def test_copies_score_zero():
    markers, expr = linked_data(3, genes=6, markers=2)
    expr[1], expr[2] = 3 - expr[0], 2.0 * markers[0]
    scores = scores_of(study_of(markers, expr), method="bge")
    assert_is_maximum(scores, posteriors(markers, expr))
    assert scores.probability[0, 1] == 0
    assert 0 not in scores.marker[2] and 0 not in scores.marker[:, 2]


def test_covariates_leave_the_means_and_lower_n():
    markers, expr = linked_data(4, genes=8, markers=8)
    covariates = np.random.default_rng(0).normal(size=(5, 80)) + markers[:5]
    adjusted = (without(covariates, x) + x.mean(axis=1, keepdims=True) for x in (markers, expr))
    scores = scores_of(adjusted_study(markers, expr, covariates), method="bge")
    assert_is_maximum(scores, posteriors(*adjusted, n=75))
