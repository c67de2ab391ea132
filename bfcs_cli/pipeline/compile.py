"""`bfcs compile`: runs every kernel on a tiny study, then compiles them for other processors."""

import logging
from dataclasses import replace

import numpy as np

from bfcs_cli.errors import DataError
from bfcs_cli.execution.progress import Progress
from bfcs_cli.execution.resources import usable_cpus
from bfcs_cli.kernels.ahead import compile_for, used_variants
from bfcs_cli.kernels.cache import writable_folder
from bfcs_cli.kernels.processors import FAMILIES
from bfcs_cli.methods.registry import METHODS
from bfcs_cli.pipeline.network import Network
from bfcs_cli.pipeline.reading import load_study
from bfcs_cli.pipeline.scan import Scan
from bfcs_cli.settings import TESTS, Analysis, Execution, Model
from bfcs_cli.support.arrays import Array
from bfcs_cli.support.threads import map_in_threads

log = logging.getLogger(__name__)

_CODE_TYPES = (np.int8, np.float32, np.float64)  # of `Markers.codes`; each has kernels of its own


def compile_kernels(portable: bool, jobs: int | None) -> None:
    """For this processor, and if `portable` for every family of its architecture."""
    if (folder := writable_folder()) is None:
        raise DataError("There is no folder to keep kernels in. Name one in BFCS_CACHE_DIR.")
    progress = Progress()
    with progress.phase("compiling", len(_CODE_TYPES)) as advance:
        for code_type in _CODE_TYPES:
            _run_every_method(code_type)
            advance()
    families, variants = FAMILIES if portable else [], used_variants()
    with progress.phase("compiling-for-other-processors", len(families)) as advance:
        for _ in map_in_threads(
            lambda f: compile_for(f, variants), families, jobs or usable_cpus()
        ):
            advance()
    targets = ", ".join(["this processor", *(family.name for family in families)])
    log.info(f"The kernels for {targets} are in {folder}.")


def _run_every_method(code_type: type) -> None:
    rng = np.random.default_rng(0)
    markers = rng.integers(0, 3, (8, 40))
    expr = np.cumsum(3 * markers + rng.normal(size=markers.shape), axis=0)
    layouts = dict.fromkeys(("markers_layout", "expr_layout"), "samples-in-columns")
    analysis = Analysis.from_options({"markers": markers, "expr": expr, **layouts})
    execution, package_log = Execution(jobs=1), logging.getLogger("bfcs_cli")
    level = package_log.level
    package_log.setLevel(logging.ERROR)  # what the methods say of these data is of no interest
    try:
        study = load_study(analysis.inputs, analysis.preparation)
        codes: Array = study.markers.codes.astype(code_type)
        study = replace(study, markers=replace(study.markers, codes=codes))
        for method in METHODS:
            scan = Scan(study, replace(analysis, model=Model(method)), execution, Progress())
            network = Network(scan.in_memory(), execution, Progress())
            network.edges(top=5, acyclic=True, tests=TESTS)
    finally:
        package_log.setLevel(level)
