"""What a method may add to its probabilities reaches the user, by every route."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from helpers import bfcs

import bfcs_cli

OUTPUTS = "--no-matrix", "--edges=e.tsv", "--report=r.html", "--fdr=0.01"


@pytest.fixture(params=["run", "merge", "export"])
def outcome(request, saturated, here):
    if request.param == "run":
        return bfcs("run", *saturated, *OUTPUTS)
    if request.param == "export":
        bfcs("run", *saturated, "--out=m.parquet")
        return bfcs("export", "m.parquet", *OUTPUTS)
    for shard in ("1/2", "2/2"):
        bfcs("run", *saturated, "--work-dir=w", "--shard", shard)
    return bfcs("merge", "w", *OUTPUTS)


def test_edges_that_tie_at_one_are_ranked_by_their_odds(outcome):
    tied = pd.read_table("e.tsv").query("probability == 1").correlation
    assert len(tied) > 20
    assert np.all(np.diff(80 * tied.abs() + (tied > 0)) <= 1e-5)


def test_notes_reach_the_log_the_summary_and_the_report(outcome, request):
    summary = json.dumps(json.loads(Path("e.tsv.json").read_text())["model"])
    for text in ("A plain note.", "A grave note.", "These q-values are doubtful."):
        assert text in summary and text in Path("r.html").read_text()
    assert "Warning: A grave" in outcome.stderr and "Warning: These q-values" in outcome.stderr
    assert ("A plain note." in outcome.stderr) == (request.node.callspec.id != "export")


def test_python_gives_the_same_edges(saturated, here):
    bfcs("run", *saturated, "--no-matrix", "--edges=e.parquet")
    network = bfcs_cli.infer(saturated[1], saturated[3], method="saturated")
    assert network.edges().to_pandas().equals(pd.read_parquet("e.parquet"))
