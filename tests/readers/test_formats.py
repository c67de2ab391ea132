"""Every format holds the same study."""

import gzip
import re
import subprocess

import h5py
import numpy as np
import pytest
from bgen import BgenWriter
from format_writers import (
    CROSSES,
    EXPRESSION,
    GENOTYPES,
    HAPMAP,
    Cohort,
    bgen,
    bimbam,
    genenetwork,
    h5ad,
    hapmap,
    ped,
    rqtl_csv,
    rqtl_csvr,
    rqtl_csvs,
    saved,
    tped,
)
from helpers import command_line
from input_files import genotypes_in, written
from numpy import nan
from numpy.testing import assert_allclose, assert_array_equal

from bfcs_cli.errors import DataError
from bfcs_cli.readers.formats import read_matrix

COHORT = Cohort.drawn()


@pytest.mark.parametrize("write", GENOTYPES)
def test_genotypes(write, tmp_path):
    for seed in range(6):
        COHORT.assert_read(write(tmp_path / f"g{seed}", COHORT, np.random.default_rng(seed)))


@pytest.mark.parametrize("write", EXPRESSION)
def test_expression(write, tmp_path):
    for seed in range(6):
        path = write(tmp_path / f"e{seed}", COHORT, np.random.default_rng(seed))
        COHORT.assert_read(COHORT.calls, path)


@pytest.mark.parametrize("write", CROSSES)
def test_one_file_as_both_inputs(write, tmp_path):
    path = write(tmp_path / "cross", COHORT, np.random.default_rng(0))
    COHORT.assert_read(path, path)


def test_bimbam_keeps_its_first_marker(tmp_path):
    for seed in range(8):
        path = bimbam(tmp_path / "g", COHORT, np.random.default_rng(seed))
        COHORT.assert_read(path, match_samples="order")


def test_a_bad_cell_does_not_make_a_marker_a_header(tmp_path):
    path = bimbam(tmp_path / "g", COHORT, np.random.default_rng(0))
    path.write_text(path.read_text().replace("2", "two", 1))
    with pytest.raises(DataError, match=r"line 1 \(m0\), column 6: 'two"):
        genotypes_in(path)


@pytest.mark.parametrize("write", [hapmap, genenetwork, rqtl_csv, rqtl_csvr, rqtl_csvs])
def test_a_delimiter_ends_each_line(write, tmp_path):
    cohort = Cohort.drawn(samples=60, markers=60)
    path = write(tmp_path / "g", cohort, np.random.default_rng(0))
    mark = "," if path.suffix == ".csv" else "\t"
    path.write_text(path.read_text().replace("\n", mark + "\n"))
    cohort.assert_read(path)
    path.write_text(path.read_text()[:-1] + "A")
    with pytest.raises(DataError, match="The row may be shifted"):
        genotypes_in(path)


@pytest.mark.parametrize("above", ["Liver study" + "," * 7, "pathway" + ",a" * 7])
def test_a_line_above_the_header_does_not_turn_a_table(above, tmp_path):
    text = f"{above}\n{COHORT.expr.T.to_csv(index_label='ID')}"
    COHORT.assert_read(COHORT.calls, written(tmp_path, text))


def test_a_ped_file_in_quotes(tmp_path):
    path = ped(tmp_path / "g", COHORT, np.random.default_rng(0))
    path.write_text(re.sub(r"\S+", r'"\g<0>"', path.read_text()))
    COHORT.assert_read(path)


@pytest.mark.parametrize("genetic", [False, True])
def test_bimbam_with_its_annotation(genetic, tmp_path):
    rows = [[n, pos, chrom, *[pos / 1e6] * genetic] for n, chrom, pos in COHORT.places.itertuples()]
    study = COHORT.assert_read(
        bimbam(tmp_path / "g", COHORT, np.random.default_rng(0)),
        match_samples="order",
        marker_pos=saved(tmp_path / "snps", ".txt", rows, ", "),
    )
    assert study.markers.positions.start.tolist() == COHORT.places.pos.tolist()
    assert study.chromosomes == ["1", "2"]


@pytest.mark.parametrize(
    ("alleles", "calls", "values"),
    [
        ("+/-", "+ 0 - N", [0, 1, 2, nan]),
        ("+/-", "++ +- -- NN", [0, 1, 2, nan]),
        ("A/-", "-- A- AA NN", [0, 1, 2, nan]),
        ("D/I", "DD DI II NN", [0, 1, 2, nan]),
        ("A/G", "AA AN GG --", [0, nan, 2, nan]),
        ("A/G/T", "AA AG GG GG", [0, 1, 2, 2]),
        ("A/G", "AA AG GT GG", [nan] * 4),
    ],
)
def test_hapmap_calls(alleles, calls, values, tmp_path):
    rows = [[*HAPMAP, *"abcd"], ["m", alleles, 1, 5, "+", *["NA"] * 6, *calls.split()]]
    matrix = genotypes_in(saved(tmp_path / "g", ".txt", rows, "\t"))
    assert_array_equal(matrix.to_array(), [values])
    assert list(matrix.reading.skipped.values()) == [["m"]] * int(np.isnan(values).all())


@pytest.mark.parametrize(("write", "companion"), [(ped, ".map"), (tped, ".tfam")])
def test_plink_text_and_its_companion(write, companion, tmp_path):
    path = write(tmp_path / "g", COHORT, np.random.default_rng(2))
    other = path.with_suffix(companion)
    COHORT.assert_read(other)
    COHORT.assert_read(tmp_path / "g")
    other.write_text(other.read_text().partition("\n")[2])
    with pytest.raises(DataError, match=r"line 1: \d+ alleles, where the"):
        genotypes_in(path)
    other.unlink()
    with pytest.raises(DataError, match=rf"is read if its \{companion} file lies beside it"):
        genotypes_in(path)


