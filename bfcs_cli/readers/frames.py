"""Typed tables: Parquet, Feather, and pandas, polars or Arrow frames. pandas is never imported."""

import json
from collections.abc import Iterable, Iterator
from itertools import chain
from typing import Any

import numpy as np
import pyarrow as pa

from bfcs_cli.readers.cells import END, arrow_numbers
from bfcs_cli.readers.grid import Column, Grid, Rows, cell_text, column_texts, head_size, no_rows
from bfcs_cli.readers.source import Opened, damaged
from bfcs_cli.readers.store import rows_per_chunk

_BATCH_CELLS = 8 << 20
_INDEX_TITLE = "id"  # a named index holds names, whatever it is called


def is_frame(source: object) -> bool:
    return hasattr(source, "iloc") or hasattr(source, "__arrow_c_stream__")


def frame_columns(frame: Any) -> tuple[list[str], list[list[Column]], frozenset[int]]:
    """The header, the batches of columns, and which columns are declared categorical."""
    if hasattr(frame, "iloc"):
        return _pandas_columns(frame.to_frame() if frame.ndim == 1 else frame)
    reader = pa.RecordBatchReader.from_stream(frame)
    header, order, categorical = _arrow_header(reader.schema)
    return header, [_arrow_columns(batch, order) for batch in reader], categorical


def _is_default(index: Any) -> bool:
    numbered = index.dtype.kind in "iu" and np.array_equal(index, np.arange(len(index)))
    return bool(numbered and index.name is None)


def _pandas_columns(frame: Any) -> tuple[list[str], list[list[Column]], frozenset[int]]:
    header = [cell_text(title).strip() for title in frame.columns.get_level_values(-1)]
    if _is_default(frame.columns):
        header = [""] * len(header)
    kinds = list(frame.dtypes)
    columns: list[Column]
    if len(set(kinds)) == 1 and isinstance(kinds[0], np.dtype) and kinds[0].kind in "iufb":
        columns = list(frame.to_numpy().T)
    else:
        columns = [_pandas_column(series) for _, series in frame.items()]
    index = frame.index
    levels = [] if index.nlevels == 1 and _is_default(index) else range(index.nlevels)
    names: list[Column] = [column_texts(_pandas_column(index.get_level_values(n))) for n in levels]
    titles = [cell_text(index.names[level]) for level in levels]
    if titles and titles[0]:
        titles[0] = _INDEX_TITLE
    categorical = {len(names) + c for c, kind in enumerate(kinds) if str(kind) == "category"}
    return titles + header, [names + columns], frozenset(categorical)


def _pandas_column(series: Any) -> Column:
    if series.dtype.kind in "iufb":
        plain = isinstance(series.dtype, np.dtype)
        values: Column = series.to_numpy() if plain else series.to_numpy(float, na_value=np.nan)
        return values
    return ["" if gap else cell_text(x) for x, gap in zip(series, series.isna(), strict=True)]


def _arrow_header(schema: pa.Schema) -> tuple[list[str], list[int], frozenset[int]]:
    """pandas stores its index in the last columns; here it comes first."""
    names = schema.names
    try:
        stored = json.loads((schema.metadata or {}).get(b"pandas", "{}")).get("index_columns", [])
    except ValueError:
        stored = []
    index = [names.index(name) for name in stored if name in names]
    order = index + [column for column in range(len(names)) if column not in index]
    header = [names[column].strip() for column in order]
    if index:
        header[0] = "" if header[0].startswith("__index_level_") else _INDEX_TITLE
    kinds = schema.types
    categorical = {at for at, column in enumerate(order) if pa.types.is_dictionary(kinds[column])}
    return header, order, frozenset(categorical)


def _arrow_columns(batch: pa.RecordBatch, order: list[int]) -> list[Column]:
    columns = batch.columns
    return [_arrow_column(columns[column]) for column in order]


def _arrow_column(array: pa.Array) -> Column:
    if pa.types.is_floating(array.type) or pa.types.is_integer(array.type):
        return arrow_numbers(array)
    if pa.types.is_boolean(array.type) or pa.types.is_null(array.type):
        return np.array(array.to_pylist(), np.float64)
    return [cell_text(value) for value in array.to_pylist()]


def parquet_grid(source: Opened) -> Grid:
    from pyarrow import parquet

    def batches() -> Iterator[pa.RecordBatch]:
        file = parquet.ParquetFile(source.rewound(), pre_buffer=False)
        size = rows_per_chunk(len(file.schema_arrow), _BATCH_CELLS)
        yield from file.iter_batches(size, use_threads=False)

    return _file_grid(source.label, "Parquet", batches())


def feather_grid(source: Opened) -> Grid:
    def batches() -> Iterator[pa.RecordBatch]:
        file = pa.ipc.open_file(source.rewound(), options=pa.ipc.IpcReadOptions(use_threads=False))
        yield from map(file.get_batch, range(file.num_record_batches))

    return _file_grid(source.label, "Feather", batches())


def _file_grid(label: str, form: str, batches: Iterator[pa.RecordBatch]) -> Grid:
    def checked() -> Iterator[pa.RecordBatch]:
        try:
            yield from batches
        except (pa.ArrowException, OSError, UnicodeError) as error:
            raise damaged(label, error) from error

    stream = checked()
    first = next(stream, None)
    if first is None:
        raise no_rows(label)
    header, order, categorical = _arrow_header(first.schema)
    columns = (_arrow_columns(batch, order) for batch in chain([first], stream))
    return typed_grid(label, form, header, columns, categorical)


def typed_grid(
    label: str,
    form: str,
    header: list[str],
    batches: Iterable[list[Column]],
    categorical: frozenset[int] = frozenset(),
) -> Grid:
    filled = (batch for batch in batches if batch and len(batch[0]))
    first = next(filled, None)
    if first is None:
        raise no_rows(label)
    typed = chain([first], filled)
    head = zip(*(column_texts(column[: head_size(len(header))]) for column in first), strict=True)
    return Grid(
        label,
        form,
        header,
        [list(row) for row in head],
        _as_text(typed),
        typed=typed,
        numeric=frozenset(c for c, column in enumerate(first) if not isinstance(column, list)),
        categorical=categorical,
    )


def _as_text(batches: Iterator[list[Column]]) -> Iterator[Rows]:
    done = 0
    for batch in batches:
        step = rows_per_chunk(len(batch))
        for start in range(0, len(batch[0]), step):
            texts = [column_texts(column[start : start + step]) for column in batch]
            rows = [END.decode().join(row).encode() for row in zip(*texts, strict=True)]
            yield Rows(range(done + 1, done + 1 + len(rows)), rows)
            done += len(rows)
