"""The regulator × target matrix: collected block by block, written in groups of rows."""

import math
from collections.abc import Iterator
from functools import partial
from typing import IO

import numpy as np
import pyarrow as pa

from bfcs_cli.results.catalog import Block, span_of
from bfcs_cli.results.formats import (
    MATRIX_FORMAT_VERSION,
    Format,
    parquet_writer,
    text_cells,
    text_lines,
    warn_of_formulas,
)
from bfcs_cli.results.matrix_values import Group, HeldValues, SpooledValues
from bfcs_cli.results.result import Size
from bfcs_cli.results.writer import Job, Needs, Writer
from bfcs_cli.support.arrays import Indices, Singles
from bfcs_cli.support.arrow import number_array, text_array
from bfcs_cli.support.sizes import BYTES_PER_COLUMN, FOOTER_BYTES_PER_CHUNK
from bfcs_cli.support.threads import map_in_threads

NAME_COLUMN = "regulator"
_CELLS_PER_GROUP, _CHUNK_COST = 56_000_000, 2000  # fixed, as the groups show in the file's bytes
_CELLS_PER_TEXT_PIECE = 250_000


def rows_per_group(regulators: int, targets: int) -> int:
    """The rows in a Parquet row group. Only the shape decides, as groups show in the bytes."""
    # Beyond this many groups, the footer grows by more than a group shrinks.
    most = math.ceil(math.sqrt(4 * regulators / _CHUNK_COST))
    return math.ceil(regulators / min(math.ceil(regulators * targets / _CELLS_PER_GROUP), most))


class MatrixWriter(Writer):
    @staticmethod
    def needs(size: Size, file_format: Format) -> Needs:
        regulators, targets = size[:2]
        rows, cells = rows_per_group(regulators, targets), regulators * targets
        writing = 4 * rows * targets
        if file_format.kind == "parquet":
            per_column = BYTES_PER_COLUMN + math.ceil(regulators / rows) * FOOTER_BYTES_PER_CHUNK
            return Needs(0, writing + targets * per_column, 4 * cells, 4 * cells, 4 * cells)
        likely, least = (5, 0) if file_format.zipped else (11, 2)  # bytes a cell
        return Needs(0, writing, 4 * cells, likely * cells, least * cells)

    def __init__(self, job: Job, file_format: Format) -> None:
        super().__init__(job, file_format)
        shape = len(self.catalog.targets), len(self.catalog.regulators)
        fits = job.spool.reserve(4 * math.prod(shape))
        self._values = (
            HeldValues(shape, job.jobs) if fits else SpooledValues(shape, job.jobs, job.spool)
        )
        self._row_sums = np.zeros(shape[1])

    def add(self, block: Block) -> None:
        regulators, targets, values = self.catalog.selected(block, block.scores.probability)
        if values.size == 0:
            return
        values = np.ascontiguousarray(values.T)  # the order in memory sets the order of the sum
        rows = span_of(self.catalog.regulators, regulators)
        self._row_sums[rows] += values.sum(axis=0, dtype=np.float64)
        self._values.add(span_of(self.catalog.targets, targets), rows, values)

    def write(self, file: IO[bytes]) -> None:
        catalog, file_format, jobs = self.catalog, self.format, self.job.jobs
        rows, columns = self._layout(self.job.order)
        row_names = [catalog.genes[gene] for gene in catalog.regulators[rows]]
        header = [catalog.genes[gene] for gene in catalog.targets[columns]]
        name_column = NAME_COLUMN
        while name_column in header:  # a gene of that name would hide the column from readers
            name_column += "_"
        size = rows_per_group(len(rows), len(columns))
        names = (row_names[start : start + size] for start in range(0, len(rows), size))
        groups = zip(names, self._values.groups(rows, size), strict=True)
        if file_format.kind == "parquet":
            _write_parquet(file, [name_column, *header], columns, groups)
        else:
            warn_of_formulas(list(dict.fromkeys(row_names + header)), "matrix")
            _write_text(file, file_format, [name_column, *header], columns, groups, jobs)

    def _layout(self, order: str) -> tuple[Indices, Indices]:
        regulators, targets = self.catalog.regulators, self.catalog.targets
        if order == "input":
            return np.arange(len(regulators)), np.arange(len(targets))
        rows = np.argsort(-self._row_sums, kind="stable")
        rank_of_gene = np.full(len(self.catalog.genes), len(rows))
        rank_of_gene[regulators[rows]] = np.arange(len(rows))
        return rows, np.argsort(rank_of_gene[targets], kind="stable")


def _write_parquet(
    file: IO[bytes],
    header: list[str],
    columns: Indices,
    groups: Iterator[tuple[list[str], Group]],
) -> None:
    kinds = [pa.string(), *[pa.float32()] * len(columns)]
    # Dictionaries, statistics, null flags and compression cost seconds and save little.
    schema = pa.schema([pa.field(n, k, nullable=False) for n, k in zip(header, kinds, strict=True)])
    options = {"use_dictionary": False, "write_statistics": False, "compression": "none"}
    with parquet_writer(
        file, schema, MATRIX_FORMAT_VERSION, write_batch_size=1 << 16, **options
    ) as writer:
        for names, (values, rows) in groups:
            flat, starts = number_array(values.reshape(-1)), columns * values.shape[1] + rows.start
            arrays = [flat.slice(start, len(names)) for start in starts.tolist()]
            writer.write_table(pa.Table.from_arrays([text_array(names), *arrays], schema=schema))


def _write_text(
    file: IO[bytes],
    file_format: Format,
    header: list[str],
    columns: Indices,
    groups: Iterator[tuple[list[str], Group]],
    jobs: int,
) -> None:
    import pyarrow.compute as pc

    separator = file_format.separator
    file.write(file_format.encoded((separator.join(text_cells(header, separator)) + "\n").encode()))
    step = max(_CELLS_PER_TEXT_PIECE // len(columns), 1)

    def piece(names: list[str], values: Singles, start: int) -> bytes:
        rows = values[columns, start : start + step].T
        cells = number_array(rows.reshape(-1)).cast(pa.string())
        ends = number_array(np.arange(len(rows) + 1, dtype=np.int32) * len(columns))
        numbers = pc.binary_join(pa.ListArray.from_arrays(ends, cells), text_array([separator])[0])
        labels = text_array(text_cells(names[start : start + step], separator))
        return file_format.encoded(text_lines([labels, numbers], separator))

    for names, (values, rows) in groups:
        of_group = partial(piece, names, values[:, rows])
        file.writelines(map_in_threads(of_group, range(0, len(names), step), jobs))
