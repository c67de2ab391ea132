"""The JSON that the page's script draws from."""

import math
from typing import Any

import numpy as np

from bfcs_cli.methods.protocol import NO_MARKER
from bfcs_cli.report.genome import GenomeAxis, distances
from bfcs_cli.report.page.digest import BEST_OVERALL, BEST_PER_REGULATOR, Digest, ranks_within
from bfcs_cli.report.phrases import clipped
from bfcs_cli.results.catalog import Catalog
from bfcs_cli.results.edges import Edges
from bfcs_cli.support.arrays import Array, Indices

LONGEST_NAME = 120
MAIN_REGULATORS = 20
ANOTHER_CHROMOSOME = -1


def main_regulators(digest: Digest) -> Indices:
    """By their number of edges, and then by the sum of those probabilities."""
    order = np.lexsort((-digest.probability_sums.round(6), -digest.targets_of))[:MAIN_REGULATORS]
    return order[digest.targets_of[order] > 0]


def chosen_edges(digest: Digest, room: int) -> tuple[Edges, int]:
    """Up to `room` edges, best first, and how many of them head the whole list without a gap.

    The main regulators' best come first, then the best overall, then every regulator's in turn.
    """
    edges = digest.best.in_order()
    need = ranks_within(edges.regulator)
    is_main = np.isin(edges.regulator, main_regulators(digest)) & (need < BEST_PER_REGULATOR)
    head = min(BEST_OVERALL, room // 4)
    need[:head] = -1
    need[is_main] = -2
    rows = np.sort(np.argsort(need, kind="stable")[:room])
    return edges.take(rows), min(head, len(rows))


def page_data(digest: Digest, edges: Edges) -> dict[str, Any]:
    catalog = digest.catalog
    genes = np.union1d(edges.regulator, edges.target)
    markers = np.union1d(edges.marker, edges.marker if edges.y_marker is None else edges.y_marker)
    is_threshold = digest.limits.top is None and digest.limits.fdr is None
    lowest = digest.lowest_probability if digest.edge_count else None

    def rows_of(chosen: Array) -> Any:
        return np.searchsorted(markers, chosen).tolist()

    return {
        "histogram": digest.histogram.tolist(),
        "ceiling": catalog.model.binding_ceiling,
        "threshold": digest.limits.lowest_probability if is_threshold else lowest,
        "genes": {
            "name": [clipped(catalog.genes[gene], LONGEST_NAME) for gene in genes],
            "targets": digest.targets_of[genes].tolist(),
            "regulators": digest.regulators_of[genes].tolist(),
            "bin": digest.map_bins[genes].tolist(),
        },
        "mainRegulators": np.searchsorted(genes, main_regulators(digest)).tolist(),
        "markers": [
            "" if marker == NO_MARKER else clipped(catalog.markers[marker], LONGEST_NAME)
            for marker in markers
        ],
        "edges": {
            "regulator": np.searchsorted(genes, edges.regulator).tolist(),
            "target": np.searchsorted(genes, edges.target).tolist(),
            "probability": _rounded(edges.probability, 4),
            "correlation": _rounded(edges.correlation, 2),
            "marker": rows_of(edges.marker),
            "cit": _significant(edges.cit_p),
            "cmst": _significant(edges.cmst_p),
            "y": None if edges.y_probability is None else _rounded(edges.y_probability, 3),
            "yMarker": None if edges.y_marker is None else rows_of(edges.y_marker),
            "q": None if edges.q_value is None else _rounded(edges.q_value, 4),
            "distance": _marker_distances(catalog, edges),
        },
        "map": _genome_map(digest),
    }


def _rounded(values: Array, digits: int) -> list[float | None]:
    return [None if math.isnan(v) else v for v in values.astype(float).round(digits).tolist()]


def _significant(p_values: Array | None) -> list[float | None] | None:
    if p_values is None:
        return None
    return [None if math.isnan(p) else float(f"{p:.2g}") for p in p_values.tolist()]


def _marker_distances(catalog: Catalog, edges: Edges) -> list[int | None] | None:
    """From each edge's marker to its regulator, in bases."""
    if catalog.marker_positions is None or catalog.gene_positions is None:
        return None
    markers = edges.marker.astype(np.int64)
    apart = distances(catalog.marker_positions, markers, catalog.gene_positions, edges.regulator)
    apart[markers == NO_MARKER] = np.nan
    apart[np.isinf(apart)] = ANOTHER_CHROMOSOME
    return [round(bases) if not math.isnan(bases) else None for bases in apart.tolist()]


def _genome_map(digest: Digest) -> dict[str, Any] | None:
    if digest.axis is None or not digest.genome_map.any():
        return None
    return {"counts": digest.genome_map.tolist(), "chromosomes": chromosomes_of(digest.axis)}


def chromosomes_of(axis: GenomeAxis) -> list[dict[str, Any]]:
    return [each._replace(name=clipped(each.name, 20))._asdict() for each in axis.stretches()]
