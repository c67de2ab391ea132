"""The work that all blocks share. It always covers all genes, in parts of a fixed size."""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from bfcs_cli.methods.learned import causes
from bfcs_cli.methods.learned.likelihoods import EXPLANATIONS, GROUP, keep_best
from bfcs_cli.methods.learned.mixture import (
    Triplets,
    global_weights,
    posteriors,
    regulator_weights,
)
from bfcs_cli.methods.learned.variables import variables_of
from bfcs_cli.methods.protocol import Arrays, Stages
from bfcs_cli.model.priors import CHAIN, DEFAULT_PRIOR, FULL, MODEL_COUNT, prior_weights
from bfcs_cli.study.types import Study
from bfcs_cli.support.arrays import Floats, Indices

SAMPLED_PAIRS = 400_000
MOST_PARTS = 16
_LEAST_PART = 8 * GROUP
_EXTRA_COUNT = EXPLANATIONS - MODEL_COUNT
PLAIN_START = np.pad(prior_weights(DEFAULT_PRIOR), (0, _EXTRA_COUNT))
FULL_START = np.pad(prior_weights(DEFAULT_PRIOR), (0, _EXTRA_COUNT), constant_values=1)


def pieces(genes: Indices, size: int) -> list[Indices]:
    return [genes[first : first + size] for first in range(0, len(genes), size)]


def _parts(genes: int) -> list[Indices]:
    return pieces(np.arange(genes), max(_LEAST_PART, GROUP * -(-genes // (GROUP * MOST_PARTS))))


def plain_triplets(study: Study, marker: Indices, factors: Floats) -> Triplets:
    """With no cause held fixed but the hidden `factors`."""
    variables = variables_of(study, marker, factors)
    pairs = np.column_stack([np.arange(variables.genes), variables.anchor_of])
    step = causes.CHUNK_VALUES // (2 * len(study.samples)) + 1
    linkage = np.concatenate(
        [variables.among(study, some)[:, 0, 1] for some in pieces(pairs, step)]
    )
    return Triplets(variables, linkage, causes.no_causes(variables.genes))


@dataclass(frozen=True)
class WeightFit:
    """Global weights, from all regulators; each group meets a random sample of the targets."""

    triplets: Triplets
    start: Floats
    seed: int

    def __call__(self, study: Study) -> Floats:
        genes, rng = len(study.genes), np.random.default_rng(self.seed)
        count = min(-(-SAMPLED_PAIRS // genes), genes)
        samples = [
            self.triplets.judge(study, group, np.sort(rng.choice(genes, count, False))).factors
            for group in pieces(np.arange(genes), GROUP)
        ]
        return global_weights(np.concatenate(samples), self.start)


def fit_weights(name: str, fits: list[WeightFit], stages: Stages) -> list[Floats]:
    return [part["weights"] for part in stages.map(name, partial(_fit_part, fits), len(fits))]


def _fit_part(fits: list[WeightFit], study: Study, part: int) -> Arrays:
    return {"weights": fits[part](study)}


def with_causes(triplets: Triplets, weights: Floats, choices: Indices, stages: Stages) -> Triplets:
    """Find each target's causes. `choices` counts the markers that each anchor was picked from."""
    variables = triplets.variables
    count = len(_parts(variables.genes))
    best = _strongest(
        stages.map("finding-candidates", partial(_nominate, triplets, weights), count)
    )
    plausibility = np.column_stack([np.ones(variables.genes), best["score"]])
    prior_odds = plausibility * (weights[CHAIN] + weights[FULL])
    prior_odds[:, 0] = (variables.anchor_of != variables.blank) / np.maximum(choices, 1)
    entrants = np.column_stack([variables.anchor_of, best["regulator"]])
    contest = causes.Contest(variables, entrants, plausibility, prior_odds)
    found = stages.map("weighing-rivals", partial(_weigh_part, contest), count)
    return replace(triplets, causes=causes.joined(found))


def _nominate(triplets: Triplets, weights: Floats, study: Study, part: int) -> Arrays:
    """Each target's best regulators among those of one part."""
    genes = len(study.genes)
    shape = genes, causes.CANDIDATES
    best: Arrays = {"score": np.zeros(shape, np.float32), "regulator": np.zeros(shape, np.int32)}
    for group in pieces(_parts(genes)[part], GROUP):
        factors = triplets.judge(study, group).factors
        scores = posteriors(factors, regulator_weights(factors, weights), [CHAIN, FULL])
        keep_best(scores, int(group[0]), best["score"], best["regulator"])
    return best


def _strongest(parts: list[Arrays]) -> Arrays:
    merged = {name: np.hstack([part[name] for part in parts]) for name in parts[0]}
    order = np.argsort(-merged["score"], axis=1, kind="stable")[:, : causes.CANDIDATES]
    return {name: np.take_along_axis(values, order, axis=1) for name, values in merged.items()}


def _weigh_part(contest: causes.Contest, study: Study, part: int) -> Arrays:
    return contest.weigh(study, _parts(len(study.genes))[part])
