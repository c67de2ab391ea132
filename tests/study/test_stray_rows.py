"""Rows, columns and whole tables that are not what a run expects are named as such."""

import pytest
from input_files import load, tables, written

from bfcs_cli.errors import DataError

MARKERS, EXPR = tables()


def joined(frame):
    return frame[:3].to_csv() + frame[3:].to_csv()


def test_covariates_among_the_genes_or_markers(caplog):
    load(MARKERS.T.assign(plate=[1, 2] * 12), EXPR.T.assign(Age=range(30, 54)))
    assert "plate will be used like any marker" in caplog.text
    assert "Age will be used like any gene" in caplog.text


def test_a_second_header_of_numbers(tmp_path, caplog):
    markers, expr = (frame.set_axis(range(101, 125), axis=1) for frame in (MARKERS, EXPR))
    load(markers, written(tmp_path, joined(expr)))
    assert "a row is called 'gene', as the header is" in caplog.text


def test_a_second_header_of_words(tmp_path):
    with pytest.raises(DataError, match=r"line 5.*the header again"):
        load(MARKERS, written(tmp_path, joined(EXPR)))


def test_genotypes_in_words(tmp_path):
    words = MARKERS.map(["Col", "Het", "Ler"].__getitem__)
    with pytest.raises(DataError, match="Genotypes in words must be recoded"):
        load(written(tmp_path, words), EXPR)


def test_a_table_with_one_value_a_line(tmp_path):
    long = EXPR.rename_axis(columns="sample").stack().rename("value")
    with pytest.raises(DataError, match="one value a line"):
        load(MARKERS, written(tmp_path, long))
