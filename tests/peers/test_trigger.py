from dataclasses import replace

import numpy as np
import pytest
from helpers import scores_of, study_of
from peer_data import adjusted_study, allowed_markers, anchor_options, linked_data, placed_study
from scipy import interpolate, optimize, stats

from bfcs_cli.kernels.products import panels_of
from bfcs_cli.methods.trigger import fdr
from bfcs_cli.methods.trigger.classes import genotype_classes
from bfcs_cli.methods.trigger.statistics import likelihood_ratios
from bfcs_cli.study.types import MISSING_CODE


def plain_statistics(calls, regulator, targets):
    def within(values):
        values = values.copy()
        for call in np.unique(calls):
            values[..., calls == call] -= values[..., calls == call].mean(axis=-1, keepdims=True)
        return values

    n, own = len(calls), within(regulator)
    s0, s1 = n * targets.var(axis=1), (within(targets) ** 2).sum(axis=1)
    k = (within(targets) @ own) ** 2 / (own @ own)
    r = stats.zscore(targets, axis=1) @ stats.zscore(regulator) / n
    residual = targets - r[:, None] * regulator
    apart = sum(np.sum(calls == c) * np.log(residual[:, calls == c].var(1)) for c in set(calls))
    return n * np.log((s0 - k) / (s1 - k)), n * np.log(residual.var(axis=1)) - apart


def plain_local_fdr(p, null_share=1):
    z = stats.norm.ppf(np.clip(p, 1e-8, 1 - 1e-8))
    width = 1.5 * 0.9 * (min(z.std(ddof=1), stats.iqr(z) / 1.34) or z.std(ddof=1)) * len(z) ** -0.2
    rate = null_share * stats.norm.pdf(z) / stats.gaussian_kde(z, width / z.std(ddof=1))(z)
    return np.array([min(rate[z <= each].max(), 1) for each in z])


@pytest.fixture(scope="module")
def plain_null_share():
    cuts = np.arange(19) / 20

    def smoother(penalty):
        return interpolate.make_smoothing_spline(cuts, np.eye(19), lam=penalty)(cuts)

    last = smoother(optimize.brentq(lambda penalty: np.trace(smoother(penalty)) - 3, 1e-4, 1))[-1]
    return lambda p: np.clip(last @ (np.mean(p[:, None] >= cuts, axis=0) / (1 - cuts)), 0, 1)


def plain_row(calls, scores, regulator, null_share):
    """Steps 2 and 3, with a null distribution of this regulator's own."""
    rng = np.random.default_rng(0)
    own, targets = scores[regulator], np.delete(scores, regulator, axis=0)
    permuted = rng.permuted(np.tile(targets, (100, 1)), axis=1)
    linkage, dependence = plain_statistics(calls, own, targets)
    null = plain_statistics(calls, own, permuted)[0]
    p = np.maximum(np.mean(null >= linkage[:, None], axis=1), 1 / len(null))
    top = np.argsort(-linkage)[: round(len(p) * (1 - null_share(p)))]
    batches = np.split(permuted, 100)
    null = np.concatenate([plain_statistics(calls, rng.permutation(own), b)[1] for b in batches])
    independent = np.zeros(len(p))
    p_top = np.maximum(np.mean(null >= dependence[top, None], axis=1), 0.01 / len(top))
    independent[top] = plain_local_fdr(p_top)
    return np.insert((1 - plain_local_fdr(p, null_share(p))) * independent, regulator, 0)


def hub_data(samples=100):
    """Gene 0 follows the marker. 60 genes follow gene 0, 60 the marker, and 179 neither."""
    rng = np.random.default_rng(1)
    markers = rng.binomial(2, 0.5, (1, samples)).astype(np.int8)
    expr = rng.standard_normal((300, samples))
    expr[0] += 2 * markers[0]
    expr[1:61] += 1.3 * expr[0]
    expr[61:121] += 2 * markers[0]
    return markers, expr


def assert_finds_the_hubs_targets(row):
    assert np.median(row[1:61]) > 0.7 > 0.2 > np.median(row[61:121])
    assert row[121:].mean() < 0.1


@pytest.mark.parametrize("sizes", [(20, 30), (3, 17, 30), (10, 25)])
def test_statistics_match_their_definitions(sizes):
    rng = np.random.default_rng(0)
    scores = rng.standard_normal((40, 50)) + rng.standard_normal(50)
    samples = np.array([rng.permutation(50)[: sum(sizes)] for _ in range(2)])
    found = likelihood_ratios(
        panels_of(scores[1:]), 39, np.array(sizes), samples, scores[0, samples]
    )
    for design, order in enumerate(samples):
        calls = np.repeat(range(len(sizes)), sizes)
        linkage, dependence = plain_statistics(calls, scores[0, order], scores[1:, order])
        np.testing.assert_allclose(found.linkage[design], linkage, atol=1e-9)
        np.testing.assert_allclose(found.dependence[design], dependence, atol=1e-9)


