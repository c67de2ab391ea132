"""A Parquet matrix as a result again, with the details file beside it or with what it has."""

import json
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from bfcs_cli.errors import DataError
from bfcs_cli.methods.protocol import NO_MARKER, Description, Scores
from bfcs_cli.methods.registry import entry_of
from bfcs_cli.results.best_pairs import ABOVE_ZERO
from bfcs_cli.results.catalog import Block, Catalog, Tiling, span_of
from bfcs_cli.results.details import Details, details_path
from bfcs_cli.results.edges import lowest_listed
from bfcs_cli.results.fdr import fdr_reach
from bfcs_cli.results.formats import MATRIX_FORMAT_VERSION, VERSION_KEY
from bfcs_cli.results.result import Result
from bfcs_cli.results.spool import Spool, Ticket
from bfcs_cli.settings import EdgeFilter
from bfcs_cli.support.arrays import Array, Indices, Singles

_COLUMNS_AT_ONCE = 256
_BLANKS = {"marker": NO_MARKER, "correlation": np.nan, "log_odds": -np.inf}


class SavedMatrix(Result):
    """Its probabilities come from the matrix, and all else from the details, if there are any."""

    def __init__(self, path: Path) -> None:
        self._path, self._file = path, _opened(path)
        name_column, *columns = self._file.schema_arrow.names
        rows = self._read([name_column]).column(0).to_pylist()
        self._details = Details(details_path(path)) if details_path(path).exists() else None
        if self._details:
            super().__init__(self._details.catalog, self._details.tiling)
            self.floor = self._details.floor
        else:
            catalog = _bare_catalog(path, rows, columns)
            super().__init__(catalog, Tiling.over(catalog.regulators, catalog.targets, "targets"))
            self.floor = np.inf
        genes, row_of = self.catalog.genes, {name: row for row, name in enumerate(rows)}
        regulators = [genes[gene] for gene in self.catalog.regulators]
        self._columns = [genes[gene] for gene in self.catalog.targets]
        if (sorted(regulators), sorted(self._columns)) != (sorted(rows), sorted(columns)):
            if self._details is None:
                raise DataError(f"{path}: a gene has two rows or two columns. Keep one of them.")
            raise self._details.unusable(f"is about other genes than {path}")
        self.spooled = 4 * len(rows) * len(columns)
        self._rows = np.array([row_of[name] for name in regulators])

    def reaches(self, limits: EdgeFilter) -> bool:
        """Whether the details cover the whole edge list, or there are none to be had."""
        lowest = np.float32(lowest_listed(limits))
        if self._details is None or np.isinf(self.floor) or lowest >= self.floor:
            return True
        details, blocks = self._details, range(len(self.tiling))

        def parts() -> Iterator[tuple[Indices, Indices, Array]]:
            return ((*self.tiling.genes_of(index), details.pairs(index)) for index in blocks)

        if limits.top and sum(self._is_selected(*part).sum() for part in parts()) >= limits.top:
            return True
        if limits.fdr is None:
            return False
        return fdr_reach(parts(), self.floor, limits.fdr, self.catalog).floor is not None

    def blocks(self, spool: Spool) -> Iterator[Block]:
        for index, pieces in enumerate(self._pieces(spool)):
            regulators, targets = self.tiling.genes_of(index)
            probability = np.zeros((len(regulators), len(targets)), np.float32)
            rows = np.flatnonzero(np.isin(regulators, self.catalog.regulators))
            columns = np.flatnonzero(np.isin(targets, self.catalog.targets))
            if len(pieces) and len(rows):
                values = np.concatenate([spool.get(piece) for piece in pieces]).T
                if values.shape == probability.shape:
                    probability = values
                else:
                    probability[np.ix_(rows, columns)] = values
            pieces.clear()
            yield Block(regulators, targets, self._scores(index, probability))

    def _pieces(self, spool: Spool) -> list[list[Ticket]]:
        """For each block, its part of the matrix as targets × regulators, cut between targets."""
        catalog, blocks = self.catalog, range(len(self.tiling))
        spans = [
            (span_of(catalog.regulators, regulators), span_of(catalog.targets, targets))
            for regulators, targets in map(self.tiling.genes_of, blocks)
        ]
        pieces: list[list[Ticket]] = [[] for _ in blocks]
        for first in range(0, len(self._columns), _COLUMNS_AT_ONCE):
            values = self._values(self._columns[first : first + _COLUMNS_AT_ONCE])
            for own, (rows, columns) in zip(pieces, spans, strict=True):
                part = values[max(columns.start - first, 0) : max(columns.stop - first, 0)]
                if len(part):
                    own.append(spool.put(part.take(self._rows[rows], axis=1)))
        return pieces

    def _scores(self, index: int, probability: Singles) -> Scores:
        pairs = self._details.pairs(index) if self._details else None
        arrays: dict[str, Array] = {}
        for name, blank in _BLANKS.items():
            if name != "log_odds" or (pairs is not None and name in (pairs.dtype.names or ())):
                kind = np.int32 if name == "marker" else np.float32
                arrays[name] = np.full_like(probability, blank, kind)
        if self._details and pairs is not None:
            cells = pairs["row"].astype(np.intp), pairs["column"].astype(np.intp)
            in_matrix = self._is_selected(*self.tiling.genes_of(index), pairs)
            from_floor = np.count_nonzero(probability >= np.float32(max(self.floor, ABOVE_ZERO)))
            agree = (probability[cells] == pairs["probability"])[in_matrix]
            if not agree.all() or len(agree) < from_floor:
                raise self._details.unusable(f"holds other probabilities than {self._path}")
            for name, values in (*arrays.items(), ("probability", probability)):
                values[cells] = pairs[name]
        return Scores(probability, **arrays)

    def _is_selected(self, regulators: Indices, targets: Indices, pairs: Array) -> Array:
        rows = np.isin(regulators, self.catalog.regulators)[pairs["row"]]
        selected: Array = rows & np.isin(targets, self.catalog.targets)[pairs["column"]]
        return selected

    def _values(self, names: list[str]) -> Singles:
        """Columns × rows, as the file orders its rows."""
        values = np.empty((len(names), len(self._rows)), np.float32)
        for row, name, column in zip(values, names, self._read(names).columns, strict=True):
            chunks = [
                np.frombuffer(c.buffers()[1], "<f4", len(c), 4 * c.offset) for c in column.chunks
            ]
            np.concatenate(chunks, out=row)
            if column.null_count:
                raise DataError(f"{self._path}: the column '{name}' has gaps. Restore the file.")
        if not 0 <= values.min() <= values.max() <= 1:
            raise DataError(f"{self._path}: not all values are probabilities. Restore the file.")
        return values

    def _read(self, columns: list[str]) -> pa.Table:
        try:
            return self._file.read(columns, use_threads=False)
        except (pa.ArrowException, OSError) as error:
            raise DataError(f"{self._path}: the file is damaged ({error}). Restore it.") from error


