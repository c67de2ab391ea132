"""A compiled function must do what Python does with the same source, or refuse it."""

from typing import NamedTuple

import numpy as np
import pytest

from bfcs_cli.kernels.compiler import Kernel


class Limits(NamedTuple):
    low: float
    high: np.float32
    is_doubled: bool


def loops(limits, rows, flags, out):
    seen, sums = 0, [0.0, 1.0]
    for row in range(len(rows) - 1, -1, -2):
        if flags[row]:
            continue
        for value in rows[row][1:]:
            if value > limits.high:
                break
            if value < limits.low:
                seen += value != -3
            else:
                sums = [sums[0] + value / 4, sums[1] - abs(value * 0.5)]
        out[row, 0] = 7 - seen
    while seen > 2:
        seen = seen // 2 + (1 << 2 >> seen % 3 & 1)
    for column, number in enumerate((seen, *sums)):
        if limits.is_doubled:
            number = number * 2
        out[0, column] = -number


@pytest.mark.parametrize("dtype", [np.int8, np.uint8, np.int32, np.float32, np.float64])
@pytest.mark.parametrize("is_doubled", [False, True])
def test_loops_and_branches_equal_python(dtype, is_doubled):
    rng = np.random.default_rng(0)
    rows, flags = rng.integers(-9, 9, (40, 12)).astype(dtype), rng.random(40) < 0.3
    limits, found, expected = Limits(0.5, np.float32(7), is_doubled), *np.zeros((2, 40, 3))
    Kernel(loops)(limits, rows, flags, found)
    loops(limits, rows, flags, expected)
    assert expected[0].all()
    np.testing.assert_array_equal(found, expected)


def from_the_end(values):
    values[0] = values[-1]


def with_and(values):
    values[0] = values[1] and values[2]


def changing_type(values):
    total = 0
    for value in values:
        total += value


def returning_early(values):
    if values[0] > 0:
        return 1
    return 0


def outliving_its_branch(values):
    if values[0] > 0:
        first = values[0]
    values[1] = first


@pytest.mark.parametrize(
    ("function", "error"),
    [
        (from_the_end, IndexError),
        (with_and, TypeError),
        (changing_type, TypeError),
        (returning_early, SyntaxError),
        (outliving_its_branch, NameError),
    ],
)
def test_what_would_differ_from_python_is_refused(function, error):
    with pytest.raises(error):
        Kernel(function)(np.ones(3))


def test_an_array_with_gaps_in_memory_is_refused():
    with pytest.raises(ValueError, match="C-ordered"):
        Kernel(loops)(np.ones(6)[::2])
