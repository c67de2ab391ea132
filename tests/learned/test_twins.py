"""Each step of the fast path against the plain model, and against first principles."""

import numpy as np
import plain_model as plain
import pytest
from learned_cases import LINKED, fitted, simulated
from scipy.special import logsumexp

from bfcs_cli.api import infer_study
from bfcs_cli.methods.anchors import Windows
from bfcs_cli.methods.learned import anchor_search
from bfcs_cli.methods.learned.probes import Explained
from bfcs_cli.model.learned import chains, constants, loci, locus_genes, relations, rivals, roles
from bfcs_cli.model.learned.genotypes import genetic_values
from bfcs_cli.model.learned.hidden_factors import Shrinkage
from bfcs_cli.model.triplet import constants as h_f_g
from bfcs_cli.model.triplet import log_bayes_factors


@pytest.fixture(scope="module", params=range(4))
def case(request):
    rng = np.random.default_rng(request.param)
    sizes = {"genes": int(rng.integers(120, 260)), "samples": int(rng.choice([80, 150, 400]))}
    _, study = simulated(**LINKED | sizes, hotspots=request.param % 3, seed=request.param)
    fit = fitted(study).fit
    v = fit.variables.without_decoys()
    return study, fit, v, *(x.astype(float) for x in (v.genes, v.anchors, v.targets))


def window_mask(study, windows):
    mask = np.zeros((len(study.markers.names), len(windows.first)), bool)
    for gene, ends in enumerate(zip(windows.first, windows.stop, strict=True)):
        mask[windows.genome_order[slice(*ends)], gene] = True
    return mask


def test_the_variables_are_those_of_generalised_least_squares(case):
    study, fit, v, genes, anchors, targets = case
    whitened = study.unit_genes @ plain.whitening(*fit.factors)
    np.testing.assert_allclose(genes, plain.unit(whitened), atol=1e-5)
    own = v.has_own_variant
    assert own.sum() > 20 and np.abs(np.sum(targets * anchors, axis=1)[own]).max() < 1e-5
    np.testing.assert_allclose(targets[~own], genes[~own], atol=1e-6)
    links = fit.findings.chains
    for x, y, effect in zip(links.regulator[:50], links.target, links.effect, strict=False):
        left = whitened[y] - own[y] * anchors[y] * (anchors[y] @ whitened[y])
        assert effect == pytest.approx(np.linalg.lstsq(whitened[[x]].T, left)[0][0], abs=1e-4)


@pytest.mark.parametrize("seed", range(4))
def test_genetic_values(seed):
    rng, n = np.random.default_rng(seed), 150
    true = rng.binomial(1 + seed % 2, 0.4, (20, n)).astype(float)
    genes = rng.normal(size=(20, n)) + rng.uniform(-4, 4, (20, 1)) * (true + seed * (true == 1))
    genes = plain.unit(genes - genes.mean(axis=1, keepdims=True))
    calls = np.where(rng.random(true.shape) < 0.03, rng.permuted(true, axis=1), true)
    calls[rng.random(true.shape) < 0.1] = np.nan
    fast = genetic_values(calls, genes, False, lambda x: x - x.mean(axis=1, keepdims=True), n)
    expected = [plain.genetic_value(*row, n) for row in zip(calls, genes, strict=True)]
    np.testing.assert_allclose(fast, expected, atol=1e-6)


def test_the_relations_and_roles_of_each_regulator(case):
    _, fit, v, genes, anchors, targets = case
    rows, quiet = chains.possible_regulators(v, fit.weights), relations.quiet_factors(v.n)
    found = chains.relate(v, rows, fit.weights)
    chain = found.posteriors[relations.CHAINS].sum(axis=0, dtype=float)
    members, weights = found.pairs.take(chain > 0.3), (chain * np.sign(found.pairs.d))[chain > 0.3]
    odds = roles.cause_odds(v, rows, roles.pool(v, rows, members, weights))
    local, compared = np.clip(v.has_own_variant.mean(), constants.NEGLIGIBLE, 0.5), []
    for at, x in enumerate(rows):
        others = np.delete(np.arange(len(genes)), x)
        pair = genes[x], anchors[x]
        notable, posteriors = plain.relations_of(*pair, targets[others], fit.weights, quiet, v.n)
        assert np.array_equal(found.pairs.target[found.pairs.row == at], others[notable])
        np.testing.assert_allclose(
            found.posteriors[:, found.pairs.row == at], posteriors, atol=2e-3
        )
        if (own := members.row == at).any():
            module = targets[members.target[own]], weights[own], anchors
            priors = v.linkage_log_odds[x], constants.LUCK + v.window_share[x], local
            compared.append((odds[at], plain.cause_odds(*pair, *module, *priors, v.n)))
    fast, expected = (x / (1 + x) for x in np.array(compared).T)
    assert len(fast) > 20 and np.ptp(fast) > 0.5
    np.testing.assert_allclose(fast, expected, atol=0.02)


