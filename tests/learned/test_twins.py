"""The fast path against the plain model, and the plain model against first principles."""

import numpy as np
import pytest
from helpers import InOrder, scores_of
from learned_cases import LINKED, fitted, simulated, with_shared_reads

from bfcs_cli.methods.anchors import Windows, resolve_anchor
from bfcs_cli.methods.learned import anchor_search, strong_pairs
from bfcs_cli.methods.learned.scanner import places_of
from bfcs_cli.model.learned import candidates, relations, rivals
from bfcs_cli.model.learned.local_linkage import search_penalty
from bfcs_cli.model.learned.network import edge_probabilities
from bfcs_cli.model.triplet import constants, log_bayes_factors
from bfcs_cli.settings import EdgeFilter, Model


def window_mask(study, windows):
    mask = np.zeros((len(study.markers.names), len(windows.first)), bool)
    for gene, ends in enumerate(zip(windows.first, windows.stop, strict=True)):
        mask[windows.genome_order[slice(*ends)], gene] = True
    return mask


@pytest.mark.parametrize("seed", range(6))
def test_the_fast_path_gives_the_plain_model(seed):
    rng = np.random.default_rng(seed)
    score = "instrument" if seed == 5 else "mediation"
    options = {"anchor": "best"} if seed == 4 else {"anchor": "best-cis", "cis_window": 25_000}
    sizes = {"genes": int(rng.integers(70, 260)), "samples": int(rng.choice([60, 150, 400]))}
    _, study = simulated(**LINKED | sizes, hotspots=seed % 3, paralogs=4, seed=seed)
    study = with_shared_reads(study, 10 * (seed % 2))[0]
    windows = resolve_anchor(Model(**options), study).windows
    markers, n = study.unit_markers(slice(None)), study.effective_samples
    mask = windows and window_mask(study, windows)
    places = places_of(study, options.get("cis_window"))
    plain = edge_probabilities(study.unit_genes, markers, mask, places, n, score)
    fast = scores_of(study, prior="learned", score=score, **options)
    assert np.sum(plain > 0.5) > 10
    # Rounding can put a pair on the other side of one of the model's thresholds.
    assert np.mean(np.abs(fast.probability - plain) > 1e-3) < 2e-4
    assert np.abs(fast.probability - plain).max() < 0.03
    np.testing.assert_allclose(fast.correlation, study.unit_genes @ study.unit_genes.T, atol=1e-5)
    p = fast.probability.astype(float)
    np.testing.assert_allclose(np.exp(fast.log_odds) / (1 + np.exp(fast.log_odds)), p, atol=1e-5)


@pytest.mark.parametrize("seed", range(4))
def test_the_banded_search_finds_the_best_marker_of_any_window(seed, monkeypatch):
    monkeypatch.setattr(anchor_search, "MARKERS_AT_ONCE", 37)
    genes = 600 if seed % 2 else 150  # more rows than markers get wider bands
    _, study = simulated(genes=genes, markers=400, samples=40, linkage="cross", seed=seed)
    rng = np.random.default_rng(seed)
    first = rng.integers(400, size=genes)
    stop = np.minimum(first + rng.integers(4 ** (seed + 1), size=genes), 400)
    search = anchor_search.Search(np.arange(genes), Windows(rng.permutation(400), first, stop))
    marker, penalty = anchor_search.find_anchors(study, search, InOrder(study))
    r, mask = (
        study.unit_markers(slice(None)) @ study.unit_genes.T,
        window_mask(study, search.windows),
    )
    best = np.where(mask, np.abs(r).round(12), -1).argmax(axis=0)
    assert np.array_equal(marker, np.where(mask.any(axis=0), best, -1))
    np.testing.assert_allclose(penalty, search_penalty(r, mask, 40), atol=1e-3)


def test_the_relations_are_the_published_models():
    rng, n = np.random.default_rng(0), 112
    a, b, d = rng.uniform(-0.7, 0.7, (3, 200))
    published = log_bayes_factors(a, b, a * b + d * np.sqrt(1 - a * a), n)
    ours = relations.log_factors(a, b, d, n, constants(n))
    for relation, model in ((relations.BOTH, 0), (relations.LINKED, 5), (relations.FIRST_CHAIN, 6)):
        np.testing.assert_allclose(ours[relation], published[:, model] - published[:, 9], atol=1e-8)


def test_a_verdict_is_the_chain_posterior_of_the_residuals():
    _, study = simulated(**LINKED)
    scanner = fitted(study)
    variables, n = scanner.variables, study.effective_samples
    rows = np.arange(len(study.genes))
    related = candidates.relate(variables, rows, scanner.weights, True)
    pairs = rivals.shortlist(candidates.find_candidates(variables, rows, scanner.weights, related))
    verdict, exact = rivals.compete(variables, pairs), 0
    for pair, (row, target) in enumerate(zip(pairs.row, pairs.target, strict=True)):
        held = verdict.held[:, pair]
        own = variables.anchors[[target]] * variables.has_own_variant[target]
        given = np.vstack([variables.genes[held[held >= 0]], own]).T.astype(float)
        three = np.stack([variables.anchors[row], *variables.genes[[row, target]]], axis=1)
        left = three - given @ np.linalg.lstsq(given, three)[0]
        left /= np.maximum(np.linalg.norm(left, axis=0), 1e-12)
        a, b, c = (left.T @ left)[np.triu_indices(3, 1)][:, None]
        logs = relations.log_factors(a, b, (c - a * b) / np.sqrt(1 - a * a), n, constants(n))[:, 0]
        joint = np.exp(logs + pairs.log_weights[:, pair] - logs.max())
        alone = joint[relations.CHAINS].sum() / joint.sum()
        assert verdict.posterior[pair] <= alone + 1e-3  # rivals can only take from it
        exact += abs(verdict.posterior[pair] - alone) < 1e-3
    assert len(pairs.row) / 2 < exact < len(pairs.row)


@pytest.mark.parametrize("most", [1, 64])
@pytest.mark.parametrize("score", ["mediation", "instrument"])
def test_no_pair_outside_the_short_table_passes_its_bound(score, most, monkeypatch):
    monkeypatch.setattr(strong_pairs, "MOST_PER_REGULATOR", most)
    _, study = simulated(**LINKED, modules=3, cis_share=0.5)
    scanner, genes = fitted(study, score=score), np.arange(len(study.genes))
    others = scanner.score(study, genes, genes).probability
    others[scanner.chains.row, scanner.chains.target] = 0
    assert 0.8 < others.max() / (scanner.unconfirmed * scanner.highest_other) <= 1
    assert scanner.for_edge_list(EdgeFilter(fdr=0.02)).chains_only or score == "instrument"
    assert not scanner.for_edge_list(EdgeFilter(min_prob=0.01)).chains_only
