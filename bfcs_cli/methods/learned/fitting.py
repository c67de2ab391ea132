"""The stages of the fit. Each part is fixed by the data alone, so no schedule changes a value."""

from functools import partial
from typing import NamedTuple

import numpy as np

from bfcs_cli.methods.learned.anchor_search import Search
from bfcs_cli.methods.learned.strong_pairs import StrongPairs, highest_other, strong_pairs
from bfcs_cli.methods.protocol import NO_MARKER, Arrays, Stages
from bfcs_cli.model.learned import candidates, rivals
from bfcs_cli.model.learned.candidates import Candidates
from bfcs_cli.model.learned.hidden_factors import HiddenFactors, find_hidden_factors
from bfcs_cli.model.learned.variables import Variables
from bfcs_cli.model.priors import prior_weights
from bfcs_cli.model.triplet import log_bayes_factors, normalise
from bfcs_cli.study.types import Study
from bfcs_cli.support.arrays import Array, Floats, Indices, Singles

REGULATORS_PER_PART = 64
RIVAL_VALUES = 1 << 19  # pairs × samples in one part
_ROWS_AT_ONCE = 512
_SERIOUS_DECOY = 0.4  # below it, a decoy's chain is not worth a competition
_SAMPLED_GENES, _PUBLISHED_STEPS = 250, 50


class Chains(NamedTuple):
    """The candidate pairs after the competition, along the last axis."""

    row: Indices
    target: Indices
    posterior: Floats
    role: Floats
    held: Array  # MOST_CAUSES × pairs; no rows for the instrument score

    def take(self, pairs: Array) -> "Chains":
        return Chains._make(column[..., pairs] for column in self)


def unit_anchors(study: Study, marker: Indices) -> Singles:
    """Rows × samples, free of the covariates; zero for NO_MARKER."""
    anchors = np.empty((len(marker), len(study.samples)), np.float32)
    basis = study.covariate_basis.astype(np.float32)
    for first in range(0, len(marker), _ROWS_AT_ONCE):
        rows = study.markers.standardised(marker[first : first + _ROWS_AT_ONCE])
        anchors[first : first + _ROWS_AT_ONCE] = (
            rows - rows @ basis.T @ basis if len(basis) else rows
        )
    anchors[marker == NO_MARKER] = 0
    return anchors


def fit_factors(
    genes: Singles, anchors: Singles, seed: int, stages: Stages
) -> tuple[HiddenFactors, Floats]:
    """The hidden factors, and beside them the eleven weights that --save-prior writes."""
    factors, published = stages.map(
        "finding-hidden-factors", partial(_factors_or_weights, genes, anchors, seed), 2
    )
    return HiddenFactors(**factors), published["weights"]


def _factors_or_weights(
    genes: Singles, anchors: Singles, seed: int, study: Study, part: int
) -> Arrays:
    if part == 0:
        return find_hidden_factors(genes, study.effective_samples)._asdict()
    return {"weights": _published_weights(genes, anchors, study.effective_samples, seed)}


def _published_weights(genes: Singles, anchors: Singles, n: int, seed: int) -> Floats:
    """The shares of M0…M10 among the triplets of a sample of genes, by EM from `dmag`."""
    rng = np.random.default_rng(seed)
    rows = rng.permutation(np.flatnonzero(anchors.any(axis=1)))[:_SAMPLED_GENES]
    columns = rng.permutation(len(genes))[:_SAMPLED_GENES]
    a = np.einsum("rs,rs->r", anchors[rows], genes[rows])[:, None]
    b, c = anchors[rows] @ genes[columns].T, genes[rows] @ genes[columns].T
    start = prior_weights(None) / prior_weights(None).sum()
    logs = log_bayes_factors(a, b, c, n)[rows[:, None] != columns]
    factors = np.maximum(normalise(logs, start), 1e-20).astype(np.float32)
    change = np.ones(len(start))
    for _ in range(_PUBLISHED_STEPS):
        counts = change * (1 / (factors @ change.astype(np.float32)) @ factors) + start
        change = np.where(start > 0, counts / counts.sum() / np.maximum(start, 1e-9), 0)
    return np.asarray(change * start / (change @ start))


def window_shares(search: Search) -> Floats:
    return (search.windows.stop - search.windows.first) / len(search.windows.genome_order)


