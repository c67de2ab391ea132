"""From a study and its anchor markers to the variables of the model."""

import numpy as np

from bfcs_cli.methods.learned.anchor_search import Search
from bfcs_cli.methods.learned.decoys import MOVED_SHARE
from bfcs_cli.methods.learned.patterns import fitted_calls, fitted_rows, parts_of
from bfcs_cli.model.learned.constants import NEGLIGIBLE, SURE
from bfcs_cli.model.learned.genotypes import gap_effects, genetic_values
from bfcs_cli.model.learned.hidden_factors import Shrinkage
from bfcs_cli.model.learned.linkage import dot, log_pattern_factor, prior_log_odds, unit
from bfcs_cli.model.learned.odds import logit
from bfcs_cli.model.learned.variables import Anchors
from bfcs_cli.study.types import Study
from bfcs_cli.support.arrays import Array, Floats, Indices, Singles
from bfcs_cli.support.threads import for_each


def find_linkage(
    study: Study,
    genes: Singles,
    search: Search,
    marker: Indices,
    penalty: Floats,
    shrink: Shrinkage,
    are_local: bool,
    jobs: int,
) -> tuple[Anchors, Indices]:
    """The anchors of the genes and of the decoys that may be linked, with the odds that each is
    real; and their markers. See `anchors_from`."""
    values = np.empty((len(marker), len(study.samples)), np.float32)
    a, count = np.empty(len(marker)), len(study.genes)

    def measure(part: slice) -> None:
        own = unit(shrink(genes[search.gene[part]]))
        values[part] = fitted_rows(study, marker[part], own, shrink)
        a[part] = dot(own, unit(shrink(values[part])))

    for_each(measure, parts_of(len(marker), study), jobs)
    log_factors = log_pattern_factor(a, study.effective_samples, study.markers.freedom) - penalty
    prior = prior_log_odds(log_factors[:count])
    log_odds = log_factors + prior
    log_odds[count:] += np.log(1 - MOVED_SHARE) - np.log1p(MOVED_SHARE * np.exp(prior))
    share = (search.windows.stop - search.windows.first) / len(search.windows.genome_order)
    kept = np.r_[:count, count + np.flatnonzero(log_odds[count:] >= logit(NEGLIGIBLE))]
    anchors, marker = (
        Anchors(search.gene, values, log_odds, share, are_local).take(kept),
        marker[kept],
    )
    return with_genetic_values(study, genes, anchors, marker, shrink, jobs), marker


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
