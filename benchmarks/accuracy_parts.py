"""What each part of the learned model earns: the yeast figures with that part switched off."""

from collections import Counter
from collections.abc import Iterator
from contextlib import nullcontext
from pathlib import Path
from unittest.mock import patch

import accuracy_real as real
import numpy as np
from accuracy_designs import YEAST_WINDOW
from accuracy_methods import OURS, methods

from bfcs_cli.evaluation import controls
from bfcs_cli.model.learned import (
    candidates,
    hidden_factors,
    neighbours,
    passengers,
    probability,
    relations,
    rivals,
    variables,
)
from bfcs_cli.study.types import Study

HEADER = ["Without", "Calls", "Most from", "False share", "Clean", "Noisy", "Moved", "Lift"]


def _no_competition(_: object, pairs: candidates.Candidates) -> rivals.Verdict:
    return rivals.Verdict(pairs.posterior, np.full((0, len(pairs.row)), rivals.NONE))


SWITCHES = {
    "(nothing)": nullcontext(),
    "hidden factors": patch.object(hidden_factors, "MOST_FACTORS", 0),
    "the target's own variant": patch.object(variables, "SURELY_LINKED", np.inf),
    "the check of local linkage": patch.object(
        candidates, "chance_odds", lambda given, _: np.zeros(len(given.a))
    ),
    "noise in the regulator": patch.multiple(relations, RELIABILITIES=[1] * 4, _SPREADS=[0] * 4),
    "the passenger check": patch.object(passengers, "passenger_odds", lambda *_: 0),
    "its look at excess linkage": patch.multiple(passengers, PER_EXCESS=0, PER_TRACKER=0.5),
    "its look at neighbouring anchors": patch.object(passengers, "BESIDE", np.inf),
    "its look at the targets' fellows": patch.object(passengers, "PER_FELLOW", 0),
    "rivals": patch.object(rivals, "compete", _no_competition),
    "the prior that rivals leave": patch.object(rivals, "with_lost_targets", lambda *p: p[-1]),
    "joining the two doubts": patch.object(probability, "JOINT_DOUBT", 0),
    "the doubt of neighbours": patch.object(neighbours, "shared_signal", lambda *p: 0 * p[-1]),
    "the association": patch.dict(probability.UNCONFIRMED, mediation=0),
}


def rows(study: Study, truths: Path, seeds: range) -> Iterator[list[object]]:
    """The moved genes, which take five runs a seed, use a third of the seeds."""
    method = methods([OURS], YEAST_WINDOW, None)[OURS]
    for name, switch in SWITCHES.items():
        with switch:
            regulators = method.calls(study)[0]
            planted = controls.planted_edges(study, method.calls, seeds, YEAST_WINDOW)
            moved = controls.moved_genes(study, method.calls, seeds[::3])
            *_, truth_row = real.truth_rows(study, truths, {OURS: method})
        most = ", ".join(study.genes[gene] for gene, _ in Counter(regulators).most_common(2))
        shares = (f"{share.value:.0%}" for share in (*planted, moved))
        yield [name, f"{len(regulators):,}", most, *shares, truth_row[3]]
