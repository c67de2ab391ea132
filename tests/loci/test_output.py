"""`--loci` by every route."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from helpers import bfcs
from loci_data import DIRECT, MEDIATOR, as_files, cross, hotspots
from report_data import data_of

import bfcs_cli
from bfcs_cli.report.page import loci as page_loci

COLUMNS = "locus chrom start end marker linked_genes candidate probability targets interval_genes"


@pytest.fixture
def inputs(here):
    return as_files(Path(), *hotspots(), {MEDIATOR: "=A1"})


def run(*arguments):
    outcome = bfcs(*arguments)
    assert outcome.code == 0, outcome.stderr
    return outcome


def test_the_table_and_the_last_lines(inputs):
    said = run("run", *inputs, "--prior=learned", "--no-matrix", "--loci=l.tsv").stderr
    table = pd.read_table("l.tsv")
    assert list(table) == COLUMNS.split()
    assert table.groupby("locus").probability.sum().tolist() == pytest.approx([1] * 3)
    top = table.groupby("locus").head(1)
    assert top.candidate.tolist() == ["'=A1", "(unmeasured)", "(unmeasured)"]
    assert (top.chrom.tolist(), top.linked_genes.tolist()) == ([1, 2, 3], [13, 14, 13])
    assert table.start.dtype == np.int64 and (table.candidate == "(unmeasured)").sum() == 3
    assert top.interval_genes.iloc[2].split(";")[0] == "g100"
    assert "Best candidate: =A1" in said
    assert "Best candidate: (unmeasured), 1.00. Genes there: g100, " in said


def test_a_hub_that_its_locus_does_not_back_is_named_in_the_log_and_the_report(inputs):
    options = (
        *inputs,
        "--no-matrix",
        "--report=r.html",
        "--edges=e.tsv",
        "--min-prob=0",
        "--prior=learned",
    )
    said = run("run", *options, f"--regulators==A1,g{DIRECT},g150").stderr
    # All three have every edge. The first is its locus's cause, and the last lies at no locus.
    dispute = f"g{DIRECT} has 159 edges, but locus 3 gives it a probability below 0.01."
    assert "The edges and the loci disagree" in said and dispute in said
    assert said.count("edges, but locus") == 1
    data = data_of(Path("r.html").read_text())
    names = [data["genes"]["name"][gene] for gene in data["mainRegulators"]]
    marked = dict(zip(names, data["disputes"], strict=True))
    assert marked == {"=A1": "", f"g{DIRECT}": dispute, "g150": ""}
    assert "disagree" not in run("run", *options, f"--regulators=g{DIRECT}", "--top=9").stderr


def test_every_route_gives_the_same_bytes(inputs):
    options = *inputs, "--prior=learned", "--seed=3"
    run("run", *options, "--jobs=1", "--out=m.parquet", "--loci=first.parquet")
    run("run", *options, "--jobs=3", "--no-matrix", "--targets=g1,g2", "--loci=jobs.parquet")
    run("export", "m.parquet", "--loci=export.parquet")
    for shard in ("1/2", "2/2"):
        run("run", *options, "--work-dir=w", "--shard", shard)
    run("merge", "w", "--no-matrix", "--loci=merge.parquet")
    run("run", *options, "--work-dir=w", "--no-matrix", "--loci=resume.parquet")
    for route in ("jobs", "export", "merge", "resume"):
        assert Path(f"{route}.parquet").read_bytes() == Path("first.parquet").read_bytes()
    files = dict(zip(("markers", "expr", "marker_pos", "gene_pos"), inputs[1::2], strict=True))
    for network in (bfcs_cli.load("m.parquet"), bfcs_cli.infer(**files, prior="learned", seed=3)):
        assert network.loci().to_pandas().equals(pd.read_parquet("first.parquet"))


def test_a_run_without_loci_does_not_look_for_them(inputs):
    run("run", *inputs, "--prior=learned", "--edges=e.tsv", "--summary=s.json")
    run("run", *inputs, "--loci=l.tsv", "--summary=l.json")
    phases = (json.loads(Path(name).read_text())["seconds"] for name in ("s.json", "l.json"))
    assert ["finding-loci" in each for each in phases] == [False, True]


def test_loci_need_positions(inputs, here):
    before = set(here.iterdir())
    outcome = bfcs("run", *inputs[:6], "--loci=l.tsv")
    assert (outcome.code, "Give --marker-pos and --gene-pos" in outcome.stderr) == (2, True)
    assert set(here.iterdir()) == before
    run("run", *inputs[:4], "--report=r.html")
    assert "This page has no loci. Loci need the positions" in Path("r.html").read_text()
    with pytest.raises(bfcs_cli.UsageError, match="`marker_pos`"):
        bfcs_cli.load("bfcs-matrix.parquet").loci()


@pytest.mark.parametrize("is_changed", [False, True])
def test_without_its_input_files_a_report_says_why_it_has_no_loci(inputs, is_changed):
    run("run", *inputs, "--out=m.parquet", "--work-dir=w")
    assert "export with --loci" in run("export", "m.parquet", "--report=r.html").stderr
    expr = Path("expr.csv")
    expr.write_bytes(expr.read_bytes().replace(b",0.1", b",0.2")) if is_changed else expr.unlink()
    reason = "expr.csv has changed" if is_changed else "expr.csv is not there"
    assert reason in run("merge", "w", "--report=r.html").stderr
    page = Path("r.html").read_text()
    assert reason in page and data_of(page)["loci"] is None and data_of(page)["edges"]["target"]
    outcome = bfcs("export", "m.parquet", "--loci=l.tsv")
    assert (outcome.code, reason in outcome.stderr, Path("l.tsv").exists()) == (1, True, False)


@pytest.mark.parametrize("samples", [5, 200])
def test_noise_gives_an_empty_table(here, samples):
    inputs = as_files(here, *cross(np.random.default_rng(0), samples))
    said = run("run", *inputs, "--no-matrix", "--loci=l.tsv", "--report=r.html").stderr
    assert Path("l.tsv").read_text().split() == COLUMNS.split()
    assert "No locus has more" in said and "No locus with many" in Path("r.html").read_text()


def test_a_full_page_leaves_out_the_smallest_loci(inputs, monkeypatch):
    monkeypatch.setattr(page_loci, "ROOM", 12_000)
    run("run", *inputs, "--no-matrix", "--report=r.html")
    page = Path("r.html").read_text()
    assert [locus["number"] for locus in data_of(page)["loci"]["shown"]] == [2]
    assert "room for the largest 1;" in page


def test_the_known_genes_of_the_brem_cross_lie_in_loci(shared):
    folder = shared / "data" / "yeast"
    files = {name: folder / f"{name}.csv" for name in ("markers", "expr", "marker_pos", "gene_pos")}
    loci = bfcs_cli.infer(**files, regulators=["AMN1"], anchor="best").loci().to_pandas()
    known = {"AMN1", "GPA1", "HAP1", "MKT1", "IRA2", "MATALPHA1", "LEU2", "URA3"}
    loci = loci.dropna(subset="interval_genes")
    holding = loci[[bool(known & {*genes.split(";")}) for genes in loci.interval_genes]]
    assert len(holding) >= 7 and (holding.end - holding.start).median() <= 150_000


def test_the_example_cross_has_the_loci_that_its_readme_names():
    folder = Path(__file__).parents[2] / "data" / "cross"
    files = {name: folder / f"{name}.csv" for name in ("markers", "expr", "marker_pos", "gene_pos")}
    top = bfcs_cli.infer(**files, prior="learned").loci().to_pandas().groupby("locus").head(1)
    assert top.candidate.tolist() == ["(unmeasured)", "g070", "g067"]
    assert top.marker.iloc[0] == "m072"


def test_traits_leave_the_loci_as_they_are(inputs):
    samples = pd.read_csv(inputs[inputs.index("--expr") + 1], index_col=0).columns
    pd.DataFrame({"growth": np.sin(np.arange(len(samples)))}, samples).to_csv("t.csv")
    run("run", *inputs, "--no-matrix", "--loci=plain.tsv")
    run("run", *inputs, "--no-matrix", "--loci=l.tsv", "--traits=t.csv", "--report=r.html")
    assert Path("l.tsv").read_bytes() == Path("plain.tsv").read_bytes()


def test_export_leaves_a_passed_self_check_to_the_run(inputs):
    assert "Self-check" in run("run", *inputs, "--prior=learned", "--out=p.parquet").stderr
    assert "Self-check" not in run("export", "p.parquet", "--edges=e.tsv", "--fdr=0.2").stderr
    assert "self_check" in json.loads(Path("e.tsv.json").read_text())["model"]["details"]
