"""A pandas frame means the same in memory, as Parquet and as Feather."""

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
from input_files import assert_holds, genotypes_in, written
from pyarrow import feather, parquet

from bfcs_cli.errors import DataError
from bfcs_cli.readers.formats import read_matrix, read_strings
from bfcs_cli.readers.tables import frames

PLAIN = pd.DataFrame(np.arange(9).reshape(3, 3) + 0.5, columns=list("abc"))
NAMED = PLAIN.set_axis(list("xyz"))


@pytest.fixture(params=["pandas", "Arrow", "Parquet", "Feather"])
def stored(request, tmp_path, monkeypatch):
    """Turns a frame into an input that arrives in several batches."""
    monkeypatch.setattr(frames, "_BATCH_CELLS", 6)

    def store(frame):
        table, path = pa.Table.from_pandas(frame), tmp_path / "table"
        if request.param == "Parquet":
            parquet.write_table(table, path)
        elif request.param == "Feather":
            feather.write_feather(table, path, chunksize=2)
        return {"pandas": frame, "Arrow": table}.get(request.param, path)

    return store


def levels(**columns):
    return pd.MultiIndex.from_frame(pd.DataFrame(columns))


@pytest.mark.parametrize(
    "index",
    [
        pd.RangeIndex(101, 104, name="mouse"),
        pd.RangeIndex(3, name="mouse"),
        pd.RangeIndex(30, 0, -10),
        pd.Index([2**53 + 1, 2**53 + 3, 7], dtype="Int64", name="barcode"),
    ],
)
def test_an_index_of_numbers_names_the_rows(stored, index):
    assert_holds(read_matrix(stored(PLAIN.set_axis(index))), PLAIN.set_axis(index.astype(str)))


def test_row_numbers_are_no_names(stored):
    assert read_matrix(stored(PLAIN)).rows.names is None
    sliced = NAMED.reset_index(names="gene")[1:]
    assert_holds(read_matrix(stored(sliced)), NAMED[1:])


def test_a_factor_stays_one_behind_an_index_of_numbers(stored):
    frame = PLAIN.astype({"b": "category"}).set_axis(pd.RangeIndex(5, 8, name="mouse"))
    table = read_strings(stored(frame))
    assert [table.header[column] for column in table.table.categorical] == ["b"]


def test_no_level_of_an_index_holds_values(stored):
    frame = PLAIN.set_axis(levels(mouse=list("xyz"), cage=[5, 6, 7]))
    assert_holds(read_matrix(stored(frame)), NAMED)


def test_levels_that_group_the_names(stored):
    placed = PLAIN.set_axis(levels(chrom=[1, 1, 2], pos=[5, 6, 7], snp=list("xyz")))
    matrix = genotypes_in(stored(placed))
    assert_holds(matrix, NAMED)
    assert matrix.sites["samples-in-columns"].start.tolist() == [5, 6, 7]
    related = read_matrix(stored(PLAIN.set_axis(levels(FID="f", IID=list("xyz")))))
    assert related.rows.spellings == [list("xyz"), ["f_x", "f_y", "f_z"]]


def test_titles_of_several_levels(stored):
    frame = NAMED.set_axis(levels(tissue="liver", sample=list("abc")), axis=1)
    assert_holds(read_matrix(stored(frame)), NAMED)


@pytest.mark.parametrize("metadata", [{}, {"pandas": "[]"}, {"pandas": '{"index_columns": 1}'}])
def test_an_index_that_lost_its_metadata_is_no_gene(metadata):
    filtered = NAMED.reset_index(names="gene").set_axis([0, 2, 7])
    table = pa.Table.from_pandas(filtered).replace_schema_metadata(metadata)
    assert_holds(read_matrix(table), NAMED)


def test_bounds_that_outlived_a_filter_are_ignored():
    table = pa.Table.from_pandas(PLAIN.set_axis(pd.RangeIndex(5, 8, name="mouse")))
    assert read_matrix(table.slice(1)).rows.names is None


def test_parquet_checksums_are_checked(tmp_path):
    content = NAMED.to_parquet(compression=None, write_page_checksum=True)
    spoilt = content.replace(np.float64(4.5).tobytes(), np.float64(9).tobytes())
    with pytest.raises(DataError, match="damaged"):
        read_matrix(written(tmp_path, spoilt))


def test_a_feather_file_with_any_byte_altered_is_read_or_refused(tmp_path):
    path, refused = tmp_path / "e.feather", 0
    feather.write_feather(pa.table({"id": list("xyz"), "a": [0.5, 1, 2]}), path, "uncompressed")
    content = path.read_bytes()
    for at in range(8, len(content)):
        path.write_bytes(content[:at] + bytes([content[at] ^ 2]) + content[at + 1 :])
        try:
            read_matrix(path)
        except DataError:
            refused += 1
    assert refused
