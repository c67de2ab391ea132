"""The hidden factors and the passenger check, each on data made for it."""

import numpy as np
import pytest
from input_files import plain_units

from bfcs_cli.model.learned import candidates, passengers, probability, rivals
from bfcs_cli.model.learned.hidden_factors import HiddenFactors, find_hidden_factors
from bfcs_cli.model.learned.variables import Anchored, prepare_variables


@pytest.mark.parametrize("seed", range(4))
def test_broad_factors_shrink_whatever_the_rounding_and_a_hub_stays(seed):
    rng, n = np.random.default_rng(seed), 120
    causes = plain_units(rng.standard_normal((5, n)))
    loadings = rng.standard_normal((400, 5))  # normal loadings fix no rotation
    loadings[:, 0] = 3 * (np.arange(400) < 20)
    genes = plain_units(loadings @ causes + 2 * plain_units(rng.standard_normal((400, n))))
    exact, rounded = (find_hidden_factors(genes.astype(kind), n) for kind in ("f8", "f4"))
    np.testing.assert_allclose(rounded.whiten(genes), exact.whiten(genes), atol=1e-4)
    left = 1 - np.square(causes @ exact.axes.T) @ (1 - exact.scales**2)
    assert left[0] > 0.7 and left[1:].max() < 0.25


def test_many_like_factors_shrink_alike_whatever_the_order_of_the_samples():
    rng, n = np.random.default_rng(0), 400  # too many for the exact axes
    shared = 0.2 * rng.standard_normal((800, 60)) @ rng.standard_normal((60, n))
    genes, order = plain_units(shared + rng.standard_normal((800, n))), rng.permutation(n)
    whitened, again = (find_hidden_factors(x, n).whiten(x) for x in (genes, genes[:, order]))
    assert np.abs(whitened - genes).max() > 0.02
    np.testing.assert_allclose(again, whitened[:, order], atol=5e-4)


def ranks_of_gene_0(genes, markers):
    """Among its thirty targets, the genes from 2 on. Each gene has the marker of its row."""
    count, n = genes.shape
    anchored = Anchored(
        np.arange(count), plain_units(markers), np.zeros(count), np.full(count, 0.01)
    )
    factors = HiddenFactors(np.zeros((0, n)), np.ones(0))
    variables = prepare_variables(plain_units(genes), anchored, factors, n, True)
    rows = np.array([0])
    pairs = candidates.notable_pairs(variables, rows)
    chain = np.isin(pairs.target, np.arange(2, 32)).astype(float)
    return passengers.standing(variables, rows, pairs, chain).among_all


def standing_of_gene_0(is_cause, seed, n=600):
    """Thirty targets, at a locus where gene 1 has its anchor a few crossovers from gene 0's."""
    rng = np.random.default_rng(seed)
    markers = rng.choice([-1.0, 1.0], (200, n))
    markers[1] = markers[0] * np.where(rng.random(n) < 0.1, -1, 1)
    genes = rng.standard_normal((200, n))
    genes[:2] += markers[:2]
    cause = genes[0] if is_cause else markers[1] + rng.standard_normal(n)
    if not is_cause:
        genes[0] += 2 * cause
    genes[2:32] += cause
    return ranks_of_gene_0(genes, markers)


@pytest.mark.parametrize("seed", range(3))
def test_a_gene_that_leads_targets_which_peak_beside_it_is_a_passenger(seed):
    cause, passenger = standing_of_gene_0(True, seed), standing_of_gene_0(False, seed)
    share = np.array([0.01])
    assert passenger.linkage < 0.1 and passenger.tracking < 1  # its ranks do not give it away
    assert passengers.passenger_odds(passenger, share) > 100
    assert cause.beside < 1 and passengers.passenger_odds(cause, share) < 0.5


def noisy_gene_0(seed, noise, own_variant, n=300):
    """It measures the cause of thirty targets with noise. Its marker may also act on it alone."""
    rng = np.random.default_rng(seed)
    markers, genes = rng.choice([-1.0, 1.0], (60, n)), rng.standard_normal((60, n))
    cause = 0.7 * markers[0] + rng.standard_normal(n)
    genes[0] = cause + noise * genes[0] + own_variant * markers[0]
    genes[2:32] += rng.choice([-0.8, 0.8], (30, 1)) * cause
    return ranks_of_gene_0(genes, markers)


@pytest.mark.parametrize("noise", [0, 0.5, 1])
def test_excess_linkage_is_standard_normal_whatever_the_regulators_noise(noise):
    z = [noisy_gene_0(seed, noise, 0).excess[0] for seed in range(100)]
    assert abs(np.mean(z)) < 0.4 and 0.7 < np.std(z) < 1.3


@pytest.mark.parametrize("seed", range(3))
def test_a_variant_of_its_own_tells_a_responder_from_a_noisy_regulator(seed):
    responder, share = noisy_gene_0(seed, 1, 0.8), np.array([0.01])
    assert responder.excess > 3 and responder.linkage < 0.5  # k does not give it away
    as_if_noisy = responder._replace(excess=np.zeros(1))
    odds = [passengers.passenger_odds(ranks, share) for ranks in (responder, as_if_noisy)]
    assert odds[0] > 10 * odds[1]


def gene_0_of_two_modules(is_cause, seed, n=600):
    """Its marker drives two states with fifteen responders each, through it or beside it."""
    rng = np.random.default_rng(seed)
    markers, genes = rng.choice([-1.0, 1.0], (60, n)), rng.standard_normal((60, n))
    states = 0.5 * markers[0] + rng.standard_normal((2, n))
    genes[0] = states.sum(axis=0) + 0.7 * genes[0]
    genes[2:32] += 0.7 * genes[0] if is_cause else 1.5 * states.repeat(15, axis=0)
    return ranks_of_gene_0(genes, markers)


@pytest.mark.parametrize("seed", range(3))
def test_a_responder_to_two_causes_leads_their_pool_and_is_still_a_passenger(seed):
    cause, passenger = gene_0_of_two_modules(True, seed), gene_0_of_two_modules(False, seed)
    share = np.array([0.01])
    assert passengers.passenger_odds(passenger._replace(fellows=np.zeros(1)), share) < 1
    assert passenger.fellows > 10 and passengers.passenger_odds(passenger, share) > 10
    assert cause.fellows < 0.1 and passengers.passenger_odds(cause, share) < 0.1


def test_fellows_do_not_depend_on_how_many_are_taken_at_once(monkeypatch):
    whole = gene_0_of_two_modules(False, 0).fellows
    monkeypatch.setattr(passengers, "_MEMBERS_AT_ONCE", 7)
    np.testing.assert_allclose(gene_0_of_two_modules(False, 0).fellows, whole)


def test_one_doubt_counts_as_it_is_and_two_count_more():
    posterior, role = np.array([1, 0.8, 0.8]), np.array([0.8, 1, 0.8])
    chain = probability.chain_probability(posterior, role)
    np.testing.assert_allclose(chain, [0.8, 0.8, 0.64 / 1.8])


def test_a_gene_that_loses_its_other_targets_loses_their_support():
    row, alone = np.repeat([0, 1], 21), np.ones(42)
    won = np.r_[0.9, np.ones(20), 0.9, np.zeros(20)]
    posterior = rivals.with_lost_targets(row, alone, won)
    assert posterior[0] == pytest.approx(0.9) and (posterior[1:21] == 1).all()
    assert posterior[21] / (1 - posterior[21]) == pytest.approx(9 * 0.5 / 20.5)
