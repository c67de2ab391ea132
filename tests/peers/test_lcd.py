import itertools

import numpy as np
import peer_data
import pytest
from helpers import scores_of, study_of
from peer_data import linked_data, without
from scipy import stats

from bfcs_cli.errors import DataError


def depends(x, y, given):
    """Along the rows of x, by the t test of the partial correlation."""
    r = stats.pearsonr(without(given, x), without(given, y[None]), axis=1).statistic
    freedom = len(y) - 2 - len(given)
    return 2 * stats.t.sf(np.abs(r) * np.sqrt(freedom / (1 - r**2)), freedom) < 0.01


def first_supporting(markers, expr, allowed=None, covariates=None):
    given = np.empty((0, expr.shape[1])) if covariates is None else covariates
    linked = [depends(markers, gene, given) for gene in expr]
    first = np.full((len(expr), len(expr)), -1)
    for i, j in itertools.permutations(range(len(expr)), 2):
        if depends(expr[[i]], expr[j], given)[0]:
            direct = depends(markers, expr[j], np.vstack([given, expr[i]]))
            supports = linked[i] & linked[j] & ~direct & (True if allowed is None else allowed[i])
            first[i, j] = np.argmax(supports) if supports.any() else -1
    return first


def assert_agrees(scores, first):
    assert np.count_nonzero(first >= 0) >= 5
    assert np.array_equal(scores.marker, first)
    assert np.array_equal(scores.probability, first >= 0)


@pytest.mark.parametrize(("samples", "strength"), [(12, 3), (40, 1), (600, 0.6)])
@pytest.mark.parametrize("anchor", ["all", "cis", "best-cis", "best"])
def test_agrees_with_scipy(samples, strength, anchor):
    markers, expr = linked_data(samples, samples, genes=16, markers=20, strength=strength)
    scores = scores_of(
        peer_data.placed_study(markers, expr), method="lcd", **peer_data.anchor_options(anchor)
    )
    assert_agrees(
        scores, first_supporting(markers, expr, peer_data.allowed_markers(markers, expr, anchor))
    )


def test_covariates_join_every_conditioning_set():
    markers, expr = linked_data(5, samples=40)
    covariates = np.random.default_rng(0).normal(size=(15, 40))
    expr += 3 * covariates[0]
    scores = scores_of(peer_data.adjusted_study(markers, expr, covariates), method="lcd")
    assert_agrees(scores, first_supporting(markers, expr, covariates=covariates))


def test_copies_support_nothing():
    markers, expr = linked_data(6, genes=4, markers=1)
    expr[2], expr[3] = -expr[0], markers[0]
    found = scores_of(study_of(markers, expr), method="lcd").probability
    assert np.argwhere(found).tolist() == [[0, 1], [2, 1]]


def test_unlinked_data_gives_no_edge():
    markers = np.array([[0, 1] * 4], np.int8)
    expr = np.array([[0.0, 0, 1, 1] * 2, [0.0, 0, 1, 1, 0, 0, 1, 1.1]])
    assert not scores_of(study_of(markers, expr), method="lcd").probability.any()


def test_three_samples_leave_no_freedom():
    study = study_of(np.array([[0, 1, 1]], np.int8), np.array([[1.0, 2, 4], [3, 1, 2]]))
    with pytest.raises(DataError, match="needs 4 samples"):
        scores_of(study, method="lcd")
