"""How each method arrives at its number, beyond the posterior of one triplet."""

from dataclasses import dataclass, field
from typing import TYPE_CHECKING, cast

import numpy as np

from bfcs_cli.methods.protocol import NO_MARKER, Scanner
from bfcs_cli.model.priors import DEFAULT_PRIOR, LEARNED, prior_weights
from bfcs_cli.model.triplet import SCORED_MODELS
from bfcs_cli.report.explanation.evidence import Pair, Step
from bfcs_cli.report.explanation.triplets import correlations_at, partial_correlation
from bfcs_cli.support.arrays import Floats
from bfcs_cli.support.wording import counted, examples

if TYPE_CHECKING:
    from bfcs_cli.methods.learned.scanner import LearnedScanner
    from bfcs_cli.methods.trigger.method import TriggerScanner

_BORROWED = (
    "{} has no posterior over the eleven models. Those shown, and the markers' scores, are from "
    f"BFCS with the {DEFAULT_PRIOR} prior, for comparison only."
)


@dataclass(frozen=True)
class Account:
    marker: int  # NO_MARKER if the method names none
    weights: Floats  # for plain triplets
    fitted: tuple[Floats, Floats] | None = None  # the method's own weights and posteriors
    steps: list[Step] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)


def account_of(pair: Pair, scanner: Scanner, marker: int, probability: float) -> Account:
    model = scanner.description
    if model.prior == LEARNED:
        return _learned(pair, cast("LearnedScanner", scanner))
    if model.method == "trigger":
        return _trigger(pair, cast("TriggerScanner", scanner), probability)
    if model.method == "lcd":
        shown = "the regulator's closest match" if marker == NO_MARKER else "the first that does"
        rule = (
            "LCD gives 1 if some marker passes: the first three tests have p < "
            f"{model.details['level']}, and the fourth has not. The marker shown is {shown}."
        )
        return Account(marker, prior_weights(None), notes=[rule, _BORROWED.format("LCD")])
    return Account(marker, np.array(model.weights))


def _learned(pair: Pair, scanner: "LearnedScanner") -> Account:
    found = scanner.evidence(pair.study, pair.regulator, pair.target)
    scored = SCORED_MODELS[scanner.description.score or "mediation"]
    share = Step(" + ".join(f"M{m}" for m in scored), float(found.posteriors[scored].sum()))
    steps = [share, *(Step(*discount) for discount in found.discounts.items())]
    held = [examples(found.given)] if found.given else []
    held += [counted(found.hidden_factors, "hidden factor")] if found.hidden_factors else []
    notes = []
    if held:
        notes.append(
            f"The models' posteriors hold fixed the target's other causes: {'; '.join(held)}. "
            "The correlations and the markers' scores do not."
        )
    # The fitted weights take a linked marker for granted, so they cannot judge other markers.
    fitted = found.weights, found.posteriors
    return Account(
        found.marker, prior_weights(None), fitted, steps if found.discounts else [], notes
    )


def _trigger(pair: Pair, scanner: "TriggerScanner", probability: float) -> Account:
    from bfcs_cli.methods.trigger.method import LEAST_LINKAGE

    linkage = float(scanner.linkage[pair.regulator])
    steps = [Step("the marker is linked to the regulator", linkage)]
    notes = [_BORROWED.format("Trigger")]
    if linkage > LEAST_LINKAGE:
        rest = "it is linked to the target, and only through the regulator"
        steps.append(Step(rest, min(probability / linkage, 1.0)))
    else:
        notes.insert(0, f"Trigger gives 0 unless that linkage is above {LEAST_LINKAGE}.")
    return Account(int(scanner.markers[pair.regulator]), prior_weights(None), None, steps, notes)


def lcd_tests(pair: Pair, marker: int) -> list[Step]:
    from scipy.special import betainc

    a, b, c = correlations_at(pair, np.array([marker]))[:, 0].tolist()
    freedom = pair.study.effective_samples - 2
    tests = {
        "the marker is independent of the regulator": (a, freedom),
        "the regulator is independent of the target": (c, freedom),
        "the marker is independent of the target": (b, freedom),
        "the same, given the regulator": (partial_correlation(a, c, b) or 0.0, freedom - 1),
    }
    return [Step(text, float(betainc(df / 2, 0.5, 1 - r * r))) for text, (r, df) in tests.items()]
