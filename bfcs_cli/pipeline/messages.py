"""The lines that end a run, in a biologist's words."""

from typing import Any

from bfcs_cli.execution.budget import Budget
from bfcs_cli.pipeline.destinations import Destinations
from bfcs_cli.settings import DEFAULT_MIN_PROB, STANDARD_STREAM, EdgeFilter
from bfcs_cli.support.wording import counted, duration_text, size_text

_FILE_TITLES = {
    "out": "Matrix",
    "edges": "Edges",
    "report": "Report",
    "save-prior": "Prior",
    "summary": "Summary",
}
# Bytes per matrix cell, by (is Parquet, is zipped).
_CELL_BYTES = {(True, False): 4, (False, False): 11, (False, True): 5}


def result_lines(summary: dict[str, Any], limits: EdgeFilter) -> list[str]:
    model, results = summary["model"], summary["results"]
    settings = [f"{name} {model[name]}" for name in ("method", "prior", "anchor") if model[name]]
    if model["score"] == "instrument":
        settings.append("score instrument")
    verb = "Scored" if "scanning" in summary["seconds"] else "Assembled"
    lines = [
        f"{verb} {counted(results['pairs'], 'gene pair')} ({', '.join(settings)}) "
        f"in {duration_text(sum(summary['seconds'].values()))}.",
        f"Edges with a probability of {DEFAULT_MIN_PROB} or more: "
        f"{results['pairs_at_least_half']:,}. The highest is {results['highest_probability']:.3f}.",
    ]
    if (ceiling := model["ceiling"]) is not None and ceiling < 0.9995:
        lines.append(
            f"The ceiling for {model['effective_samples']:,} effective samples is {ceiling:.3f}: "
            "no edge can score higher, so a value near it is as strong as evidence gets here."
        )
    if unanchored := model["details"].get("genes_without_cis_marker"):
        lines.append(
            f"Every edge from {counted(unanchored, 'gene')} scores 0, "
            "for want of a position or of a marker on the same chromosome."
        )
    for option, path in results["files"].items():
        place = "standard output" if path == STANDARD_STREAM else path
        if option == "edges":
            place += f" ({counted(results['edges_listed'], 'edge')}: {filter_text(limits)})"
        lines.append(f"{_FILE_TITLES[option]}: {place}")
    return lines


def filter_text(limits: EdgeFilter) -> str:
    parts = []
    if limits.min_prob is not None or not limits.given:
        parts.append(f"probability at least {limits.lowest_probability:g}")
    if limits.fdr is not None:
        parts.append(f"q-value at most {limits.fdr:g}")
    if limits.top is not None:
        parts.append(f"the top {limits.top:,}")
    return ", ".join(parts)


def dry_run_lines(
    shape: tuple[int, int], blocks: int, budget: Budget, destinations: Destinations
) -> list[str]:
    lines = [
        f"Would score {counted(shape[0], 'regulator')} × {counted(shape[1], 'target')} "
        f"in {counted(blocks, 'block')}, with {counted(budget.jobs, 'job')}.",
        f"Memory: needs about {size_text(budget.least)}, and may use {size_text(budget.limit)}.",
    ]
    for option, path in destinations.paths.items():
        size = ""
        if option == "--out":
            kind, zipped = destinations.formats[option]
            cell = _CELL_BYTES[kind == "parquet", zipped]
            size = f" (about {size_text(shape[0] * shape[1] * cell)})"
        lines.append(f"{_FILE_TITLES[option.removeprefix('--')]}: {path}{size}")
    return [*lines, "This was a dry run: nothing was scanned or written."]
