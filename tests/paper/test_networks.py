import numpy as np
import pandas as pd
import pytest
from helpers import bfcs

# Mean and standard deviation of the Brier score of BFCS `dmag` over networks, by edges and samples.
SPREAD = {
    (51, 100): (0.015, 0.001),
    (51, 1000): (0.007, 0.001),
    (491, 100): (0.118, 0.016),
    (491, 1000): (0.321, 0.023),
}


@pytest.fixture(scope="module")
def out(tmp_path_factory):
    out = tmp_path_factory.mktemp("networks")
    outcome = bfcs("reproduce", "networks", "--quick", "--out", out, "--jobs", 1)
    assert outcome.code == 0, outcome.stderr
    return out


def table(out, name):
    keys = ["method", "edges", "samples"]
    return pd.read_csv(out / name, sep="\t").set_index(keys).sort_index()


def test_brier_scores_are_near_the_papers(out):
    found = table(out, "comparison.tsv")
    for setting, (mean, deviation) in SPREAD.items():
        assert found.brier["BFCS dmag", *setting] == pytest.approx(mean, abs=2 * deviation)
    for method in ("BFCS dag", "BFCS dmag"):
        np.testing.assert_allclose(found.brier[method], found.paper_brier[method], rtol=0.3)
    assert (found.brier["BFCS dmag"] < found.brier["BFCS dag"]).all()
    assert found.brier["Trigger", 491, 100] > 2 * found.brier["BFCS dmag", 491, 100]


def test_bfcs_outranks_trigger_and_sparse_networks_are_easier(out):
    found = table(out, "comparison.tsv")
    assert (found.aupr["BFCS dmag"] > found.aupr["Trigger"]).all()
    assert (found.auroc["BFCS dmag", 51] > found.auroc["Trigger", 51] + 0.1).all()
    assert (found.aupr.xs(51, level="edges") > found.aupr.xs(491, level="edges")).all()


def test_the_tables_hold_the_numbers_behind_the_figures(out):
    found, scores = table(out, "comparison.tsv"), table(out, "scores.tsv")
    np.testing.assert_allclose(scores.groupby(level=[0, 1, 2]).brier.mean(), found.brier, 1e-4)
    curves = table(out, "curves.tsv").groupby(level=[0, 1, 2])
    np.testing.assert_allclose(curves.true_positive_rate.mean(), found.auroc, atol=0.01)
    np.testing.assert_allclose(curves.precision.mean(), found.aupr, atol=0.01)
    assert {path.stem for path in out.glob("*.png")} == {"roc", "precision-recall", "brier"}


def test_a_setting_that_the_paper_lacks(tmp_path):
    own = "networks = 1\ngenes = 12\nedges = [9]\nsamples = [60]\ntrigger_anchor = 'best-cis'"
    (tmp_path / "own.toml").write_text(own)
    outcome = bfcs("reproduce", "networks", "--config", tmp_path / "own.toml", "--out", tmp_path)
    assert outcome.code == 0, outcome.stderr
    found = table(tmp_path, "comparison.tsv")
    assert found.paper_brier.isna().all() and found.brier.between(0, 1).all()
    assert table(tmp_path, "scores.tsv").trigger_seed["Trigger"].tolist() == [1, 2, 3]
