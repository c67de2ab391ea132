"""A random network without cycles, and the expression that it gives."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from bfcs_cli.errors import UsageError
from bfcs_cli.experiments.simulation.design import Design
from bfcs_cli.experiments.simulation.genotypes import Genotypes, draw_genotypes, numbered, subsample
from bfcs_cli.study.types import Positions
from bfcs_cli.support.arrays import Floats, Indices, Mask

GENE_LENGTH = 1_000
LARGEST_VALUE = 1e12  # beyond this, rounding swallows the noise


class Edges(NamedTuple):
    """Sorted by regulator, then target. A regulator always comes before its target."""

    regulator: Indices
    target: Indices
    weight: Floats


@dataclass(frozen=True)
class Simulation:
    genotypes: Genotypes
    genes: list[str]
    expr: Floats  # genes × samples
    gene_positions: Positions  # a gene starts at its own marker
    edges: Edges

    def direct(self) -> Mask:
        """Genes × genes: whether the row regulates the column. For small networks."""
        matrix = np.zeros((len(self.genes),) * 2, bool)
        matrix[self.edges.regulator, self.edges.target] = True
        return matrix

    def ancestral(self) -> Mask:
        """Genes × genes: whether a path leads from the row to the column. For small networks."""
        matrix = self.direct()
        for regulator, target in zip(*(ends[::-1] for ends in self.edges[:2]), strict=True):
            matrix[regulator] |= matrix[target]
        return matrix


def simulate(design: Design, real: Genotypes | None = None) -> Simulation:
    """One data set. The network depends on the seed, but not on the number of samples."""
    for_markers, for_network, for_noise = np.random.default_rng(design.seed).spawn(3)
    if real is None:
        genotypes = draw_genotypes(design, for_markers)
    else:
        genotypes = subsample(real, design, for_markers)
    edges = _draw_edges(design, for_network)
    markers = len(genotypes.names)
    if real is None and design.linkage == "none" and markers >= design.genes:
        own = np.arange(design.genes)
    else:
        own = for_network.choice(markers, design.genes, replace=markers < design.genes)
    effects = for_network.uniform(*design.cis_effects, design.genes)
    effects *= for_network.random(design.genes) < design.cis_share
    loadings = for_network.normal(0, design.factor_strength, (design.genes, design.hidden_factors))

    samples = len(genotypes.samples)
    expr = for_noise.standard_normal((design.genes, samples))
    expr += loadings @ for_noise.standard_normal((design.hidden_factors, samples))
    for gene in np.flatnonzero(effects):
        expr[gene] += effects[gene] * genotypes.dosage(own[gene])
    _propagate(expr, edges)
    if design.measurement_noise:
        expr += for_noise.normal(0, design.measurement_noise, expr.shape)

    starts = genotypes.positions.start[own]
    positions = Positions(genotypes.positions.chromosome[own], starts, starts + GENE_LENGTH)
    return Simulation(genotypes, numbered("g", design.genes), expr, positions, edges)


def _draw_edges(design: Design, rng: np.random.Generator) -> Edges:
    # A hub lies in the first half of the causal order, so that many genes can follow it.
    is_hub = np.zeros(design.genes, bool)
    is_hub[rng.choice(design.genes // 2, design.hubs, replace=False)] = True
    room = np.arange(design.genes)[::-1]
    from_hubs = np.clip(
        round(design.hub_share * design.edge_count),
        design.edge_count - room[~is_hub].sum(),
        room[is_hub].sum(),
    )
    pairs = np.concatenate(
        [
            _draw_pairs(room * is_hub, from_hubs, rng),
            _draw_pairs(room * ~is_hub, design.edge_count - from_hubs, rng),
        ]
    )
    regulator, target = np.divmod(np.sort(pairs), design.genes)
    return Edges(regulator, target, rng.uniform(*design.weights, len(pairs)))


def _draw_pairs(room: Indices, count: int, rng: np.random.Generator) -> Indices:
    """Distinct pairs as regulator × genes + target; gene i offers the `room[i]` genes after it."""
    ends = np.cumsum(room)
    slots = rng.choice(ends[-1], count, replace=False)
    regulator = np.searchsorted(ends, slots, side="right")
    pairs: Indices = regulator * len(room) + regulator + ends[regulator] - slots
    return pairs


def _propagate(expr: Floats, edges: Edges) -> None:
    with np.errstate(over="ignore", invalid="ignore"):
        for regulator, target, weight in zip(*edges, strict=True):
            expr[target] += weight * expr[regulator]
    if not np.abs(expr).max() < LARGEST_VALUE:
        raise UsageError(
            "Expression grows without bound along this network's paths. Lower --edges or --weights."
        )
