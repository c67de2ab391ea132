"""Reasons to doubt an edge that its probability does not show."""

from collections.abc import Iterator

import numpy as np

from bfcs_cli.model.triplet import COPY_LIMIT
from bfcs_cli.report.explanation.evidence import Caution, Evidence, Pair, Rival
from bfcs_cli.report.explanation.triplets import TripletModel, correlations_at
from bfcs_cli.report.genome import bases_text, distances
from bfcs_cli.report.phrases import is_within_chance
from bfcs_cli.settings import DEFAULT_MIN_PROB
from bfcs_cli.study.types import Study
from bfcs_cli.support.arrays import Floats, Indices
from bfcs_cli.support.wording import counted, examples

# A megabase holds ten genes in humans and five hundred in yeast, so "near" counts genes too.
NEIGHBOURS = 100
AS_WELL = 0.9  # of the edge's own score
LEAST_RIVAL_SCORE = 0.2
MOST_RIVALS = 10
OUTLIERS = 3


def distances_from(study: Study, marker: int) -> Floats | None:
    """To each gene, from the nearest of the marker's copies: the data cannot tell them apart."""
    markers, genes = study.markers.positions, study.gene_positions
    if markers is None or genes is None:
        return None
    copies = np.flatnonzero(study.markers.first_copy == study.markers.first_copy[marker])
    nearest, every_gene = np.full(len(study.genes), np.nan), np.arange(len(study.genes))
    for copy in np.union1d(copies[:: len(copies) // 200 + 1], [marker]).tolist():
        nearest = np.fmin(nearest, distances(genes, every_gene, markers, copy))
    return nearest


def _nearest(apart: Floats, window: int) -> Indices:
    near = np.flatnonzero(apart <= window)
    return near.compress(apart[near] <= np.sort(apart[near])[:NEIGHBOURS].max(initial=0))


def find_rivals(pair: Pair, model: TripletModel, marker: int, window: int) -> list[Rival]:
    """Neighbours that do as well in the regulator's place, the closest match to the target first.

    Without positions, a neighbour is a gene that goes with the marker as well as the regulator.
    """
    study, markers = pair.study, np.array([marker])
    linkage = (study.unit_genes @ study.unit_markers(markers)[0]).clip(-1, 1)
    own = correlations_at(pair, markers)
    apart = distances_from(study, marker)
    if apart is None or np.isnan(apart).all():
        genes = np.flatnonzero(np.abs(linkage) >= AS_WELL * abs(own[0, 0]))
    else:
        genes = _nearest(apart, window)
    if (places := study.gene_positions) is not None:
        from_regulator = distances(places, np.arange(len(study.genes)), places, pair.regulator)
        genes = np.union1d(genes, _nearest(from_regulator, window))
    genes = np.setdiff1d(genes, [pair.regulator, pair.target])
    c = (study.unit_genes @ study.unit_genes[pair.target])[genes].clip(-1, 1)
    scores = model.scores(markers, genes, np.array([linkage[genes], np.full_like(c, own[1, 0]), c]))
    to_match = AS_WELL * model.scores(markers, np.array([pair.regulator]), own)[0]
    as_well = np.flatnonzero(scores >= max(to_match, LEAST_RIVAL_SCORE))
    return [
        Rival(study.genes[genes[at]], float(linkage[genes[at]]), float(c[at]), float(scores[at]))
        for at in as_well[np.argsort(-np.abs(c[as_well]), kind="stable")][:MOST_RIVALS]
    ]


def of_the_marker(
    pair: Pair, evidence: Evidence, marker: int, window: int, choices: int
) -> Iterator[Caution]:
    """`choices` counts the distinct markers that the regulator could use."""
    study, (regulator, target) = pair.study, pair.names
    name, apart = study.markers.names[marker], distances_from(study, marker)
    if apart is not None and not np.isnan(own := apart[pair.regulator]):
        near = _nearest(apart, window)
        if pair.regulator not in near:
            where = "on another chromosome than" if np.isinf(own) else f"{bases_text(own)} from"
            yield Caution(
                "distant_marker",
                f"The marker {name} is far from the regulator: it lies {where} {regulator}. "
                f"It may act through another gene that drives both {regulator} and {target}.",
            )
        if pair.target in near:
            yield Caution(
                "marker_near_target",
                f"The marker {name} lies near the target ({bases_text(apart[pair.target])} from "
                f"{target}), so it may act on {target} directly.",
            )
    if rivals := evidence.rivals:
        kind = "A neighbouring gene" if study.gene_positions else "Another gene tied to the marker"
        yield Caution(
            "rival_gene",
            f"{kind} explains {target} as well as {regulator} does, or better: "
            f"{examples([rival.gene for rival in rivals], MOST_RIVALS)}. "
            "The marker cannot tell which of them is the regulator.",
        )
    linkage = evidence.correlations.marker_regulator or 0.0
    if is_within_chance(linkage, study.effective_samples, choices):
        yield Caution(
            "weak_marker",
            f"The marker's correlation with {regulator} ({linkage:.2f}) is no more than chance "
            f"can give among {counted(choices, 'marker')}.",
        )


def of_the_genes(pair: Pair, evidence: Evidence) -> Iterator[Caution]:
    (regulator, target), correlation = pair.names, pair.correlation
    if 1 - correlation**2 < COPY_LIMIT:
        yield Caution("copies", f"{regulator} and {target} are copies, so the pair scores 0.")
        return
    reverse = evidence.reverse_probability
    if reverse >= max(AS_WELL * evidence.probability, DEFAULT_MIN_PROB * (evidence.ceiling or 1)):
        yield Caution(
            "reverse_direction",
            f"The reverse edge, {target} → {regulator}, scores about as high or higher "
            f"({reverse:.3f}), so the direction is in doubt.",
        )
    shares = np.prod(pair.unit_genes, axis=0) * np.sign(correlation)
    strongest = np.argsort(-shares)[:OUTLIERS]
    if len(shares) < 10 * OUTLIERS or is_within_chance(correlation, evidence.effective_samples, 10):
        return
    rest = np.cov(np.delete(pair.unit_genes, strongest, axis=1))
    if rest[0, 1] * np.sign(correlation) <= abs(correlation) / 2 * np.sqrt(rest[0, 0] * rest[1, 1]):
        samples = examples([pair.study.samples[sample] for sample in strongest])
        yield Caution(
            "outliers",
            f"Most of the genes' correlation comes from {OUTLIERS} samples ({samples}). "
            "See whether the edge survives --normalize rank.",
        )
