import json
from dataclasses import replace

import numpy as np
import pytest
from click.testing import CliRunner

from bfcs_cli.commands.controls import controls as command
from bfcs_cli.errors import UsageError
from bfcs_cli.evaluation import altered_studies as altered
from bfcs_cli.evaluation import controls
from bfcs_cli.methods.anchors import default_window
from bfcs_cli.pipeline.reading import load_study
from bfcs_cli.settings import Inputs, Preparation
from bfcs_cli.simulation.design import Design
from bfcs_cli.simulation.files import write_simulation
from bfcs_cli.simulation.network import simulate

WINDOW = 25_000
DESIGN = Design(genes=400, markers=800, samples=120, linkage="cross", cis_effects=(1, 3), hubs=5)
FILES = ("markers", "expr", "marker_pos", "gene_pos")


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("study")
    write_simulation(simulate(DESIGN), folder)
    values = np.random.default_rng(0).normal(size=(120, 2))
    rows = [f"s{i + 1:03},{a},{b}" for i, (a, b) in enumerate(values)]
    (folder / "covariates.csv").write_text("\n".join(["id,age,weight", *rows]))
    return folder


@pytest.fixture(scope="module")
def study(folder):
    files = {name: folder / f"{name}.csv" for name in (*FILES, "covariates")}
    return load_study(Inputs(**files), Preparation())


def test_each_gene_is_moved_once_to_another_chromosome(study):
    runs = list(altered.with_moved_genes(study, np.random.default_rng(0)))
    assert np.all(sum(moved for _, moved in runs) == 1)
    for changed, moved in runs:
        differs = changed.gene_positions.chromosome != study.gene_positions.chromosome
        assert np.array_equal(differs, moved)


def test_on_a_single_chromosome_genes_move_far(study):
    places = np.arange(400) * 1000.0
    positions = replace(study.gene_positions, chromosome=np.zeros(400, int), start=places)
    single = replace(study, gene_positions=positions)
    for changed, moved in altered.with_moved_genes(single, np.random.default_rng(0)):
        assert np.abs(changed.gene_positions.start - places)[moved].min() > 99_000


def test_a_caller_that_ignores_positions_keeps_all_its_calls_when_moved(study):
    def blind(_):
        return np.arange(399), np.arange(1, 400)

    assert controls.moved_genes(study, blind, range(2)).value == 1
    with pytest.raises(UsageError, match="--gene-pos"):
        controls.moved_genes(replace(study, gene_positions=None), blind, range(2))


def test_planting_changes_only_what_it_says(study):
    linkage = altered.local_linkage(study, WINDOW)
    planted = altered.with_planted_edges(study, linkage, np.random.default_rng(0))
    expr = planted.study.unit_genes
    same = np.isclose(expr, study.unit_genes).all(axis=1)
    assert np.array_equal(~same, planted.remade | planted.noisy)
    assert 0.2 < planted.remade.mean() < 0.35
    np.testing.assert_allclose(expr @ study.covariate_basis.T, 0, atol=1e-12)
    targets = np.flatnonzero(planted.regulator >= 0)
    regulators = planted.regulator[targets]
    assert np.abs(linkage.correlation[regulators]).min() > 0.55
    assert np.abs(np.sum(expr[regulators] * expr[targets], axis=1)).min() > 0.3
    reliability = np.sum(expr * study.unit_genes, axis=1)[planted.noisy]
    assert reliability == pytest.approx(1.16**-0.5, abs=0.02)


def test_planted_edges_are_counted_against_the_truth(study):
    linkage = altered.local_linkage(study, WINDOW)
    planted = altered.with_planted_edges(study, linkage, np.random.default_rng(3))
    clean = np.flatnonzero((planted.regulator >= 0) & ~planted.noisy[planted.regulator])
    untouched = np.flatnonzero(~planted.remade)[:5]
    regulators = np.r_[planted.regulator[clean], clean[::-1], clean[:5]]
    found = controls.planted_edges(
        study, lambda _: (regulators, np.r_[clean, clean, untouched]), [3], WINDOW
    )
    assert [share.value for share in found] == [0.5, 1, 0]


def test_leaving_out_a_sample_equals_reading_the_files_without_it(study, folder, tmp_path):
    lines = (folder / "covariates.csv").read_text().splitlines()
    (tmp_path / "fewer.csv").write_text("\n".join(lines[:8] + lines[9:]))
    files = {name: folder / f"{name}.csv" for name in FILES}
    read = load_study(Inputs(**files, covariates=tmp_path / "fewer.csv"), Preparation())
    made = altered.without_sample(study, 7)
    assert made.samples == read.samples
    np.testing.assert_allclose(made.unit_genes, read.unit_genes, atol=1e-12)
    every = slice(None)
    np.testing.assert_allclose(made.unit_markers(every), read.unit_markers(every), atol=1e-12)


def test_the_interval_covers_the_truth_although_calls_come_in_clumps():
    rng = np.random.default_rng(0)
    shares = [
        controls.pooled((false, false + 400) for false in 20 * rng.poisson(5, 10))
        for _ in range(400)
    ]
    assert 0.9 < np.mean([share.low < 0.2 < share.high for share in shares]) < 0.99
    assert controls.pooled([(0, 50), (0, 50)]).high == pytest.approx(0.0369, abs=1e-4)


@pytest.mark.parametrize(("fdr", "count"), [(0.001, 0), (0.1, 2), (0.25, 3), (0.9, 4)])
def test_calls_stop_where_the_mean_error_passes_the_level(fdr, count):
    assert len(controls.calls_at(np.array([[0.99, 0.9], [0.4, 0.1]]), fdr)[0]) == count


def test_the_command_reports_every_control(folder):
    files = [f"--{name.replace('_', '-')}={folder / name}.csv" for name in FILES]
    outcome = CliRunner().invoke(command, [*files, "--cis-window=25kb", "--seeds=2", "--json"])
    shares = json.loads(outcome.stdout)
    assert shares["moved_share"]["value"] < 0.3 < shares["planted_clean_recall"]["value"]
    assert shares["stability_kept"]["low"] < shares["stability_kept"]["value"] <= 1


def test_edges_are_planted_within_the_window_that_the_model_chooses(folder):
    files = [f"--{name.replace('_', '-')}={folder / name}.csv" for name in FILES]
    study = load_study(Inputs(**{name: folder / f"{name}.csv" for name in FILES}), Preparation())
    chosen, stated = (
        CliRunner().invoke(command, [*files, *window, "--control=planted", "--seeds=2", "--json"])
        for window in ([], [f"--cis-window={default_window(study)}"])
    )
    assert json.loads(chosen.stdout) == json.loads(stated.stdout)
