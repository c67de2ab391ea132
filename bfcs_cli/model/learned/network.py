"""The whole model on all pairs at once, in float64. The fast path is tested against this."""

import numpy as np

from bfcs_cli.model.learned import candidates, neighbours, probability, rivals
from bfcs_cli.model.learned.hidden_factors import find_hidden_factors
from bfcs_cli.model.learned.local_linkage import search_penalty
from bfcs_cli.model.learned.variables import Anchored, prepare_variables
from bfcs_cli.support.arrays import Floats, Indices, Mask


def edge_probabilities(
    genes: Floats,
    markers: Floats,
    windows: Mask | None,
    places: Indices,
    n: int,
    score: str = "mediation",
) -> Floats:
    """Regulators × targets, from unit genes and unit markers (both × samples).

    `windows` (markers × genes) says which markers are local to each gene; None if unknown.
    `places` come from `neighbours.gene_places`.
    """
    rows, r, c = np.arange(len(genes)), markers @ genes.T, genes @ genes.T
    local = np.ones(r.shape, bool) if windows is None else windows
    eligible = local & (np.abs(r) <= probability.COPY)
    best = np.where(eligible, np.abs(r).round(12), -1).argmax(axis=0)
    anchors = markers[best] * eligible[best, rows, None]
    anchored = Anchored(rows, anchors, search_penalty(r, eligible, n), local.mean(axis=0))
    factors = find_hidden_factors(genes, n)
    variables = prepare_variables(genes, anchored, factors, n, windows is not None)

    weights = candidates.fit_weights(variables)
    related = candidates.relate(variables, rows, weights, score == "mediation")
    pairs = candidates.find_candidates(variables, rows, weights, related)
    if score == "mediation":
        pairs = rivals.shortlist(pairs)
        won = rivals.compete(variables, pairs).posterior
        pairs = pairs._replace(posterior=rivals.with_lost_targets(pairs.row, pairs.posterior, won))
    chain, cells = np.zeros(c.shape), (pairs.row, pairs.target)
    shared = neighbours.shared_signal(places, *cells, pairs.posterior * pairs.role)
    alike = probability.one_signal(c[cells], shared)
    chain[cells] = probability.chain_probability(pairs.posterior, pairs.role, alike)

    along = probability.chain_directions(variables, rows) @ variables.targets.T
    odds = probability.association_odds(along, n, len(genes))
    weight = probability.UNCONFIRMED[score] * probability.association_weights(variables, rows)
    return probability.combine(chain, odds, weight[:, None] * (1 - chain.T), c)[0]