def fit_weights(variables: Variables, stages: Stages) -> Floats:
    return stages.map("learning-weights", partial(_weights, variables), 1)[0]["weights"]


def _weights(variables: Variables, study: Study, part: int) -> Arrays:
    return {"weights": candidates.fit_weights(variables)}


def regulator_parts(variables: Variables, weights: Floats) -> list[Indices]:
    """The rows that can have a chain. Decoys never share a part with real genes."""
    rows = candidates.possible_regulators(variables, weights)
    kinds = np.split(rows, [np.searchsorted(rows, len(variables.genes))])
    step = REGULATORS_PER_PART
    return [kind[first : first + step] for kind in kinds for first in range(0, len(kind), step)]


def find_chains(
    variables: Variables, weights: Floats, mediation: bool, stages: Stages
) -> tuple[Chains, float]:
    """The chains of genes and decoys, and the highest association of any other pair.

    Pairs that are no chains but have a strong association follow, with a role of 0.
    """
    rows = regulator_parts(variables, weights) or [np.zeros(0, np.int64)]
    find = partial(_candidates, variables, rows, weights, mediation)
    arrays = _joined(stages.map("relating-genes", find, len(rows)))
    strong = StrongPairs(*(arrays.pop(name) for name in StrongPairs._fields))
    found, genes = Candidates(**arrays), len(variables.genes)
    if mediation:
        chains = _after_competition(variables, found, stages)
    else:
        chains = Chains(*found[:4], np.zeros((0, len(found.row)), np.int32))
    keys = strong.strong_row * genes + strong.strong_target
    row, target = np.divmod(keys[~np.isin(keys, chains.row * genes + chains.target)], genes)
    held = np.full((len(chains.held), len(row)), rivals.NONE, np.int32)
    others = Chains(row, target, np.zeros(len(row)), np.zeros(len(row)), held)
    bound = highest_other(variables, np.concatenate(rows), strong)
    return Chains(**_joined([chains._asdict(), others._asdict()])), bound


def _after_competition(variables: Variables, found: Candidates, stages: Stages) -> Chains:
    is_decoy = found.row >= len(variables.genes)
    contested = np.isin(
        found.target, found.target[is_decoy & (found.posterior * found.role > _SERIOUS_DECOY)]
    )
    step = max(RIVAL_VALUES // variables.genes.shape[1], rivals.MOST_RIVALS)
    real, mixed = (
        _by_target(rivals.shortlist(found.take(k)), step) for k in (~is_decoy, contested)
    )
    compete = partial(_compete, variables, real, mixed)
    verdicts = _joined(stages.map("weighing-rivals", compete, len(real) + len(mixed)))
    alone, chains = verdicts.pop("alone"), Chains(**verdicts)
    return chains._replace(posterior=rivals.with_lost_targets(chains.row, alone, chains.posterior))


def _candidates(
    variables: Variables,
    rows: list[Indices],
    weights: Floats,
    mediation: bool,
    study: Study,
    part: int,
) -> Arrays:
    related = candidates.relate(variables, rows[part], weights, mediation, every_role=False)
    found = candidates.find_candidates(variables, rows[part], weights, related)
    return found._asdict() | strong_pairs(variables, rows[part], related.pairs)._asdict()


def _by_target(pairs: Candidates, step: int) -> list[Candidates]:
    """At least one part, each of about `step` pairs and of whole targets."""
    cuts = np.unique(np.searchsorted(pairs.target, pairs.target[step::step]))
    return [pairs.take(part) for part in np.split(np.arange(len(pairs.row)), cuts)]


def _compete(
    variables: Variables, real: list[Candidates], mixed: list[Candidates], study: Study, part: int
) -> Arrays:
    """Of a part in which decoys compete too, only their own verdicts are kept."""
    pairs = real[part] if part < len(real) else mixed[part - len(real)]
    posterior, held = rivals.compete(variables, pairs)
    chains = Chains(pairs.row, pairs.target, posterior, pairs.role, held.astype(np.int32))
    own = (pairs.row < len(variables.genes)) == (part < len(real))
    return chains.take(own)._asdict() | {"alone": pairs.posterior[own]}


def _joined(parts: list[Arrays]) -> Arrays:
    return {name: np.concatenate([p.pop(name) for p in parts], axis=-1) for name in list(parts[0])}
