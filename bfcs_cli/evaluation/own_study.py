"""The controls on a user's files, and their printed form."""

import json
import logging
import math
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from dataclasses import asdict, replace

from bfcs_cli.evaluation import controls
from bfcs_cli.evaluation.controls import Share
from bfcs_cli.execution.progress import Progress
from bfcs_cli.methods.anchors import default_window
from bfcs_cli.methods.registry import entry_of
from bfcs_cli.pipeline.reading import read_study
from bfcs_cli.settings import DEFAULT_CIS_WINDOW, Analysis, EdgeFilter, Execution
from bfcs_cli.study.types import Study
from bfcs_cli.support.text_table import aligned

FORMAT_VERSION = 1
_LABELS = {
    "planted_false_share": "Planted edges: false calls",
    "planted_clean_recall": "Planted edges: found, clean regulators",
    "planted_noisy_recall": "Planted edges: found, noisy regulators",
    "moved_share": "Moved genes: calls that a wrong position gives too",
    "stability_kept": "One sample left out: calls kept",
}


def run_controls(
    analysis: Analysis,
    limits: EdgeFilter,
    execution: Execution,
    chosen: Collection[str],
    repetitions: int,
) -> dict[str, Share]:
    """The shares of the `chosen` controls, by the keys of _LABELS."""
    progress, model = Progress(), analysis.model
    study = replace(read_study(analysis, execution, progress), traits=None)
    options = {**asdict(model), "jobs": execution.jobs, "memory": execution.memory}
    listed = controls.bfcs_caller(asdict(limits), **options)
    window = model.cis_window
    if window is None:  # the method's own, or edges are planted from genes that it cannot anchor
        is_fitted = entry_of(model).fits_window and study.has_positions
        window = default_window(study) if is_fitted else DEFAULT_CIS_WINDOW

    def caller(changed: Study) -> controls.Calls:
        with _silence():
            return listed(changed)

    def seeds(control: str) -> Iterator[int]:
        with progress.phase(control, repetitions) as advance:
            for seed in range(model.seed, model.seed + repetitions):
                yield seed
                advance()

    shares: dict[str, Share] = {}
    if "planted" in chosen:
        planted = controls.planted_edges(study, caller, seeds("planting-edges"), window)
        shares |= {f"planted_{name}": share for name, share in planted._asdict().items()}
    if "moved" in chosen:
        shares["moved_share"] = controls.moved_genes(study, caller, seeds("moving-genes"))
    if "stability" in chosen:
        left_out = seeds("leaving-out-samples")
        shares["stability_kept"] = controls.kept_without_a_sample(study, caller, left_out)
    return shares


@contextmanager
def _silence() -> Iterator[None]:
    """Mutes the scans, whose messages would be about an altered study and come dozens of times."""
    muted = [logging.getLogger(f"bfcs_cli.{layer}") for layer in ("pipeline", "methods", "results")]
    for logger in muted:
        logger.setLevel(logging.ERROR)
    try:
        yield
    finally:
        for logger in muted:
            logger.setLevel(logging.NOTSET)


def as_text(shares: dict[str, Share]) -> str:
    interval = "" if all(math.isnan(share.low) for share in shares.values()) else " (95% interval)"
    rows = [["Control", f"Share{interval} of the count per seed"]]
    return aligned(rows + [[_LABELS[name], str(share)] for name, share in shares.items()], left=2)


def as_json(shares: dict[str, Share]) -> str:
    numbers = {
        name: {key: None if math.isnan(value) else value for key, value in share._asdict().items()}
        for name, share in shares.items()
    }
    return json.dumps({"format_version": FORMAT_VERSION, **numbers}, indent=2)
