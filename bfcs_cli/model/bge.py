"""The BGe score (Geiger and Heckerman 2002; Kuipers, Moffa and Heckerman 2014) of one triplet.

The variables are 0 (marker), 1 (regulator) and 2 (target). The prior mean is 0.
"""

import math

import numpy as np

from bfcs_cli.support.arrays import Floats

ALPHA_MU, ALPHA_W = 1, 5
PRIOR_SCATTER = ALPHA_MU * (ALPHA_W - 4) / (ALPHA_MU + 1)  # T is this times the identity

# The parents of each variable in one DAG of each model's class, from M0 to M10.
DAGS: tuple[tuple[tuple[int, ...], ...], ...] = (
    ((), (0,), (0, 1)),
    ((), (), (0, 1)),
    ((1, 2), (), ()),
    ((), (0, 2), ()),
    ((), (2,), (0,)),
    ((), (0,), (0,)),
    ((), (0,), (1,)),
    ((), (), (1,)),
    ((), (), (0,)),
    ((), (0,), ()),
    ((), (), ()),
)


def mean_weight(n: int) -> float:
    """The factor of x̄x̄ᵀ in R."""
    return n * ALPHA_MU / (n + ALPHA_MU)


def freedom(size: int) -> int:
    """The α of a set of `size` variables."""
    return ALPHA_W - 3 + size


def log_constant(size: int, n: int) -> float:
    """The part of log p(Y) that does not depend on the data."""
    alpha = freedom(size)
    gammas = sum(
        math.lgamma((n + alpha - j) / 2) - math.lgamma((alpha - j) / 2) for j in range(size)
    )
    per_variable = math.log(ALPHA_MU / (n + ALPHA_MU)) - n * math.log(math.pi)
    return gammas + size / 2 * (per_variable + alpha * math.log(PRIOR_SCATTER))


def log_evidence(scatter: Floats, means: Floats, n: int) -> Floats:
    """Of M0…M10 along a new last axis, from centred scatter matrices (… × 3 × 3) and means."""
    outer = means[..., :, None] * means[..., None, :]
    r = PRIOR_SCATTER * np.eye(3) + scatter + mean_weight(n) * outer

    def log_p(variables: tuple[int, ...]) -> Floats:
        chosen = np.array(variables, int)
        log_det: Floats = np.linalg.slogdet(r[..., chosen[:, None], chosen]).logabsdet
        return log_constant(len(chosen), n) - (n + freedom(len(chosen))) / 2 * log_det

    scores = [
        sum(log_p((node, *parents)) - log_p(parents) for node, parents in enumerate(dag))
        for dag in DAGS
    ]
    return np.stack(scores, axis=-1)
