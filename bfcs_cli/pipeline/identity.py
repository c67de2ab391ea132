"""What makes two runs the same analysis, so that one may continue the other's work."""

import hashlib
from typing import Any

from bfcs_cli.methods.registry import is_learned
from bfcs_cli.model.priors import LEARNED, prior_weights
from bfcs_cli.results.summary import options_of
from bfcs_cli.settings import DEFAULT_CIS_WINDOW, Analysis, Inputs, Model, Preparation
from bfcs_cli.study.types import Study
from bfcs_cli.support.arrays import Indices


def identity_of(
    analysis: Analysis, study: Study, regulators: Indices, targets: Indices
) -> dict[str, Any]:
    """By option: contents in place of paths, so that files may move.

    Defaults are left out, so that stating one, or a later release adding one, changes nothing.
    """
    options = options_of([analysis.inputs, analysis.preparation, analysis.model])
    for option, files in study.record["inputs"].items():
        options[option.removeprefix("--").replace("_", "-")] = [file["sha256"] for file in files]
    model = analysis.model
    options["prior"] = LEARNED if is_learned(model) else prior_weights(model.prior).tolist()
    for option, genes in (("regulators", regulators), ("targets", targets)):
        if len(genes) < len(study.genes):
            options[option] = hashlib.sha256(genes.astype("<i8").tobytes()).hexdigest()

    one_marker = is_learned(model) or model.method == "trigger"
    single = "best-cis" if study.has_positions else "best"
    default_model = Model(
        prior=prior_weights(None).tolist(),
        anchor=single if one_marker else "all",
        cis_window=DEFAULT_CIS_WINDOW,
        score="mediation",
    )
    defaults = options_of([Inputs(None, None), Preparation(), default_model])
    return {
        name: value for name, value in options.items() if value not in (None, defaults.get(name))
    }
