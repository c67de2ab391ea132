"""Wording and rules of thumb that the page and `bfcs explain` share."""

import math

CHANCE_LEVEL = 0.05


def clipped(text: str, most: int) -> str:
    """Long names often differ only at the end, so the middle goes."""
    if len(text) <= most:
        return text
    tail = most // 3
    return f"{text[: most - tail - 1]}…{text[-tail:]}"


def is_within_chance(correlation: float, samples: int, tries: int) -> bool:
    """Could the strongest of `tries` correlations between unrelated variables be this strong?"""
    # A normal approximation to the t test that holds far into the tail, without SciPy.
    squared_z = -max(samples - 2.5, 0) * math.log(max(1 - correlation**2, 1e-300))
    return tries * math.erfc(math.sqrt(squared_z / 2)) > CHANCE_LEVEL