def _opened(path: Path) -> pq.ParquetFile:
    remedy = "Give the Parquet file of `bfcs run --out`, or a work directory."
    try:
        path.open("rb").close()  # for the system's own words on a missing file
    except OSError as error:
        raise DataError(f"{path}: {error.strerror}. {remedy}") from error
    try:
        file = pq.ParquetFile(path)
    except (pa.ArrowException, OSError) as error:
        raise DataError(f"{path}: not a Parquet file, or cut short. {remedy}") from error
    first, *others = file.schema_arrow.types or [pa.null()]
    is_text = pa.types.is_string(first) or pa.types.is_large_string(first)
    if not (is_text and file.metadata.num_rows and set(others) == {pa.float32()}):
        raise DataError(f"{path}: not a matrix of names and float32 probabilities. {remedy}")
    if int((file.metadata.metadata or {}).get(VERSION_KEY.encode(), 1)) > MATRIX_FORMAT_VERSION:
        raise DataError(f"{path}: made by a newer release of bfcs. Upgrade to use it.")
    return file


def _bare_catalog(path: Path, rows: list[str], columns: list[str]) -> Catalog:
    """From the names, and from the summary beside the matrix if that fits them."""
    genes = {name: index for index, name in enumerate(dict.fromkeys([*rows, *columns]))}
    summary = _summary_beside(path, (len(rows), len(columns)))
    model = Description.from_json(summary["model"])
    is_whole = not any(summary["options"].get(name) for name in ("regulators", "targets", "traits"))
    return Catalog(
        genes=list(genes),
        markers=[],
        regulators=np.unique([genes[name] for name in rows]),
        targets=np.unique([genes[name] for name in columns]),
        has_q_values=entry_of(model).has_q_values and is_whole,
        model=model,
        chromosomes=[],
        gene_positions=None,
        marker_positions=None,
        effective_samples=summary["model"].get("effective_samples", 0),
        record={part: summary.get(part, {}) for part in ("inputs", "data")}
        | {"warnings": summary.get("warnings", [])},
        options=summary["options"],
        revision=summary["model"].get("revision", 1),
    )


def _summary_beside(path: Path, shape: tuple[int, int]) -> dict[str, Any]:
    try:
        summary: dict[str, Any] = json.loads(Path(f"{path}.json").read_bytes())
        results, _, _ = summary["results"], summary["model"]["method"], summary["options"]
        if (results["regulators"], results["targets"]) == shape:
            return summary
    except (OSError, ValueError, KeyError, TypeError):
        pass
    return {"model": {"method": "unknown", "anchor": ""}, "options": {}}
