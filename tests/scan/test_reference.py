"""Against values from the authors' R package and from the paper."""

import numpy as np
import pandas as pd
import pytest
from helpers import bfcs

PAPER_TOP_TEN = {
    **{"FMP39": 0.691, "DIA4": 0.691, "MRP4": 0.691, "MNP1": 0.691, "MRPS18": 0.690},
    **{"MTG2": 0.690, "YNL184C": 0.690, "YPL073C": 0.690, "MBA1": 0.690, "ACN9": 0.690},
}
PAPER_OTHERS = {
    **{"MDM35": 0.678, "CBP6": 0.683, "QRI5": 0.678, "RSM18": 0.672, "RSM7": 0.684},
    **{"MRPL11": 0.670, "MRPL25": 0.675, "DLD2": 0.660, "YPR126C": 0.634, "MSS116": 0.659},
}


def matrix_of(markers, expr, prior, folder):
    out = folder / "matrix.parquet"
    assert (
        bfcs("run", "--markers", markers, "--expr", expr, "--prior", prior, "--out", out).code == 0
    )
    return pd.read_parquet(out).set_index("regulator")


@pytest.fixture(scope="module")
def yeast(shared, tmp_path_factory):
    data = shared / "data/yeast"
    return matrix_of(data / "markers.csv", data / "expr.csv", "dmag", tmp_path_factory.mktemp("y"))


@pytest.mark.parametrize("prior", ["dmag", "dag"])
def test_small_matrix(shared, tmp_path, prior):
    reference = shared / "reference"
    found = matrix_of(
        reference / "small_markers.csv", reference / "small_expr.csv", prior, tmp_path
    )
    expected = pd.read_csv(reference / f"small_bfcs_{prior}.csv", index_col=0)
    np.testing.assert_allclose(found.loc[expected.index, expected.columns], expected, atol=1e-5)


def test_yeast_rows_and_the_papers_tables(shared, yeast):
    expected = pd.read_csv(shared / "reference/yeast_rows.tsv", sep="\t", index_col=0).T
    np.testing.assert_allclose(yeast.loc[expected.index, expected.columns], expected, atol=1e-5)

    nam9 = yeast.loc["NAM9"].astype(float)
    printed = PAPER_TOP_TEN | PAPER_OTHERS
    assert nam9[list(printed)].round(3).to_dict() == printed
    assert list(nam9.nlargest(10).index) == list(PAPER_TOP_TEN)
