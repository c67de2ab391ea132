"""Scores blocks of pairs with the fitted model, and accounts for the score of one pair."""

from dataclasses import dataclass

import numpy as np

from bfcs_cli.methods.learned.likelihoods import FAINT, GROUP, REVERSED
from bfcs_cli.methods.learned.mixture import (
    Judged,
    Triplets,
    in_every_lane,
    posteriors,
    regulator_weights,
)
from bfcs_cli.methods.protocol import NO_MARKER, Description, Scores
from bfcs_cli.model.priors import MODEL_COUNT
from bfcs_cli.study.types import Study
from bfcs_cli.support.arrays import Floats, Indices, Singles


@dataclass(frozen=True)
class PairEvidence:
    """`probability` is the scored models' share of `posteriors`, times each of `discounts`."""

    marker: int  # or NO_MARKER
    weights: Floats  # the regulator's own, for M0…M10
    posteriors: Floats  # of M0…M10; all 0 for a pair that scores 0 by rule
    discounts: dict[str, float]  # each a probability, by what it is the probability of
    given: list[str]  # the genes and markers that are held fixed
    hidden_factors: int  # these are held fixed too
    probability: float


@dataclass(frozen=True)
class LearnedScanner:
    description: Description
    marker: Indices  # each gene's anchor
    triplets: Triplets
    weights: Floats  # global, of all explanations
    refit: bool  # for each regulator
    scored_models: list[int]
    anchored: Floats  # the probability that each gene's anchor is linked to it

    def score(self, study: Study, regulators: Indices, targets: Indices) -> Scores:
        probability, correlation = np.empty((2, len(regulators), len(targets)), np.float32)
        for first in range(0, len(regulators), GROUP):
            rows = slice(first, first + GROUP)
            group = regulators[rows]
            judged = self.triplets.judge(study, group)
            scores = self._probabilities(judged, self._own_weights(judged), group)
            probability[rows] = scores[targets, : len(group)].T
            correlation[rows] = self.triplets.variables.restored(judged.table, group)[targets].T
        marker = np.repeat(self.marker[regulators, None].astype(np.int32), len(targets), axis=1)
        marker[regulators[:, None] == targets] = NO_MARKER
        return Scores(probability, marker, correlation)

    def evidence(self, study: Study, regulator: int, target: int) -> PairEvidence:
        group = np.array([regulator])
        judged = self.triplets.judge(study, group)
        weights = self._own_weights(judged)
        own = weights[:MODEL_COUNT, 0]
        joint = judged.factors[target, :, 0] * weights[:, 0]
        eleven = joint[:MODEL_COUNT].sum()
        discounts = {}
        if eleven > 0 and self.refit:
            forward = eleven + joint[FAINT]
            discounts = {
                "the target does not act on the regulator": forward / (forward + joint[REVERSED]),
                "the genes' correlation is more than faint": eleven / forward,
                "rival regulators do not explain it": judged.survival[target, 0],
                "the marker fits the regulator by more than chance": self.anchored[regulator],
            }
        return PairEvidence(
            marker=int(self.marker[regulator]),
            weights=own / own.sum(),
            posteriors=joint[:MODEL_COUNT] / (eleven or 1),
            discounts={statement: float(value) for statement, value in discounts.items()},
            given=self._names_held(study, regulator, target),
            hidden_factors=len(self.triplets.variables.factors),
            probability=float(self._probabilities(judged, weights, group)[target, 0]),
        )

    def _own_weights(self, judged: Judged) -> Floats:
        if self.refit:
            return regulator_weights(judged.factors, self.weights)
        return in_every_lane(self.weights)

    def _probabilities(self, judged: Judged, weights: Floats, group: Indices) -> Singles:
        anchored = np.resize(self.anchored[group], GROUP).astype(np.float32)
        return posteriors(judged.factors, weights, self.scored_models) * judged.survival * anchored

    def _names_held(self, study: Study, regulator: int, target: int) -> list[str]:
        cases = self.triplets.causes.cases
        return [
            study.genes[row] if row < len(study.genes) else study.markers.names[self.marker[target]]
            for row in cases.rows[target, : cases.held[target]]
            if row != regulator
        ]
