"""Samples whose names differ between files are paired where only one reading exists."""

import numpy as np
import pandas as pd
import pytest
from input_files import correlations, load, tables, vcf_text, written

from bfcs_cli.errors import DataError
from bfcs_cli.study.record import describe

MARKERS, EXPR = tables()
EXPECTED = correlations(load(MARKERS, EXPR))
NUMBERS = np.random.default_rng(1).permutation(24) + 101


def named(frame, pattern):
    return frame.set_axis([pattern.format(number) for number in NUMBERS], axis=1)


def assert_expected(study):
    np.testing.assert_array_equal(correlations(study), EXPECTED)


@pytest.mark.parametrize("turned", [False, True])
@pytest.mark.parametrize(
    ("ours", "theirs"),
    [
        ("P{0}_P{0}", "P{0}"),
        ("0_P{0}", "P{0}"),
        ("p{0}", "P{0}"),
        ("P{0}", "bam/P{0}.sorted.bam"),
        ("GTEX-A{0}", "GTEX-A{0}-0226-SM-5GZ{0}"),
        ("GTEX-A{0}", "GTEX.A{0}.0226.SM.5GZ{0}"),
        ("P{0:05}", "P{0}"),
        ("{0}", "X{0}"),
        ("{0}", "{0}.0"),
        ("line-{0}", "line.{0}"),
    ],
)
def test_conventions_are_matched_and_told(ours, theirs, turned):
    markers, expr = named(MARKERS, ours).iloc[:, ::-1], named(EXPR, theirs)
    study = load(markers, expr.T.rename_axis("id") if turned else expr)
    assert_expected(study)
    assert study.samples == list(expr.columns)
    assert any(line.startswith("  matched 24 by ignoring") for line in describe(study.record))


def test_a_family_before_a_vcf_sample(tmp_path):
    calls = np.array(["0/0", "0/1", "1/1"])[MARKERS.to_numpy()]
    records = [f"m{at} C GT {' '.join(row)}" for at, row in enumerate(calls)]
    samples = [f"F{at % 3}_{name}" for at, name in enumerate(MARKERS.columns)]
    study = load(written(tmp_path, vcf_text(samples, records)), EXPR)
    assert_expected(study)
    assert "(F0_s0 = s0)" in "".join(describe(study.record))


def test_an_exception_among_equal_names_gets_a_warning(caplog):
    assert_expected(load(MARKERS.rename(columns={"s1": "a-1"}), EXPR.rename(columns={"s1": "a.1"})))
    assert "(a-1 = a.1)" in caplog.text


def test_two_aliquots_of_each_donor_are_not_chosen_between():
    expr = named(EXPR, "GTEX-A{0}-0226").join(named(EXPR, "GTEX-A{0}-0526"))
    with pytest.raises(DataError, match=r"look alike.*--sample-map"):
        load(named(MARKERS, "GTEX-A{0}"), expr)


def test_the_columns_that_r_numbered_change_no_order():
    markers = MARKERS.set_axis(NUMBERS - 100, axis=1)
    with pytest.raises(DataError, match="R puts an X"):
        load(markers, EXPR.set_axis([f"X{n}" for n in range(1, 25)], axis=1))


def test_an_unknown_convention_is_named():
    with pytest.raises(DataError, match="one is part of the other"):
        load(named(MARKERS, "P{0}"), named(EXPR, "P{0}_liver"))


def test_a_poor_share_of_pairs(caplog):
    names = [*EXPR.columns[:6], *(f"other{n}" for n in range(18))]
    load(MARKERS, EXPR.set_axis(names, axis=1))
    assert "Only 6 samples are in both" in caplog.text


def study_map():
    tissues = [
        pd.DataFrame({"rna": named(EXPR, f"{tissue}{{0}}").columns, "tissue": tissue})
        for tissue in ("lung", "liver", "skin")
    ]
    return pd.concat(tissues).assign(donor=[*MARKERS.columns] * 3, sex=[1, 2] * 36)


@pytest.mark.parametrize("header", [False, True])
@pytest.mark.parametrize(
    "columns", ["rna donor", "donor rna", "tissue donor sex rna", "rna tissue sex donor"]
)
def test_a_sample_map_for_a_whole_study(columns, header, tmp_path):
    path = written(tmp_path, study_map()[columns.split()].to_csv(index=False, header=header))
    study = load(MARKERS.iloc[:, ::-1], named(EXPR, "liver{0}"), sample_map=path)
    assert_expected(study)
    assert study.record["data"]["sample_map"]["read"] == 72


def test_a_sample_map_with_two_readings():
    table = study_map()
    both = named(EXPR, "liver{0}").join(named(EXPR, "lung{0}"))
    with pytest.raises(DataError, match="'s0' is paired with both"):
        load(MARKERS, both, sample_map=table)
    table["mother"] = np.roll(table["donor"], 1)
    with pytest.raises(DataError, match="could pair the samples"):
        load(MARKERS, named(EXPR, "liver{0}"), sample_map=table)
