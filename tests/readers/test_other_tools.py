"""Files as other tools write them."""

import pandas as pd
import pytest
from input_files import assert_holds, genotypes_in, load, tables, written

from bfcs_cli.pipeline.reading import select_genes

MARKERS, EXPR = tables()


@pytest.mark.parametrize("phenotypes", [["id"], ["id", "weight"], ["weight", "ID"]])
def test_a_rotated_cross(phenotypes, tmp_path):
    rows = [[p, "", "", *(EXPR.loc["g0"] if p == "weight" else EXPR.columns)] for p in phenotypes]
    rows += [
        [m, 1, at / 2, *map("AHB".__getitem__, MARKERS.loc[m])]
        for at, m in enumerate(MARKERS.index)
    ]
    matrix = genotypes_in(written(tmp_path, pd.DataFrame(rows).to_csv(header=False, index=False)))
    assert_holds(matrix, MARKERS)
    assert matrix.sites["samples-in-columns"].start.tolist() == [0, 0.5, 1, 1.5, 2, 2.5]


@pytest.mark.parametrize(
    "attributes",
    [
        'gene_id "{}"; level 2;',
        'gene_id "E1.5"; gene_name "{}";',
        "ID=gene:{};biotype=x",
        "Name={}",
    ],
)
@pytest.mark.parametrize("top", ["", "##gff-version 3\n#!genome-build test\n"])
def test_gene_annotations(attributes, top, tmp_path):
    lines = [
        f"1\tens\t{kind}\t{100 * at + shift}\t900\t.\t+\t.\t{attributes.format(gene)}\n"
        for at, gene in enumerate(EXPR.index)
        for kind, shift in (("gene", 1), ("exon", 9))
    ]
    study = load(MARKERS, EXPR, gene_pos=written(tmp_path, top + "".join(lines)))
    assert study.gene_positions.start.tolist() == list(range(1, 700, 100))
    exons = load(MARKERS, EXPR, gene_pos=written(tmp_path, top + "".join(lines[1::2])))
    assert exons.gene_positions.start.tolist() == list(range(9, 700, 100))


@pytest.mark.parametrize(
    "text",
    [
        '"x"\n"1" "g0"\n"2" "g3"\n',
        '"","x"\n"1","g0"\n"2","g3"\n',
        "tf\n7\tg0\n2\tg3\n",
        ",0\n0,g0\n1,g3\n",
        '"1" "g0"\n"2" "g3"\n',
    ],
)
def test_a_list_of_genes_with_row_numbers(text, tmp_path):
    rows = select_genes(load(MARKERS, EXPR), written(tmp_path, text), "--regulators")
    assert rows.tolist() == [0, 3]


def test_an_annotation_that_went_through_r(tmp_path):
    lines = [f'1\tx\tgene\t{n}e+06\t9e+06\t.\t+\t.\tgene_id "g{n - 1}";\t\n' for n in range(1, 8)]
    study = load(MARKERS, EXPR, gene_pos=written(tmp_path, "".join(lines)))
    assert study.gene_positions.start.tolist() == [n * 1e6 for n in range(1, 8)]
