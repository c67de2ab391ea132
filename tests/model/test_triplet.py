import math

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from bfcs_cli import DataError, UsageError, posterior
from bfcs_cli.model.priors import NAMED_PRIORS, prior_weights
from bfcs_cli.model.triplet import ceiling, constants, log_bayes_factors, triplet_score

correlations = st.floats(-1, 1)


def test_matches_the_authors_package(shared):
    table = pd.read_csv(shared / "reference/triplets.tsv", sep="\t")
    assert len(table) == 200
    for _, row in table.iterrows():
        triplet = row.r12, row.r13, row.r23, row.n
        expected = row.filter(like="log_bf").to_numpy()
        np.testing.assert_allclose(log_bayes_factors(*triplet), expected, rtol=0, atol=1e-9)
        for prior in ("dmag", "dag"):
            assert posterior(*triplet, prior)[6] == pytest.approx(row[f"p_m6_{prior}"], abs=1e-9)


def test_factors_equal_the_formulas_without_logarithms():
    a, b, c, n = 0.5, -0.2, 0.3, 12
    ua, ub, uc, d = 1 - a * a, 1 - b * b, 1 - c * c, 1 + 2 * a * b * c - a * a - b * b - c * c
    h, f = 8, 7
    g = math.gamma(h) * math.gamma(1.5) / math.gamma(h - 0.5)
    expected = [
        1,
        *(f / g * x ** (h - 0.5) for x in (ua, uc, ub)),
        *(g * (d / x) ** h for x in (ub * uc, ua * ub, ua * uc)),
        *(f * (d / x) ** h for x in (uc, ub, ua)),
        f * g * d**h,
    ]
    np.testing.assert_allclose(np.exp(log_bayes_factors(a, b, c, n)), expected, rtol=1e-12)


@given(
    correlations,
    correlations,
    correlations,
    st.integers(5, 10**12),
    st.sampled_from([*NAMED_PRIORS]),
)
def test_posterior_is_a_distribution_under_the_ceiling(a, c, partial, n, prior):
    b = np.clip(a * c + partial * math.sqrt((1 - a * a) * (1 - c * c)), -1, 1)
    probabilities = posterior(a, b, c, n, prior)
    assert probabilities.min() >= 0
    assert probabilities.sum() == pytest.approx(1)
    assert probabilities[6] <= ceiling(n, prior_weights(prior)) + 1e-3 * (n > 10**8) + 1e-6


def test_gamma_ratio_is_continuous_where_the_series_takes_over():
    exact = math.lgamma(1000) - math.lgamma(999.5) + math.lgamma(1.5)
    assert constants(1996).log_g == pytest.approx(exact, abs=5e-12)


def test_ceiling_of_the_yeast_study():
    assert round(ceiling(112, prior_weights("dmag")), 3) == 0.691


def test_copies_score_zero():
    weights = prior_weights("dmag")
    assert triplet_score([1, 0.5, 0.5], [0.5, -1, 0.5], [0.5, -0.5, 1], 50, weights).max() == 0


def test_posterior_broadcasts():
    assert posterior(np.full((3, 1), 0.5), [0.1, 0.2], 0.4, 100).shape == (3, 2, 11)


@pytest.mark.parametrize(
    "arguments",
    [(1.2, 0, 0, 10), (np.nan, 0, 0, 10), (0.9, -0.9, 0.9, 10), (0, 0, 0, 0), (0, 0, 0, 9, [1])],
)
def test_impossible_arguments_are_refused(arguments):
    with pytest.raises(UsageError):
        posterior(*arguments)


def test_prior_file_gives_its_weights(tmp_path):
    (tmp_path / "p.toml").write_text("\ufeffweights = [3, 2, 0, 2, 1, 1, 1.0, 3, 1, 1, 1]")
    assert prior_weights(tmp_path / "p.toml").tolist() == list(NAMED_PRIORS["dmag"])


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("weights = [1, 2]", "11 numbers"),
        (f"weights = {[1] * 10 + [-1]}", "-1 for M10"),
        ("weights = [nan, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1]", "nan for M0"),
        ("weights = [true, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1]", "True for M0"),
        (f"weights = {[0] * 11}", "above 0"),
        ("weight = 1", "needs the line"),
        ("weights = [", "not valid TOML"),
        ("format_version = 2", "newer format"),
    ],
)
def test_bad_prior_file_names_the_cause(tmp_path, text, cause):
    (tmp_path / "p.toml").write_text(text)
    with pytest.raises(DataError, match=f"p.toml.*{cause}"):
        prior_weights(tmp_path / "p.toml")


def test_misspelt_prior_gets_a_suggestion():
    with pytest.raises(UsageError, match="Did you mean dmag"):
        prior_weights("DMAG")
