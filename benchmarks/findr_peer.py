"""Findr (Wang and Michoel 2017) as a peer, through its Python wrapper: pip install findr."""

import time
from pathlib import Path
from typing import NamedTuple

import numpy as np

from bfcs_cli.support.arrays import Array, Singles

SCORES = ("pij_gassist", "pij_gassist_trad")
ERRORS_ONLY = 3


class FindrResult(NamedTuple):
    probability: Singles  # regulators × targets
    seconds: float  # of the library call alone


def run_findr(
    library: Path, best_genotypes: Array, expr: Array, score: str = SCORES[0], jobs: int = 1
) -> FindrResult:
    """Row i of `best_genotypes` is the marker of row i of `expr`; both are features × samples.

    With fewer markers than genes, only the first genes are regulators.
    """
    import findr

    peer = findr.lib(path=str(library), loglv=ERRORS_ONLY, rs=1, nth=jobs)
    # Findr wants the classes of a genotype numbered from 0.
    classes = np.unique(np.rint(best_genotypes), return_inverse=True)[1]
    genotypes = classes.reshape(best_genotypes.shape).astype(np.uint8)
    targets = np.array(expr, np.float32, order="C")
    regulators = targets[: len(genotypes)].copy()
    start = time.perf_counter()
    result = getattr(peer, score)(genotypes, regulators, targets, nodiag=True, autotype=False)
    seconds = time.perf_counter() - start
    if result["ret"] != 0:
        raise RuntimeError(f"Findr's {score} failed with code {result['ret']}.")
    return FindrResult(result["p"], seconds)
