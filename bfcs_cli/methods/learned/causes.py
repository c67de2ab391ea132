"""A target's likely causes: its own anchor, and the regulators that survive beside each other.

Linked regulators, and those along one path, all look like a target's cause when each is judged
alone. A regression of the target on every subset of its best candidates makes them compete.
"""

from dataclasses import dataclass

import numpy as np

from bfcs_cli.methods.learned.likelihoods import Cases
from bfcs_cli.methods.learned.variables import Variables
from bfcs_cli.methods.protocol import Arrays
from bfcs_cli.model.triplet import constants
from bfcs_cli.study.types import COPY_LIMIT, Study
from bfcs_cli.support.arrays import Array, Floats, Indices, Mask

CANDIDATES = 8  # regulators per target
MOST_CAUSES = 5
SAMPLES_PER_CAUSE = 10
LEAST_PROBABILITY = 0.1  # of a cause
CHUNK_VALUES = 1 << 19  # of the vectors that are held at once
_LARGEST_CHUNK = 128


@dataclass(frozen=True)
class Causes:
    """Case j holds all of gene j's causes fixed. Each further case frees one causing gene."""

    cases: Cases
    freed: Indices  # per further case, that gene; sorted
    survival: Floats  # per further case, the share of its support that is left beside its rivals

    def further_cases(self, regulators: Indices) -> tuple[Indices, Indices]:
        """Those that free one of the regulators, counted from 0, and which one each frees."""
        first, stop = (np.searchsorted(self.freed, regulators, side) for side in ("left", "right"))
        lanes = np.repeat(np.arange(len(regulators)), stop - first)
        return np.arange(len(lanes)) + (stop - np.cumsum(stop - first))[lanes], lanes

    def targets(self, cases: Indices) -> Indices:
        return self.cases.rows[cases, self.cases.held[cases]]


def no_causes(genes: int) -> Causes:
    cases = Cases(
        np.arange(genes)[:, None].copy(), np.zeros(genes, np.int64), np.ones((genes, 1, 1))
    )
    return Causes(cases, np.empty(0, np.int64), np.empty(0))


@dataclass(frozen=True)
class Contest:
    variables: Variables
    entrants: Indices  # targets × (its anchor, then its candidates), as variables
    plausibility: Floats  # of each entrant as a cause, rather than a mere correlate
    prior_odds: Floats

    def weigh(self, study: Study, targets: Indices) -> Arrays:
        step = min(_LARGEST_CHUNK, CHUNK_VALUES // (len(study.samples) * (CANDIDATES + 2)) + 1)
        return _stacked(
            [self._weigh(study, targets[at : at + step]) for at in range(0, len(targets), step)]
        )

    def _weigh(self, study: Study, targets: Indices) -> Arrays:
        rows = np.column_stack([self.entrants[targets], targets])
        matrices = self.variables.among(study, rows)
        together, alone = inclusion(matrices, self.prior_odds[targets], self.variables.samples)
        survival = np.minimum(together / np.maximum(alone, np.finfo(float).tiny), 1)
        support = self.plausibility[targets] * survival
        support[:, 0] = together[:, 0]
        most = min(MOST_CAUSES, self.variables.samples // SAMPLES_PER_CAUSE)
        rank = np.argsort(np.argsort(-support, axis=1, kind="stable"), axis=1)
        is_cause = (support > LEAST_PROBABILITY) & (rank < most)

        target, entrant = np.nonzero(is_cause & (rows[:, :-1] < self.variables.genes))
        others = is_cause[target]
        others[np.arange(len(target)), entrant] = False
        whole = _cases(rows, matrices, is_cause, self.variables.blank)
        further = _cases(rows[target], matrices[target], others, self.variables.blank)
        return {
            **whole._asdict(),
            **{f"further_{name}": values for name, values in further._asdict().items()},
            "freed": rows[target, entrant],
            "survival": survival[target, entrant],
        }


def inclusion(matrices: Floats, prior_odds: Floats, samples: int) -> tuple[Floats, Floats]:
    """The posterior that each variable belongs in a regression of the last one.

    First beside all the others, then with only the first variable beside it.
    """
    h, _, log_g = constants(samples)
    count = matrices.shape[1] - 1
    # Each step doubles the subsets: those without the next variable, then those with it.
    left, log_prior = matrices[:, None], np.zeros((len(matrices), 1))
    with np.errstate(divide="ignore"):
        log_odds = np.log(prior_odds) - log_g
    for variable in range(count):
        rest, column = left[..., 1:, 1:], left[..., 1:, :1]
        explained = column * column.swapaxes(2, 3) / np.maximum(left[..., :1, :1], COPY_LIMIT)
        left = np.concatenate([rest, rest - explained], axis=1)
        log_prior = np.hstack([log_prior, log_prior + log_odds[:, variable, None]])
    log_posterior = log_prior - h * np.log(np.maximum(left[..., 0, 0], COPY_LIMIT))

    bits = 1 << np.arange(count)
    posterior = np.exp(log_posterior - log_posterior.max(axis=1, keepdims=True))
    members = (np.arange(1 << count)[:, None] & bits > 0).astype(float)
    together = np.einsum("ts,sv->tv", posterior, members) / posterior.sum(axis=1, keepdims=True)
    with_it = np.logaddexp(log_posterior[:, bits], log_posterior[:, bits | 1])
    without = np.logaddexp(log_posterior[:, :1], log_posterior[:, 1:2])
    return together, np.exp(with_it - np.logaddexp(with_it, without))


def _cases(rows: Indices, matrices: Floats, is_held: Mask, blank: int) -> Cases:
    """`rows` and `matrices` end with the target, which `is_held` leaves out."""
    held, slots = is_held.sum(axis=1), MOST_CAUSES + 1
    is_used = np.column_stack([is_held, np.ones(len(rows), bool)])
    order = np.argsort(~is_used, axis=1, kind="stable")[:, :slots]
    each, filled = np.arange(len(rows))[:, None], np.arange(slots) <= held[:, None]
    chosen = matrices[each[..., None], order[..., None], order[:, None]]
    padded = np.where(filled[..., None] & filled[:, None], chosen, np.eye(slots))
    whitening = np.linalg.inv(np.linalg.cholesky(padded)).astype(float)
    return Cases(np.where(filled, rows[each, order], blank), held, whitening)


def _stacked(parts: list[Arrays]) -> dict[str, Array]:
    return {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}


def joined(parts: list[Arrays]) -> Causes:
    """The results of `Contest.weigh` for all genes in order."""
    found = _stacked(parts)
    order = np.argsort(found["freed"], kind="stable")
    arrays = (np.concatenate([found[n], found[f"further_{n}"][order]]) for n in Cases._fields)
    return Causes(Cases(*arrays), found["freed"][order], found["survival"][order])
