"""Bayes factors for a group of regulators, and the mixture weights that fit them best."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from bfcs_cli.kernels.products import aligned_empty, read_only
from bfcs_cli.methods.learned.causes import Causes
from bfcs_cli.methods.learned.likelihoods import (
    EXPLANATIONS,
    GROUP,
    Cases,
    Genome,
    Group,
    add_shares,
    fill_bayes_factors,
    fill_posteriors,
)
from bfcs_cli.methods.learned.variables import Variables
from bfcs_cli.model.triplet import NU, constants
from bfcs_cli.study.types import Study
from bfcs_cli.support.arrays import Floats, Indices, Singles

GLOBAL_STEPS, REGULATOR_STEPS = 150, 6
PSEUDO_TARGETS = 1000  # the pull of the global weights on a regulator's own
FAINT_CORRELATION = 0.1  # standard deviation of the true correlations that FAINT allows
_PAIRS_PER_SUM = 4096  # float32 sums stay accurate this long


class Judged(NamedTuple):
    factors: Singles  # targets × EXPLANATIONS × GROUP
    survival: Singles  # targets × GROUP
    table: Floats  # as in `Group`


@dataclass(frozen=True)
class Triplets:
    """The triplet of every pair, given the hidden factors and the target's other causes."""

    variables: Variables
    linkage: Floats  # each gene's correlation with its anchor
    causes: Causes

    def judge(self, study: Study, regulators: Indices, targets: Indices | None = None) -> Judged:
        """For up to GROUP regulators, and sorted targets (all by default)."""
        variables, causes = self.variables, self.causes
        further, lanes = causes.further_cases(regulators)
        further_targets = causes.targets(variables.genes + further)
        if targets is None:
            targets, rows = np.arange(variables.genes), np.arange(variables.blank)
        else:
            wanted = np.isin(further_targets, targets)
            further, lanes, further_targets = (
                further[wanted],
                lanes[wanted],
                further_targets[wanted],
            )
            rows = np.union1d(causes.cases.rows[targets], variables.anchor_of[targets])
        group = self._group(study, regulators, rows)
        chosen = np.concatenate([targets, variables.genes + further])
        factors = aligned_empty((len(chosen), EXPLANATIONS, GROUP), np.float32)
        cases = Cases(*map(read_only, causes.cases))
        fill_bayes_factors(group, self._genome(), cases, chosen, factors)

        # A regulator that is among a target's causes is judged given the others only.
        places = np.searchsorted(targets, further_targets)
        factors[places, :, lanes] = factors[len(targets) + np.arange(len(lanes)), :, lanes]
        survival = np.ones((len(targets), GROUP), np.float32)
        survival[places, lanes] = causes.survival[further]
        return Judged(factors[: len(targets)], survival, group.table)

    def _group(self, study: Study, regulators: Indices, rows: Indices) -> Group:
        variables = self.variables
        padded = np.resize(regulators, GROUP)
        anchors = variables.anchor_of[padded]
        vectors = variables.vectors(study, np.concatenate([padded, anchors]))
        live = (anchors != variables.blank) & (np.arange(GROUP) < len(regulators))
        table = variables.correlations(study, rows, vectors)
        return Group(table, self.linkage[padded], live.astype(float))

    def _genome(self) -> Genome:
        variables = self.variables
        samples = variables.samples - np.arange(self.causes.cases.rows.shape[1])
        _, log_f, log_g = np.transpose([constants(max(n, 1)) for n in samples.tolist()])
        anchor_of, linkage = read_only(variables.anchor_of), read_only(self.linkage)
        faint = round((variables.samples + NU) / (1 + variables.samples * FAINT_CORRELATION**2))
        return Genome(anchor_of, linkage, samples + NU, np.exp(log_f), np.exp(log_g), faint)


def in_every_lane(weights: Floats) -> Floats:
    return np.repeat(weights[:, None], GROUP, axis=1)


def _expected_counts(factors: Singles, weights: Floats) -> Floats:
    """The sum of each explanation's posteriors; like `weights`, EXPLANATIONS × GROUP."""
    total, singles = np.zeros(weights.shape), weights.astype(np.float32)
    shares = aligned_empty(weights.shape, np.float32)
    for first in range(0, len(factors), _PAIRS_PER_SUM):
        shares.fill(0)
        add_shares(factors[first : first + _PAIRS_PER_SUM], singles, shares)
        total += shares
    return total * weights


def global_weights(factors: Singles, start: Floats) -> Floats:
    """By EM. `start` also counts as that many pairs, so that no weight dies out or is born."""
    weights: Floats = start / start.sum()
    for _ in range(GLOBAL_STEPS):
        counts = _expected_counts(factors, in_every_lane(weights)).sum(axis=1) + start
        weights = counts / counts.sum()
    return weights


def regulator_weights(factors: Singles, shared: Floats) -> Floats:
    """By EM over each regulator's targets, held near the `shared` weights."""
    weights = in_every_lane(shared)
    for _ in range(REGULATOR_STEPS):
        counts = _expected_counts(factors, weights) + PSEUDO_TARGETS * shared[:, None]
        weights = counts / counts.sum(axis=0)
    return weights


def posteriors(factors: Singles, weights: Floats, models: list[int]) -> Singles:
    """The summed posterior of `models`, as targets × GROUP."""
    singles = weights.astype(np.float32)
    wanted = np.zeros_like(singles)
    wanted[models] = singles[models]
    out = np.empty((len(factors), GROUP), np.float32)
    fill_posteriors(factors, singles, wanted, out)
    return out
