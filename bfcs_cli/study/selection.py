"""Genes that the user picks by name."""

import logging
import os
import re
from collections.abc import Collection

import numpy as np

from bfcs_cli.errors import DataError
from bfcs_cli.readers.grid import titles_names
from bfcs_cli.readers.lines import decoded, line_batches
from bfcs_cli.readers.source import opened
from bfcs_cli.settings import STANDARD_STREAM, Names
from bfcs_cli.study.record import REASONS
from bfcs_cli.study.types import Study
from bfcs_cli.support.arrays import Indices
from bfcs_cli.support.wording import examples, suggestion

logger = logging.getLogger(__name__)

_LIST_SUFFIXES = (".txt", ".csv", ".tsv", ".list", ".gz")
_NUMBERED = re.compile(r'"?(\d+)"?[ \t,;]+("[^"]*"|[^\s,;"]+)')


def select_genes(study: Study, names: Names | None, option: str) -> Indices:
    """Sorted rows of the named genes, or of all. `option` is the flag, for messages.

    A gene that preparation dropped is skipped with a warning, as long as another remains.
    """
    if names is None:
        return np.arange(len(study.genes))
    rows = {gene: row for row, gene in enumerate(study.genes)}
    dropped = {gene: why for why, genes in study.dropped_genes.items() for gene in genes}
    known = rows.keys() | dropped
    wanted = list(dict.fromkeys(_names_in(names, known)))
    if not wanted:
        raise DataError(f"{option} names no gene. Give names, or leave it out to use all genes.")
    if unknown := [name for name in wanted if name not in known]:
        remedy = suggestion(unknown[0], study.genes) or (
            f" Its genes are called {examples(study.genes, 3)}."
        )
        verb = "is" if len(unknown) == 1 else "are"
        raise DataError(f"{option}: {examples(unknown)} {verb} not in the expression data.{remedy}")
    lost = [f"{name} ({REASONS[dropped[name]]})" for name in wanted if name not in rows]
    if len(lost) == len(wanted):
        raise DataError(f"{option}: preparation dropped {examples(lost)}. Choose another gene.")
    if lost:
        logger.warning(f"{option}: skipping {examples(lost)}, which preparation dropped.")
    return np.array(sorted(rows[name] for name in wanted if name in rows))


def _names_in(names: Names, known: Collection[str]) -> list[str]:
    if isinstance(names, os.PathLike):
        return _names_in_file(names, known)
    if not isinstance(names, str):
        return [str(name) for name in names]
    listed = [names] if names in known else [n.strip() for n in names.split(",") if n.strip()]
    if all(name in known for name in listed):
        return listed
    is_file = names == STANDARD_STREAM or os.path.exists(names)  # noqa: PTH110 (never raises)
    looks_like_path = len(listed) == 1 and (os.sep in names or names.endswith(_LIST_SUFFIXES))
    return _names_in_file(names, known) if is_file or looks_like_path else listed


def _names_in_file(path: str | os.PathLike[str], known: Collection[str]) -> list[str]:
    with opened(path) as file:
        lines = [decoded(line).strip() for _, batch in line_batches(file) for line in batch]
    lines = _without_row_numbers([line for line in lines if line], known)
    names = [line if line in known else line.rstrip(",;").strip('"').strip() for line in lines]
    names = [name for name in names if name in known or (name and not name.startswith("#"))]
    has_title = names and names[0] not in known and _is_title(names[0])
    return names[1:] if has_title else names


def _without_row_numbers(lines: list[str], known: Collection[str]) -> list[str]:
    """R and pandas write a title, and a number before each name."""
    rows = [None if line in known else _NUMBERED.fullmatch(line) for line in lines]
    numbered = [row for row in rows if row]
    if not numbered or not all(rows[1:]) or lines[0].strip('"') in known:
        return lines
    if rows[0] and rows[0][1] not in ("0", "1"):  # IDs beside something else
        return lines
    return [row[2] for row in numbered]


def _is_title(line: str) -> bool:
    """R calls a written vector x."""
    return titles_names(line) or line.lower().rstrip("s") in ("x", "regulator", "target")