@pytest.mark.parametrize(
    ("alleles", "ploidy", "phased", "chances", "dosages"),
    [
        ("AC", 2, False, [[0.2, 0.3, 0.5], [1, 0, 0]], [1.3, 0]),
        ("AC", 2, True, [[0.2, 0.8, 1, 0], [0, 1, 0, 1]], [0.8, 2]),
        ("AC", np.uint8([1, 2]), False, [[0.25, 0.75, nan], [0, 1, 0]], [1.5, 1]),
        ("ACG", 2, False, [[0, 0, 0, 1, 0, 0], [0, 0, 0.5, 0, 0.5, 0]], [1, 2]),
    ],
)
def test_bgen_dosages(alleles, ploidy, phased, chances, dosages, tmp_path):
    with BgenWriter(tmp_path / "g.bgen", 2, ["a", "b"]) as writer:
        writer.add_variant("v", "rs1", "X", 5, list(alleles), np.array(chances), ploidy, phased, 16)
    assert_allclose(genotypes_in(tmp_path / "g.bgen").to_array(), [dosages], atol=1e-4)


def test_bgen_cut_anywhere(tmp_path):
    whole = bgen(tmp_path / "g", COHORT.part(slice(2), slice(3)), None, named=True).read_bytes()
    for size in range(20, len(whole)):
        with pytest.raises(DataError, match="cut short"):
            genotypes_in(written(tmp_path, whole[:size], "cut.bgen"))


def test_a_sample_file_of_another_cohort(tmp_path):
    path = bgen(tmp_path / "g", COHORT, None, named=False)
    path.with_suffix(".sample").write_text("ID_1 ID_2 missing\n0 0 0\na a 0\n")
    with pytest.raises(DataError, match="holds 24"):
        genotypes_in(path)


def test_pseudobulk_is_paired_by_its_donors(tmp_path):
    path = h5ad(tmp_path / "e", COHORT, np.random.default_rng(0))
    with h5py.File(path, "r+") as root:
        root.move("X", "layers/sum")
        root.move("obs/_index", "obs/donor/categories")
        root["obs/donor/codes"], root["obs"].attrs["column-order"] = range(24), ["donor"]
        root["obs/_index"] = [f"{name}_monocytes" for name in COHORT.samples]
    COHORT.assert_read(COHORT.calls, path)
    with h5py.File(path, "r+") as root:
        root["obs/_index"][:] = [f"AAACCTGAGCGTAGTG-{n}" for n in range(24)]
    with pytest.raises(DataError, match="seem to be single cells"):
        COHORT.assert_read(COHORT.calls, path)


@pytest.mark.parametrize("sparse", [True, False])
def test_an_atlas_is_refused_before_its_values_are_read(sparse, tmp_path):
    shape = 50_000, 50_000
    with h5py.File(tmp_path / "e.h5ad", "w") as root:
        for key in ("obs", "var"):
            root[f"{key}/n"], root[key].attrs["_index"] = np.arange(50_000), "n"
        if sparse:
            root["X/data"], root["X"].attrs["shape"] = [1], shape
        else:
            root.create_dataset("X", shape, "f4", chunks=True)
    with pytest.raises(DataError, match="mostly of zeros" if sparse else "which is the limit"):
        read_matrix(tmp_path / "e.h5ad")


@pytest.mark.parametrize(
    ("name", "content", "advice"),
    [
        ("g.gen", "1 rs1 5 A C" + " 0 0.1 0.9" * 8, r"plink2 --gen \S+g.gen ref-last"),
        ("g.haps", "1 rs1 5 A C" + " 0 1" * 8, "plink2 --haps"),
        ("g.geno", "0120120129120\n" * 3, "convertf"),
        ("g.raw", "data type f2 intercross\n9 2 1\n", "qtl::read.cross"),
        ("g.strct_in", "m1 m2\n-1 5\na 1 1 2 1 2\n", "STRUCTURE"),
        ("g.gds", "COREARRAYx0A", "seqGDS2VCF"),
        ("g.rds", gzip.compress(b"X\n\0\0\0\3", mtime=0), "write.csv"),
        ("g.mtx", "%%MatrixMarket matrix\n1 1 1\n", "Matrix Market"),
    ],
)
def test_other_formats_are_named(name, content, advice, tmp_path):
    with pytest.raises(DataError, match=advice):
        genotypes_in(written(tmp_path, content, name))


def with_names(path, genes):
    with h5py.File(path, "w") as root:
        root["X"] = np.arange(3.0 * len(genes)).reshape(3, -1)
        for key, names in (("obs", ["a", "b", "c"]), ("var", genes)):
            root[f"{key}/n"], root[key].attrs["_index"] = names, "n"
    return path


def test_a_zeroed_part_among_the_names_of_anndata(tmp_path):
    """In a process of its own, as nothing could interrupt HDF5's loop."""
    genes = [f"gene{n}" * (1 + n % 7) for n in range(3000)]
    path = with_names(tmp_path / "e.h5ad", genes)
    assert read_matrix(path).columns.names == genes
    content = path.read_bytes()
    at = content.index(b"gene2500")
    path.write_bytes(content[:at] + bytes(512) + content[at + 512 :])
    command = command_line("run", "--markers", path, "--expr", path, "--dry-run")
    done = subprocess.run(command, capture_output=True, text=True, timeout=120)
    assert "e.h5ad: the file is damaged" in done.stderr


def test_a_gene_without_a_name_in_anndata(tmp_path):
    with pytest.raises(DataError, match="of its genes, number 2 has no name"):
        read_matrix(with_names(tmp_path / "e.h5ad", ["g", "", "h"]))
