"""The fast paths against regressions on the samples, in plain NumPy."""

import itertools

import numpy as np
import pytest
from learned_cases import LINKED, fitted, simulated

from bfcs_cli.methods.learned import causes, mixture
from bfcs_cli.methods.learned.likelihoods import EXPLANATIONS, GROUP, keep_best
from bfcs_cli.model.priors import prior_weights
from bfcs_cli.model.triplet import NU, constants, log_bayes_factors, normalise


def given(held, *vectors):
    """The correlations of `vectors`, once the rows of `held` are regressed out."""
    basis = np.column_stack([np.ones(len(vectors[0])), *held])
    stacked = np.column_stack(vectors)
    return np.corrcoef((stacked - basis @ np.linalg.lstsq(basis, stacked)[0]).T)


def plain_log_factors(study, scanner, regulator, target):
    factors = list(scanner.triplets.variables.factors)
    vectors = dict(zip(study.genes, study.unit_genes, strict=True))
    vectors |= dict(zip(study.markers.names, study.markers.codes, strict=True))
    held = [vectors[name] for name in scanner.evidence(study, regulator, target).given]
    x, y = study.unit_genes[[regulator, target]]
    anchor, k = study.markers.codes[scanner.marker[[regulator, target]]]
    r = given(factors + held, anchor, x, y)
    all_samples = len(study.samples) - len(factors)
    n = all_samples - len(held)
    eleven = log_bayes_factors(r[0, 1], r[0, 2], r[1, 2], n)
    h, log_f, _ = constants(n)

    reverse = 0
    if abs(given([], anchor, k)[0, 1]) < 1 - 1e-9:
        with_y, without = (given([*factors, anchor, *more], k, x)[0, 1] for more in ([y], []))
        reverse = (h - 0.5) * np.log((1 - with_y**2) / (1 - without**2))
    share = round((all_samples + NU) / (1 + all_samples / 100)) / (n + NU)
    faint = log_f + np.log(share) + share * (eleven[9] - log_f)
    return np.r_[eleven, min(eleven[3] + reverse, np.log(1e20)), faint]


@pytest.mark.parametrize(
    "design",
    [
        LINKED,
        {"genes": 24, "edges": 60, "samples": 31},
        {"genes": 20, "edges": 40, "samples": 50_000, "weights": (-1, 1)},
    ],
)
def test_bayes_factors_and_scores(design):
    made, study = simulated(**design)
    scanner, genes = fitted(study), np.arange(len(study.genes))
    regulator = int(made.direct().sum(axis=1).argmax())
    targets = np.delete(genes, regulator)
    expected = np.array([plain_log_factors(study, scanner, regulator, t) for t in targets])
    judged = scanner.triplets.judge(study, np.array([regulator]))
    np.testing.assert_allclose(judged.factors[targets, :, 0], np.exp(expected), 1e-4, 1e-20)

    weights = shared = scanner.weights
    for _ in range(mixture.REGULATOR_STEPS):
        weights = (normalise(expected, weights).sum(axis=0) + 1000 * shared) / (len(targets) + 1000)
    scores = scanner.score(study, np.array([regulator]), targets)
    chain = normalise(expected, weights)[:, 6] * judged.survival[targets, 0]
    chain *= scanner.anchored[regulator]
    np.testing.assert_allclose(scores.probability[0], chain, atol=1e-5)
    np.testing.assert_allclose(
        scores.correlation[0], np.corrcoef(made.expr)[regulator, targets], atol=1e-6
    )
    assert scanner.triplets.causes.cases.held.max() > 1


def test_the_summary_holds_the_plain_em_weights():
    made, study = simulated(genes=40, edges=40, samples=200)
    r = np.corrcoef(made.genotypes.codes, made.expr)
    b, c = r[:40, 40:], r[40:, 40:]
    evidence = log_bayes_factors(np.diagonal(b)[:, None], b, c, 200)[~np.eye(40, dtype=bool)]
    weights = start = prior_weights("dmag")
    for _ in range(mixture.GLOBAL_STEPS):
        weights = (normalise(evidence, weights).sum(axis=0) + start) / (len(evidence) + 16)
    np.testing.assert_allclose(fitted(study).description.weights, weights, rtol=1e-3)
    assert weights[2] == 0


def test_em_recovers_known_weights():
    rng = np.random.default_rng(0)
    truth = rng.dirichlet(np.full(EXPLANATIONS, 3))
    values = 3 * rng.choice(EXPLANATIONS, (5000, 1, GROUP), p=truth) + rng.normal(
        size=(5000, 1, GROUP)
    )
    factors = np.exp(-np.square(values - 3 * np.arange(EXPLANATIONS)[:, None]) / 2)
    weights = mixture.global_weights(factors.astype(np.float32), np.ones(EXPLANATIONS))
    np.testing.assert_allclose(weights, truth, atol=0.005)


def test_inclusion_equals_a_regression_on_every_subset():
    rng = np.random.default_rng(1)
    data = (np.eye(5) + np.tril(rng.normal(0, 0.3, (5, 5)))) @ rng.normal(size=(5, 60))
    data = (data - data.mean(axis=1, keepdims=True)) / data.std(axis=1, keepdims=True)
    odds, (h, _, log_g) = np.array([1, 0.5, 0.1, 2]), constants(60)
    subsets = np.array(list(itertools.product([False, True], repeat=4)))
    left = [
        np.var(data[4] - data[:4][s].T @ np.linalg.lstsq(data[:4][s].T, data[4])[0])
        for s in subsets
    ]
    weight = np.exp(subsets @ (np.log(odds) - log_g) - h * np.log(left))
    together, alone = causes.inclusion(np.corrcoef(data)[None], odds[None], 60)
    np.testing.assert_allclose(together[0], weight @ subsets / weight.sum())
    without_rivals = weight * ~subsets[:, 1:3].any(axis=1)
    assert alone[0, 3] == pytest.approx(without_rivals @ subsets[:, 3] / without_rivals.sum())


def test_the_best_regulators_are_kept_with_ties_in_order():
    scores = (np.random.default_rng(2).integers(1, 30, (50, 3 * GROUP)) / 30).astype(np.float32)
    best, regulators = np.zeros((50, 8), np.float32), np.zeros((50, 8), np.int32)
    for first in range(0, 3 * GROUP, GROUP):
        keep_best(scores[:, first : first + GROUP].copy(), first, best, regulators)
    assert np.array_equal(regulators, np.argsort(-scores, axis=1, kind="stable")[:, :8])
