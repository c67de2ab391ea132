"""From a study and its anchor markers to the variables of the model."""

from functools import partial

import numpy as np

from bfcs_cli.methods.learned.anchor_search import Search
from bfcs_cli.methods.learned.decoys import MOVED_SHARE
from bfcs_cli.methods.learned.patterns import fitted_calls, fitted_rows, marker_rows, parts_of
from bfcs_cli.methods.protocol import Arrays, Stages
from bfcs_cli.model.learned.constants import NEGLIGIBLE, SURE
from bfcs_cli.model.learned.genotypes import gap_effects, genetic_values
from bfcs_cli.model.learned.hidden_factors import Shrinkage
from bfcs_cli.model.learned.linkage import dot, log_pattern_factor, prior_log_odds, unit
from bfcs_cli.model.learned.odds import logit
from bfcs_cli.model.learned.variables import Anchors
from bfcs_cli.study.types import Study
from bfcs_cli.support.arrays import Array, Floats, Indices, Singles, row_chunks
from bfcs_cli.support.threads import for_each

_CELLS_PER_PART = 1 << 19


def find_linkage(
    study: Study,
    genes: Singles,
    search: Search,
    marker: Indices,
    penalty: Floats,
    shrink: Shrinkage,
    are_local: bool,
    stages: Stages,
) -> tuple[Anchors, Indices]:
    """The anchors of the genes and of the decoys that may be linked, with the odds that each is
    real; and their markers. See `anchors_from`."""
    count, parts = len(genes), row_chunks(len(marker), len(study.samples), _CELLS_PER_PART)
    measure = partial(_correlations, genes, search.gene, marker, shrink, parts)
    a = np.concatenate([part["a"] for part in stages.map("measuring-linkage", measure, len(parts))])
    log_factors = log_pattern_factor(a, study.effective_samples, study.markers.freedom) - penalty
    prior = prior_log_odds(log_factors[:count])
    log_odds = log_factors + prior
    log_odds[count:] += np.log(1 - MOVED_SHARE) - np.log1p(MOVED_SHARE * np.exp(prior))
    share = (search.windows.stop - search.windows.first) / len(search.windows.genome_order)

    kept = np.r_[:count, count + np.flatnonzero(log_odds[count:] >= logit(NEGLIGIBLE))]
    gene, marker = search.gene[kept], marker[kept]
    if study.markers.founders:
        values = fitted_rows(study, marker, unit(shrink(genes[gene])), shrink)
    else:
        values = marker_rows(study, marker)
    anchors = Anchors(gene, values, log_odds[kept], share[kept], are_local)
    return with_genetic_values(study, genes, anchors, marker, shrink, stages.jobs), marker


def _correlations(
    genes: Singles,
    gene: Indices,
    marker: Indices,
    shrink: Shrinkage,
    parts: list[slice],
    study: Study,
    part: int,
) -> Arrays:
    own = unit(shrink(genes[gene[parts[part]]]))
    anchors = unit(shrink(fitted_rows(study, marker[parts[part]], own, shrink)))
    return {"a": dot(own, anchors).astype(float)}


def with_genetic_values(
    study: Study,
    genes: Singles,
    anchors: Anchors,
    marker: Indices,
    shrink: Shrinkage,
    jobs: int = 1,
) -> Anchors:
    """Puts `genetic_values` in the place of the markers of the surely linked genes.

    It also fills their gaps in `genes`, the unit genes.
    """

    def adjust(rows: Array) -> Array:
        return shrink(study.adjusted(rows))

    def replace(rows: Indices) -> None:
        gene = anchors.gene[rows]
        own, is_gap = study.unit_genes[gene].astype(np.float32), study.is_gap
        calls = fitted_calls(study, marker[rows], shrink(own), shrink)
        if is_gap is not None:
            own = unit(own + gap_effects(calls, own, is_gap[gene], study.adjusted))
            genes[gene[gene == rows]] = own[gene == rows]
        gaps = False if is_gap is None else is_gap[gene]
        values = genetic_values(calls, shrink(own), gaps, adjust, study.effective_samples)
        anchors.values[rows] = unit(study.adjusted(values))

    linked = np.flatnonzero(anchors.log_odds > logit(SURE))
    for_each(replace, [linked[part] for part in parts_of(len(linked), study)], jobs)
    return anchors
