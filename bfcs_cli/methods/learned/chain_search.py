"""The stages that find chains. Each part is fixed by the data alone, so no schedule changes it."""

from functools import partial
from typing import NamedTuple

import numpy as np

from bfcs_cli.methods.protocol import Arrays, Stages, Task
from bfcs_cli.model.learned import chains, relations, rivals
from bfcs_cli.model.learned.chains import Candidates
from bfcs_cli.model.learned.variables import Variables
from bfcs_cli.study.types import Study
from bfcs_cli.support.arrays import Array, Floats, Indices, row_chunks

_FEWEST_PER_PART, _MOST_PER_PART, _SAMPLED_PER_PART = 64, 128, 256  # regulators
_PAIRS_PER_PART = 1_280_000
RIVAL_VALUES = 1 << 19  # pairs × samples in one part


class Chains(NamedTuple):
    """The candidate pairs after the competition, along the last axis."""

    row: Indices
    target: Indices
    alone: Floats  # the posterior before the competition
    posterior: Floats
    role: Floats
    held: Array  # MOST_CAUSES × pairs; no rows for the instrument score

    def take(self, pairs: Array) -> "Chains":
        return Chains._make(column[..., pairs] for column in self)


def weight_tasks(variables: Variables) -> list[Task]:
    """The parts of the work for `weights_from`."""
    rows, step, _ = chains.sampled_pairs(variables)
    parts = row_chunks(len(rows), 1, _SAMPLED_PER_PART) or [slice(0)]
    return [partial(_sampled_factors, variables, rows[part], step) for part in parts]


def _sampled_factors(variables: Variables, rows: Indices, step: int, study: Study) -> Arrays:
    pairs = chains.notable_pairs(variables, rows, step)
    return {"factors": relations.scaled_factors(variables.a[rows], pairs, variables.n)}


def weights_from(variables: Variables, parts: list[Arrays]) -> Floats:
    """The share of each relation among the pairs of the surely linked genes."""
    pairs = chains.sampled_pairs(variables)[2]
    return relations.study_weights(joined(parts)["factors"], pairs, variables.n)


def regulators_per_part(genes: int) -> int:
    """BLAS is a fifth faster with the most, but many genes would then take much memory."""
    return min(max(_PAIRS_PER_PART // genes, _FEWEST_PER_PART), _MOST_PER_PART)


def regulator_parts(variables: Variables, weights: Floats, marker: Indices) -> list[Indices]:
    """The rows that can have a chain. Decoys never share a part with real genes.

    Genes with neighbouring anchors go together, as the same few anchors are linked to them all.
    """
    rows, genes = chains.possible_regulators(variables, weights), len(variables.genes)
    rows, step = rows[np.argsort(marker[rows], kind="stable")], regulators_per_part(genes)
    kinds = rows[rows < genes], rows[rows >= genes]
    return [kind[part] for kind in kinds for part in row_chunks(len(kind), 1, step)]


def find_chains(
    variables: Variables, weights: Floats, marker: Indices, mediation: bool, stages: Stages
) -> Chains:
    """Of genes and decoys. Only for the `mediation` score do they compete."""
    rows = regulator_parts(variables, weights, marker) or [np.zeros(0, np.int64)]
    find = partial(_candidates, variables, rows, weights, mediation)
    found = Candidates(**joined(stages.map("relating-genes", find, len(rows))))
    found = found.take(np.argsort(found.row, kind="stable"))
    if not mediation:
        return unopposed(found)
    is_decoy = found.row >= len(variables.genes)
    serious = found.target[is_decoy & (found.posterior * found.role > 0.5)]
    step = max(RIVAL_VALUES // variables.genes.shape[1], rivals.MOST_RIVALS)
    real, mixed = (
        _by_target(rivals.shortlist(found.take(pairs)), step)
        for pairs in (~is_decoy, np.isin(found.target, serious))
    )
    compete = partial(_compete, variables, real, mixed)
    after = Chains(**joined(stages.map("weighing-rivals", compete, len(real) + len(mixed))))
    return after._replace(
        posterior=rivals.with_lost_targets(after.row, after.alone, after.posterior)
    )


def unopposed(pairs: Candidates) -> Chains:
    held = np.zeros((0, len(pairs.row)), np.int32)
    return Chains(pairs.row, pairs.target, pairs.posterior, pairs.posterior, pairs.role, held)


def among_rivals(variables: Variables, pairs: Candidates) -> Chains:
    """`pairs` is a `rivals.shortlist`."""
    posterior, held = rivals.compete(variables, pairs)
    return unopposed(pairs)._replace(posterior=posterior, held=held.astype(np.int32))


def _candidates(
    variables: Variables,
    rows: list[Indices],
    weights: Floats,
    mediation: bool,
    study: Study,
    part: int,
) -> Arrays:
    return chains.find_candidates(variables, rows[part], weights, mediation, study.known)._asdict()


def _by_target(pairs: Candidates, step: int) -> list[Candidates]:
    """At least one part, each of about `step` pairs and of whole targets."""
    cuts = np.unique(np.searchsorted(pairs.target, pairs.target[step::step]))
    return [pairs.take(part) for part in np.split(np.arange(len(pairs.row)), cuts)]


def _compete(
    variables: Variables, real: list[Candidates], mixed: list[Candidates], study: Study, part: int
) -> Arrays:
    """Of a part in which decoys compete too, only their own verdicts are kept."""
    pairs = real[part] if part < len(real) else mixed[part - len(real)]
    own = (pairs.row < len(variables.genes)) == (part < len(real))
    return among_rivals(variables, pairs).take(own)._asdict()


def joined(parts: list[Arrays]) -> Arrays:
    """The parts of a stage, along the last axis. They are emptied meanwhile."""
    return {name: np.concatenate([p.pop(name) for p in parts], axis=-1) for name in list(parts[0])}
