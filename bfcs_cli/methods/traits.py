"""Adds traits to any method's targets. In a block, they are numbered on from the genes."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import Protocol, runtime_checkable

import numpy as np

from bfcs_cli.methods.explanation import Explanation
from bfcs_cli.methods.findings import Findings, Links, joined
from bfcs_cli.methods.protocol import (
    Arrays,
    Description,
    Footprint,
    Method,
    Scanner,
    Scores,
    SkipsWeakPairs,
    Split,
    Stages,
    findings_of,
)
from bfcs_cli.methods.registry import build_method
from bfcs_cli.settings import EdgeFilter, Model
from bfcs_cli.study.traits import LARGEST_GROUP, study_of_group, trait_groups
from bfcs_cli.study.types import Study
from bfcs_cli.support.arrays import Indices
from bfcs_cli.support.sizes import BYTES_PER_SCORE

REGULATORS_AT_ONCE = 256


@runtime_checkable
class FitsTraits(Protocol):
    """A scanner that has learned from the genes, and scores traits with what it has learned."""

    def for_traits(self, study: Study) -> Scanner:
        """`study` is a `study_of_group`."""


def method_for(model: Model, study: Study) -> Method:
    """The method that scores all of `Study.targets`."""
    method = build_method(model, study)
    return WithTraits(method, model) if study.traits else method


@dataclass(frozen=True)
class WithTraits:
    method: Method  # built for the genes alone
    model: Model

    @property
    def split(self) -> Split:
        return self.method.split

    def footprint(self, study: Study, regulators: Indices) -> Footprint:
        """A job that scores a group of traits holds a study and a scanner of its own."""
        assert study.traits is not None
        own, codes = self.method.footprint(study, regulators), study.markers.codes
        traits = study.traits.values
        copied = 2 * study.unit_genes.nbytes + 16 * len(codes)
        if np.isnan(traits).any() and not isinstance(codes, np.memmap):
            copied += codes.nbytes
        scores = 2 * BYTES_PER_SCORE * len(regulators)
        return Footprint(
            shared=own.shared + scores * len(traits),
            per_job=sum(own) + copied + scores * min(len(traits), LARGEST_GROUP),
        )

    def prepare(
        self, study: Study, regulators: Indices, stages: Stages, allowance: Footprint
    ) -> "ScannerWithTraits":
        assert study.traits is not None
        least, whole = self.method.footprint(study, regulators), self.footprint(study, regulators)
        room = Footprint(*(a - w + own for a, w, own in zip(allowance, whole, least, strict=True)))
        genes = self.method.prepare(study, regulators, stages, room)
        for_group = partial(trait_scanner, genes, self.model, regulators, least)
        groups = trait_groups(study.traits)
        score = partial(_score_group, for_group, groups, regulators)
        parts, order = stages.map("scoring-traits", score, len(groups)), np.concatenate(groups)
        if findings := findings_of(genes):
            into_traits = (Links._make(p.pop(f"link.{c}") for c in Links._fields) for p in parts)
            findings = findings._replace(chains=joined([findings.chains, *into_traits]))
        scores = {
            name: np.hstack([part.pop(name) for part in parts])[:, np.argsort(order)]
            for name in list(parts[0])
        }
        return ScannerWithTraits(genes, regulators, len(study.genes), Scores(**scores), findings)


@dataclass(frozen=True)
class InOrder:
    """Runs stages one part after the other, as is needed within a part of another stage."""

    study: Study
    jobs = 1

    def map(
        self, name: str, part: Callable[[Study, int], Arrays], count: int, variant: str = ""
    ) -> list[Arrays]:
        return [part(self.study, index) for index in range(count)]


def trait_scanner(
    genes: Scanner, model: Model, regulators: Indices, allowance: Footprint, study: Study
) -> Scanner:
    """From the scanner of the genes, one for a `study_of_group`."""
    if isinstance(genes, FitsTraits):
        return genes.for_traits(study)
    used = genes.description
    if fallback := used.details.get("fallback"):  # there was too little to learn from
        model = replace(model, method="bfcs", prior=fallback, artefact_share=None)
    method = build_method(replace(model, anchor=used.anchor, cis_window=used.cis_window), study)
    return method.prepare(study, regulators, InOrder(study), allowance)


def _score_group(
    for_group: Callable[[Study], Scanner],
    groups: list[Indices],
    regulators: Indices,
    study: Study,
    index: int,
) -> Arrays:
    targets = len(study.genes) + np.arange(len(groups[index]))
    study = study_of_group(study, groups[index])
    scanner = for_group(study)
    parts = [
        scanner.score(study, regulators[first : first + REGULATORS_AT_ONCE], targets).arrays()
        for first in range(0, len(regulators), REGULATORS_AT_ONCE)
    ]
    arrays = {name: np.vstack([part[name] for part in parts]) for name in parts[0]}
    if findings := findings_of(scanner):
        trait = targets[0] + groups[index][findings.chains.target - targets[0]]
        links = findings.chains._replace(target=trait)
        arrays |= {f"link.{name}": column for name, column in links._asdict().items()}
    return arrays


@dataclass(frozen=True)
class ScannerWithTraits:
    genes: Scanner
    regulators: Indices
    first_trait: int
    scores: Scores  # regulators × traits
    findings: Findings | None

    @property
    def description(self) -> Description:
        return self.genes.description

    def for_edge_list(self, limits: EdgeFilter) -> Scanner:
        skips = self.genes.for_edge_list(limits) if isinstance(self.genes, SkipsWeakPairs) else None
        return replace(self, genes=skips or self.genes)

    def scored_part(self, regulators: Indices, targets: Indices) -> tuple[Indices, Indices]:
        if not isinstance(self.genes, SkipsWeakPairs):
            return regulators, targets
        genes, traits = self._genes_and_traits(targets)
        return regulators, np.r_[self.genes.scored_part(regulators, genes)[1], traits]

    def score(self, study: Study, regulators: Indices, targets: Indices) -> Scores:
        genes, traits = self._genes_and_traits(targets)
        if not len(traits):
            return self.genes.score(study, regulators, genes)
        rows = np.searchsorted(self.regulators, regulators)
        of_traits = self.scores.part(np.ix_(rows, traits - self.first_trait))
        if not len(genes):
            return of_traits
        of_genes = self.genes.score(study, regulators, genes).arrays()
        return Scores(**{k: np.hstack([of_genes[k], v]) for k, v in of_traits.arrays().items()})

    def explain(self, study: Study, regulator: int, target: int) -> Explanation:
        """For a gene. A trait is explained in its `study_of_group`."""
        return self.genes.explain(study, regulator, target)

    def _genes_and_traits(self, targets: Indices) -> list[Indices]:
        return np.split(targets, [np.searchsorted(targets, self.first_trait)])
