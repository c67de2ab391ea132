"""The lines that end a run, in a biologist's words."""

import logging
from dataclasses import replace
from typing import TYPE_CHECKING, Any

from bfcs_cli.execution.budget import Budget
from bfcs_cli.methods.protocol import Description
from bfcs_cli.pipeline.destinations import Destinations
from bfcs_cli.report.genome import interval_text
from bfcs_cli.results.catalog import Catalog
from bfcs_cli.results.loci import UNMEASURED, dispute_text
from bfcs_cli.results.registry import OUTPUTS
from bfcs_cli.results.result import Size
from bfcs_cli.settings import DEFAULT_MIN_PROB, STANDARD_STREAM, EdgeFilter
from bfcs_cli.support.arrays import Indices
from bfcs_cli.support.wording import counted, duration_text, examples, size_text

if TYPE_CHECKING:
    from bfcs_cli.methods.loci.locus import Loci

log = logging.getLogger(__name__)

LOCI_IN_THE_LOG = 5


def tell_result(model: Description, summary: dict[str, Any], limits: EdgeFilter) -> None:
    """What was scored and written, from the run's summary."""
    results = summary["results"]
    settings = (model if model.score == "instrument" else replace(model, score=None)).in_words()
    verb = "Scored" if "scanning" in summary["seconds"] else "Assembled"
    log.info(
        f"{verb} {counted(results['pairs'], 'gene pair')} ({settings}) "
        f"in {duration_text(sum(summary['seconds'].values()))}."
    )
    log.info(
        f"Edges with a probability of {DEFAULT_MIN_PROB} or more: "
        f"{results['pairs_at_least_half']:,}. The highest is {results['highest_probability']:.3f}."
    )
    if (ceiling := model.binding_ceiling) is not None:
        samples = summary["model"]["effective_samples"]
        log.info(
            f"The ceiling for {samples:,} effective samples is {ceiling:.3f}: "
            "no edge can score higher, so a value near it is as strong as evidence gets here."
        )
    if unanchored := model.details.get("genes_without_cis_marker"):
        log.info(
            f"Every edge from {counted(unanchored, 'gene')} scores 0, "
            "for want of a position or of a marker on the same chromosome."
        )
    if (skipped := results["edges_closing_cycles"]) is not None:
        log.info(f"Skipped {counted(skipped, 'edge')} that would close a cycle.")
    for option, path in results["files"].items():
        place = "standard output" if path == STANDARD_STREAM else path
        if option == "edges":
            place += f" ({counted(results['edges_listed'], 'edge')}: {limits.in_words()})"
        log.info(f"{OUTPUTS[option.replace('-', '_')].title}: {place}")


def tell_plan(size: Size, blocks: int, budget: Budget, destinations: Destinations) -> None:
    """What a run would score, the memory that it needs, and the files that it would write."""
    log.info(
        f"Would score {counted(size.regulators, 'regulator')} × {counted(size.targets, 'target')} "
        f"in {counted(blocks, 'block')}, with {counted(budget.jobs, 'job')}."
    )
    log.info(
        f"Memory: needs about {size_text(budget.least)}, and may use {size_text(budget.limit)}."
    )
    for name, needs in destinations.needs(size).items():
        about = f" (about {size_text(needs.file)})" if needs.file else ""
        log.info(f"{OUTPUTS[name].title}: {destinations.paths[name]}{about}")


def tell_loci(catalog: Catalog, loci: "Loci") -> None:
    """The largest loci, in a sentence each."""
    if not loci.found:
        log.info("No locus has more distant genes linked to it than permuted samples give.")
        return
    largest = sorted(enumerate(loci.found, 1), key=lambda item: -len(item[1].linked))
    count = len(largest)
    which = ", the largest being" if count > LOCI_IN_THE_LOG else ""
    log.info(f"Found {count:,} {'locus' if count == 1 else 'loci'}{which}:")
    assert catalog.marker_positions is not None
    for number, locus in largest[:LOCI_IN_THE_LOG]:
        chromosome = catalog.chromosomes[catalog.marker_positions.chromosome[locus.peak.marker]]
        if locus.is_explained:
            best = locus.candidates[0]
            verdict = f"{catalog.genes[best.gene]}, {best.probability:.2f}."
        else:
            inside = examples([catalog.genes[gene] for gene in locus.inside], 8) or "none measured"
            verdict = f"{UNMEASURED}, {locus.unmeasured:.2f}. Genes there: {inside}."
        place = interval_text(chromosome, locus.peak.start, locus.peak.end)
        linked = counted(len(locus.linked), "linked gene")
        log.info(f"  Locus {number}, {place}, {linked}. Best candidate: {verdict}")
    if not all(locus.is_explained for _, locus in largest[:LOCI_IN_THE_LOG]):
        log.info(f"  {UNMEASURED}: no transcript can be shown to explain it. No gene is cleared.")


def warn_of_disputed_hubs(catalog: Catalog, loci: "Loci", edges: Indices) -> None:
    """`edges` holds each gene's number of listed edges."""
    if hubs := loci.disputed_hubs(edges):
        lines = [dispute_text(catalog.genes[hub.gene], hub) for hub in hubs[:LOCI_IN_THE_LOG]]
        if more := len(hubs) - len(lines):
            lines.append(f"The same holds for {counted(more, 'more regulator')}.")
        log.warning(
            "The edges and the loci disagree. A locus weighs all its linked genes together, so "
            "believe it first, and report the locus rather than the gene:\n  " + "\n  ".join(lines)
        )
