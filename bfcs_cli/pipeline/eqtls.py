"""The eQTLs of a result's study. They are found when an output asks for them, and not stored."""

from bfcs_cli.execution.budget import Demand, plan_memory
from bfcs_cli.execution.progress import Progress
from bfcs_cli.execution.runners import local_threads
from bfcs_cli.execution.stages import StoredStages
from bfcs_cli.methods.anchors import default_window, find_windows
from bfcs_cli.methods.findings import Eqtls
from bfcs_cli.results.catalog import Catalog
from bfcs_cli.settings import Execution
from bfcs_cli.study.types import Study

_FEW_PRODUCTS, _GENES_PER_MARKER = 10**8, 4


def are_cheap(study: Study) -> bool:
    """Whether all markers × genes take next to no time, or little beside all genes × genes."""
    markers = len(study.markers.distinct)
    is_small = markers * study.unit_genes.size <= _FEW_PRODUCTS
    return is_small or _GENES_PER_MARKER * markers <= len(study.genes)


def eqtls_of(study: Study, catalog: Catalog, execution: Execution, progress: Progress) -> Eqtls:
    from bfcs_cli.methods.eqtls import find_eqtls, footprint  # loads SciPy

    window = catalog.model.cis_window
    windows, _ = find_windows(study, default_window(study) if window is None else window)
    budget = plan_memory(Demand(method=footprint(study)), execution)
    with local_threads(study, budget.jobs) as runner:
        stages = StoredStages(runner, progress, None, (1, 1))
        return find_eqtls(study, windows, catalog.options["seed"], stages)
