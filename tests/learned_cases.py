"""Simulated studies, and the learned prior's fitted scanner."""

from dataclasses import replace

import numpy as np
from helpers import InOrder, study_of

from bfcs_cli.methods.registry import build_method
from bfcs_cli.settings import Model
from bfcs_cli.simulation.design import Design
from bfcs_cli.simulation.network import simulate

LINKED = {
    "genes": 300,
    "edges": 300,
    "samples": 150,
    "weights": (-1, 1),
    "linkage": "cross",
    "hubs": 8,
    "hidden_factors": 2,
}


def simulated(**design):
    made = simulate(Design(**design))
    positions = made.genotypes.positions, made.gene_positions
    return made, study_of(made.genotypes.codes, made.expr, *positions)


def fitted(study, **model):
    genes = np.arange(len(study.genes))
    method = build_method(Model(prior="learned", **model), study)
    return method.prepare(study, genes, InOrder(study), method.footprint(study, genes))


def with_shared_reads(study, count):
    """Of so many pairs of adjacent genes, the second overlaps the first, and mostly measures it.

    Returns the study and the pairs.
    """
    order = np.lexsort((study.gene_positions.start, study.gene_positions.chromosome))
    adjacent = np.flatnonzero(np.diff(study.gene_positions.chromosome[order]) == 0)[::6][:count]
    first, second = order[adjacent], order[adjacent + 1]
    genes = study.unit_genes.copy()
    noise = np.random.default_rng(0).permuted(genes[second], axis=1)
    mixed = genes[first] + 0.8 * noise
    genes[second] = mixed / np.linalg.norm(mixed, axis=1, keepdims=True)
    end = study.gene_positions.end.copy()
    end[first] += np.maximum(study.gene_positions.start[second] - end[first], 0)
    positions = replace(study.gene_positions, end=end)
    return replace(study, unit_genes=genes, gene_positions=positions), (first, second)