@pytest.mark.parametrize("seed", range(4))
def test_the_genes_at_a_locus(seed):
    rng = np.random.default_rng(seed)
    places, logs = np.sort(rng.uniform(0, 1e5, 400)), rng.normal(size=400).cumsum() / 5
    start = rng.uniform(2e4, 8e4, 5 * seed + 1)
    place = locus_genes.place_weights(places, logs, start, start + 1500, 30_000)
    x = np.linspace(places[0], places[-1], 20_000)
    density, apart = np.exp(np.interp(x, places, logs)), np.abs(x - start[:, None] - 750) - 750
    expected = np.exp(-apart.clip(0) / 3000) @ density / density.sum()
    np.testing.assert_allclose(place, expected, rtol=0.03, atol=1e-4)

    signs, odds = rng.lognormal(size=(3, len(start))), rng.exponential(0.1, len(start))
    signs[0], priors = 1, locus_genes.Priors(0.3, rng.dirichlet([1, 1, 1]), 0.05)
    fast = locus_genes.gene_probabilities(locus_genes.Evidence(place, None, signs, odds), priors)
    np.testing.assert_allclose(
        fast, plain.behind_a_locus(place, signs, odds, *priors[:3]), atol=1e-5
    )


@pytest.mark.parametrize("responders", [0, 20, 250])
def test_the_response_of_a_sample_is_predicted_without_it(responders):
    rng, n, eligible = np.random.default_rng(0), 100, np.arange(300) % 7 > 0
    marker = plain.unit(rng.choice([-1.0, 1.0], n))
    effects = 8 * (np.arange(300) < responders)[:, None]
    genes = plain.unit(rng.normal(size=(300, n)) + effects * marker)
    expected, least = np.zeros(n), 0.9 * loci.telling_correlation(n, eligible.sum())
    for fold in range(10):
        known = np.arange(n) % 10 != fold
        strength = np.abs(genes[:, known] @ plain.unit(marker[known])) * eligible
        best = np.argsort(-strength)[: loci.MOST_PREDICTORS]
        x = genes[best[strength[best] > least]]
        rows = np.vstack([x[:, known].T, 5**0.5 * np.eye(len(x))])
        weights = np.linalg.lstsq(rows, np.r_[marker[known], np.zeros(len(x))])[0]
        expected[~known] = weights @ x[:, ~known]
    fast = loci.response(genes, marker, genes[:0], eligible, n)
    np.testing.assert_allclose(fast, plain.unit(expected - expected.mean()), atol=1e-8)


@pytest.mark.parametrize(("genes", "samples"), [(400, 90), (400, 300), (200, 300)])
def test_a_marker_explains_the_sum_of_its_squared_correlations(genes, samples):
    rng = np.random.default_rng(samples)
    axes = np.linalg.qr(rng.normal(size=(samples, 4)))[0].T
    shrink = Shrinkage(axes, rng.uniform(0.1, 0.9, 4))
    targets, markers = (
        plain.unit(rng.normal(size=(k, samples)) + 3 * axes[0]) for k in (genes, 50)
    )
    fast = Explained(targets.astype(np.float32), shrink)(markers.astype(np.float32))
    expected = np.square(plain.unit(shrink(markers)) @ targets.T).sum(axis=1)
    np.testing.assert_allclose(fast, expected, rtol=1e-4)


