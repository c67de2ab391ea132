"""A user's genotypes as the basis of a simulation."""

import logging
import re
from pathlib import Path

import numpy as np

from bfcs_cli.errors import DataError
from bfcs_cli.readers.formats import read_matrix, read_strings
from bfcs_cli.readers.inputs import read_positions
from bfcs_cli.readers.matrix import IN_COLUMNS, IN_ROWS, LabelledMatrix, SiteBuilder, Sites
from bfcs_cli.simulation.genotypes import Genotypes, numbered
from bfcs_cli.study import checks, names
from bfcs_cli.study.features import Features
from bfcs_cli.study.placing import feature_sites, place
from bfcs_cli.study.types import UNPLACED, Positions
from bfcs_cli.support.wording import counted

log = logging.getLogger(__name__)
_PLACE_IN_NAME = re.compile(r"([^:]+):(\d+)")


def read_genotypes(path: Path, marker_pos: Path | None = None, layout: str = "auto") -> Genotypes:
    """Reads a genotype file. Markers without a position are left out: genes are placed at them."""
    matrix = read_matrix(path, "--genotypes", genotypes=True)
    layout = matrix.layout or (_likely_layout(matrix, marker_pos) if layout == "auto" else layout)
    axis = matrix.rows if layout == IN_ROWS else matrix.columns
    markers = checks.with_gap_code(Features.of(matrix, layout, np.arange(axis.size), "marker"))
    table = None if marker_pos is None else read_positions(marker_pos, "--marker-pos", matrix)
    sites = feature_sites(markers, table) or _sites_in_names(markers.names)
    chromosomes, positions, _ = place(sites, None)
    if positions is None:
        raise DataError(
            f"{matrix.label}: the markers have no positions to place the genes at. "
            "Give --marker-pos, and check --markers-layout."
        )
    rows = np.flatnonzero(positions.chromosome != UNPLACED)
    if unplaced := len(markers.names) - len(rows):
        log.warning(f"{matrix.label}: left out {counted(unplaced, 'marker')} without a position.")
    unique = names.with_suffixes(markers.names, names.repeats_of(markers.names))
    return Genotypes(
        [unique[row] for row in rows],
        axis.names or numbered("s", axis.size),
        np.concatenate([chunk for _, chunk in markers.chunks()])[rows],
        Positions(positions.chromosome[rows], positions.start[rows], positions.end[rows]),
        chromosomes,
    )


def _likely_layout(matrix: LabelledMatrix, marker_pos: Path | None) -> str:
    if len(matrix.sites) == 1:
        return next(iter(matrix.sites))
    placed = set()
    if marker_pos is not None:
        placed = {cell for row in read_strings(marker_pos, "--marker-pos").rows for cell in row}
    in_rows, in_columns = (
        (len(placed.intersection(axis.names or ())), axis.size)
        for axis in (matrix.rows, matrix.columns)
    )
    return IN_COLUMNS if in_rows >= in_columns else IN_ROWS


def _sites_in_names(markers: list[str]) -> Sites | None:
    """The positions, if every name starts like chr1:33040."""
    places = [match for name in markers if (match := _PLACE_IN_NAME.match(name))]
    if len(places) < len(markers):
        return None
    builder = SiteBuilder()
    builder.add([match[1] for match in places], np.array([float(match[2]) for match in places]))
    return builder.build()