@pytest.mark.parametrize("count", [5, 100, 1000])
def test_rates_match_scipy(count, plain_null_share):
    rng = np.random.default_rng(count)
    probits = np.sort(rng.standard_normal(count) - 2 * (rng.random(count) < 0.4)).clip(-5)
    p = stats.norm.cdf(probits)
    assert fdr.null_share(probits) == pytest.approx(plain_null_share(p), abs=1e-6)
    np.testing.assert_allclose(fdr.local_fdr(probits, 0.6), plain_local_fdr(p, 0.6), atol=1e-3)


def test_the_shared_null_gives_what_a_regulators_own_gives(plain_null_share):
    markers, expr = hub_data()
    scores = stats.norm.ppf(stats.rankdata(expr, axis=1) / 101)
    expected = plain_row(markers[0], scores, 0, plain_null_share)
    row = scores_of(study_of(markers, expr), method="trigger").probability[0]
    assert_finds_the_hubs_targets(row)
    assert np.abs(row - expected).mean() < 0.01
    assert np.abs(row - expected)[:121].max() < 0.1


def test_only_the_ranks_and_the_seed_matter():
    markers, expr = hub_data()
    first, again, other = (
        scores_of(study_of(markers, values), method="trigger", seed=seed).probability
        for values, seed in ((expr, 0), (np.exp(expr), 0), (expr, 1))
    )
    assert np.array_equal(first, again)
    assert 0 < np.abs(first - other).mean() < 0.01
    assert first[121:].any(axis=1).mean() < 0.05  # unlinked regulators have rows of zeros


@pytest.mark.parametrize("kind", ["gaps", "dosages", "covariates"])
def test_finds_the_targets_despite(kind):
    markers, expr = hub_data(150)
    rng = np.random.default_rng(2)
    study = study_of(markers, expr)
    if kind == "gaps":
        codes = np.where(rng.random(markers.shape) < 0.2, np.int8(MISSING_CODE), markers)
        study = replace(study, markers=replace(study.markers, codes=codes))
    elif kind == "dosages":
        study = study_of(np.clip(markers + rng.normal(0, 0.1, markers.shape), 0, 2), expr)
    else:
        covariates = rng.standard_normal((10, 150))
        study = adjusted_study(markers, expr + rng.normal(0, 3, (300, 10)) @ covariates, covariates)
    assert_finds_the_hubs_targets(scores_of(study, method="trigger").probability[0])


@pytest.mark.parametrize(
    ("codes", "expected"),
    [
        ([0] * 5 + [0.5] * 4 + [1] * 3, [[9, 10, 11], [5, 6, 7, 8], [0, 1, 2, 3, 4]]),
        ([2] + [1] * 3 + [0] * 5, [[0, 1, 2, 3], [4, 5, 6, 7, 8]]),
        ([0, 0.1, 0.4, np.nan, 0.6, 0.9, 1.2], [[0, 1, 2], [4, 5, 6]]),
        ([0, 0.01, 0.02, 0.3, 0.31, 0.32], [[0, 1, 2], [3, 4, 5]]),
        ([0] * 8 + [1] * 2, None),
    ],
    ids=["three values", "rare homozygote", "dosages with a gap", "low dosages", "rare allele"],
)
def test_genotype_classes(codes, expected):
    study = study_of(np.array([codes], float), np.arange(float(len(codes)))[None])
    classes = genotype_classes(study.markers, 0)
    if classes is not None:
        classes = [part.tolist() for part in np.split(classes.samples, classes.sizes.cumsum()[:-1])]
    assert classes == expected


@pytest.mark.parametrize("anchor", ["best-cis", "best"])
def test_the_anchor_is_the_best_marker_of_the_ranks(anchor):
    markers, expr = linked_data(7, genes=40)
    scores = scores_of(
        placed_study(markers, np.exp(expr)), method="trigger", **anchor_options(anchor)
    )
    ranked = stats.norm.ppf(stats.rankdata(expr, axis=1) / 81)
    regulators, targets = np.nonzero(scores.probability)
    assert len(set(regulators)) > 5
    assert allowed_markers(markers, ranked, anchor)[
        regulators, scores.marker[regulators, targets]
    ].all()


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("genes", [1, 2, 3, 12])
def test_few_genes_ties_and_copies_give_probabilities(genes):
    markers, expr = linked_data(8, samples=30, genes=genes, markers=4, strength=3)
    expr = np.maximum(expr - np.median(expr, axis=1, keepdims=True), 0).round()
    expr[-1] = expr[0]
    probability = scores_of(study_of(markers, expr), method="trigger").probability
    assert np.all((probability >= 0) & (probability <= 1))
    assert probability[0, -1] == 0 and not probability.diagonal().any()
