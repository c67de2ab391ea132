"""Inference from Python."""

from dataclasses import fields
from typing import Any

from bfcs_cli.execution.budget import Demand
from bfcs_cli.execution.progress import Progress
from bfcs_cli.pipeline.outputs import Tally
from bfcs_cli.pipeline.run import read_study
from bfcs_cli.pipeline.scan import Scan, cluster_client
from bfcs_cli.results.network import Network, ScoreMatrices
from bfcs_cli.results.summary import options_of, summary_of
from bfcs_cli.settings import (
    Analysis,
    Execution,
    Inputs,
    Model,
    Preparation,
    Selection,
    Source,
    pick,
)
from bfcs_cli.study.types import Study
from bfcs_cli.support.wording import suggestion

_BYTES_PER_PAIR = 8  # at most: a probability and a marker
_GROUPS = (Inputs, Preparation, Selection, Model, Execution)
_OPTIONS = {field.name for group in _GROUPS for field in fields(group)} - {"shard"}


def infer(markers: Source, expr: Source, **options: Any) -> Network:
    """Infer the network, with the same values as `bfcs run`, and keep it in memory.

    `markers` and `expr` are paths, NumPy arrays or data frames. `options` are the input,
    preparation, model and execution options of `bfcs run`, with `_` for `-`:

        infer("markers.csv", "expr.csv", prior="dag", regulators=["NAM9"], jobs=2)

    Raises `DataError` for bad data and `UsageError` for bad options.
    """
    return _infer(None, {"markers": markers, "expr": expr}, options)


def infer_study(study: Study, **options: Any) -> Network:
    """`infer` on data that is already prepared."""
    return _infer(study, {"markers": None, "expr": None}, options)


def _infer(study: Study | None, sources: dict[str, Source], options: dict[str, Any]) -> Network:
    for name in options.keys() - _OPTIONS:
        raise TypeError(f"infer() has no option {name!r}.{suggestion(name, _OPTIONS)}")
    analysis, execution = Analysis.from_options({**options, **sources}), pick(Execution, options)
    progress = Progress()
    with cluster_client(execution) as client:
        scan = Scan(
            study or read_study(analysis, execution, progress), analysis, execution, progress
        )
        pairs = len(scan.grid.regulators) * len(scan.grid.targets)
        budget = scan.budget(Demand(kept=pairs * _BYTES_PER_PAIR))
        with scan.started(budget, client) as (catalog, scored):
            tally, scores = Tally(), ScoreMatrices(scan.grid, scan.study, budget.jobs)
            for block in scored:
                tally.add(catalog, block)
                scores.add(block)
    summary = summary_of(catalog, options_of([execution]), tally.results(), progress.seconds)
    return Network(catalog, scores, summary)