def test_the_edges_are_the_largest_of_their_routes(case):
    study, fit, v, *vectors = case
    expected, through = plain.edge_matrices(fit.findings, *vectors, v.linkage_log_odds, v.n)
    network = infer_study(study, prior="learned", jobs=1)
    assert np.sum(expected > 0.5) > 10
    np.testing.assert_allclose(network.probability, expected, atol=1e-5)
    np.testing.assert_allclose(
        network.correlation, study.unit_genes @ study.unit_genes.T, atol=1e-5
    )
    assert (network.marker_index.diagonal() == -1).all() and network.marker_index.max() > 0
    edges = network.edges(min_prob=0.01).to_pandas()
    pairs = tuple(edges[end].map(study.genes.index) for end in ("regulator", "target"))
    np.testing.assert_allclose(edges.through_transcript, through[pairs], atol=1e-5)


@pytest.mark.parametrize("seed", range(4))
def test_the_banded_search_finds_the_best_marker_of_any_window(seed, monkeypatch):
    monkeypatch.setattr(anchor_search, "MARKERS_AT_ONCE", 37)
    genes = 600 if seed % 2 else 150  # more rows than markers get wider bands
    _, study = simulated(genes=genes, markers=400, samples=40, linkage="cross", seed=seed)
    rng = np.random.default_rng(seed)
    first = rng.integers(400, size=genes)
    stop = np.minimum(first + rng.integers(4 ** (seed + 1), size=genes), 400)
    search = anchor_search.Search(np.arange(genes), Windows(rng.permutation(400), first, stop))
    marker, penalty = anchor_search.find_anchors(study, search)
    r, mask = (
        study.unit_markers(slice(None)) @ study.unit_genes.T,
        window_mask(study, search.windows),
    )
    best = np.where(mask, np.abs(r).round(12), -1).argmax(axis=0)
    assert np.array_equal(marker, np.where(mask.any(axis=0), best, -1))
    logs, has = np.where(mask, plain.log_linkage(r, 40), -np.inf), mask.any(axis=0)
    mean = logsumexp(logs[:, has], axis=0) - np.log(mask.sum(axis=0)[has])
    np.testing.assert_allclose(penalty[has], logs.max(axis=0)[has] - mean, atol=1e-3)
    assert np.isinf(penalty[~has]).all()


def test_the_relations_are_the_published_models():
    rng, n = np.random.default_rng(0), 112
    a, b, d = rng.uniform(-0.7, 0.7, (3, 200))
    published = log_bayes_factors(a, b, a * b + d * np.sqrt(1 - a * a), n)
    ours = relations.log_factors(a, b, d, n, h_f_g(n))
    for relation, model in ((relations.BOTH, 0), (relations.LINKED, 5), (relations.FIRST_CHAIN, 6)):
        np.testing.assert_allclose(ours[relation], published[:, model] - published[:, 9], atol=1e-8)


def test_a_verdict_is_the_chain_posterior_of_the_residuals():
    _, study = simulated(**LINKED)
    fit, n = fitted(study).fit, study.effective_samples
    variables, rows = fit.variables, np.arange(len(study.genes))
    pairs = rivals.shortlist(chains.find_candidates(variables, rows, fit.weights, True))
    verdict, exact = rivals.compete(variables, pairs), 0
    for pair, (row, target) in enumerate(zip(pairs.row, pairs.target, strict=True)):
        held = verdict.held[:, pair]
        own = variables.anchors[[target]] * variables.has_own_variant[target]
        given = np.vstack([variables.genes[held[held >= 0]], own]).T.astype(float)
        three = np.stack([variables.anchors[row], *variables.genes[[row, target]]], axis=1)
        left = three - given @ np.linalg.lstsq(given, three)[0]
        left /= np.maximum(np.linalg.norm(left, axis=0), 1e-12)
        a, b, c = (left.T @ left)[np.triu_indices(3, 1)][:, None]
        logs = relations.log_factors(a, b, (c - a * b) / np.sqrt(1 - a * a), n, h_f_g(n))[:, 0]
        joint = np.exp(logs + pairs.log_weights[:, pair] - logs.max())
        alone = joint[relations.CHAINS].sum() / joint.sum()
        assert verdict.posterior[pair] <= alone + 1e-3  # rivals can only take from it
        exact += abs(verdict.posterior[pair] - alone) < 1e-3
    assert len(pairs.row) / 2 < exact < len(pairs.row)
