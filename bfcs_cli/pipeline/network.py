"""A result for Python callers."""

import logging
from collections.abc import Sequence
from copy import copy as shallow_copy
from functools import cached_property, partial
from typing import TYPE_CHECKING, Any

import numpy as np
import pyarrow as pa
from numpy.typing import DTypeLike, NDArray

from bfcs_cli.errors import DataError, UsageError
from bfcs_cli.execution.progress import Progress
from bfcs_cli.execution.resources import usable_cpus
from bfcs_cli.methods.findings import Eqtls, Findings
from bfcs_cli.methods.protocol import NO_MARKER
from bfcs_cli.pipeline.destinations import NO_POSITIONS
from bfcs_cli.pipeline.export import add_replication
from bfcs_cli.pipeline.loci import has_stored_loci, loci_of
from bfcs_cli.pipeline.original_inputs import analysis_of, restore_study, scan_again
from bfcs_cli.pipeline.outputs import Tally, finished_edges
from bfcs_cli.results.edge_files import edge_table
from bfcs_cli.results.edges import EdgeList
from bfcs_cli.results.eqtls import eqtls_table
from bfcs_cli.results.loci import loci_table, responders_table
from bfcs_cli.results.result import Result
from bfcs_cli.results.spool import Spool
from bfcs_cli.results.summary import options_of, summary_of
from bfcs_cli.settings import (
    Analysis,
    EdgeFilter,
    Execution,
    Inputs,
    Preparation,
    Source,
    python_wording,
)
from bfcs_cli.support.arrays import Array, Singles
from bfcs_cli.support.sizes import MOST_EDGES

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from bfcs_cli.pipeline.explain import Explainer

log = logging.getLogger(__name__)


class Network:
    """What `infer` and `load` return. Each array is regulators × targets, both in input order.

    Attributes:
        regulators: The names of the rows.
        targets: The names of the columns.
        markers: The names that `marker_index` points to.
    """

    def __init__(self, result: Result, execution: Execution, progress: Progress) -> None:
        self._result, self._catalog = result, result.catalog
        self.regulators = [self._catalog.genes[gene] for gene in self._catalog.regulators]
        self.targets = [self._catalog.genes[gene] for gene in self._catalog.targets]
        self.markers = self._catalog.markers
        self._execution, self._seconds = execution, dict(progress.seconds)

    @cached_property
    def summary(self) -> dict[str, Any]:
        """The record of the run, as `--summary` writes it."""
        tally = Tally()
        for regulator in self.probability:
            tally.add(regulator)
        return summary_of(self._catalog, options_of([self._execution]), vars(tally), self._seconds)

    @cached_property
    def probability(self) -> Singles:
        """That each regulator regulates each target."""
        return self._selected("probability")

    @cached_property
    def marker_index(self) -> NDArray[np.int32]:
        """Into `markers`: the marker that gave each probability, or -1 where none did."""
        index = self._selected("marker").astype(np.int32)
        index[self._catalog.regulators[:, None] == self._catalog.targets] = NO_MARKER
        return index

    @cached_property
    def correlation(self) -> Singles:
        """Of each regulator with each target, after covariates."""
        return self._selected("correlation")

    @python_wording()
    def edges(
        self,
        min_prob: float | None = None,
        top: int | None = None,
        fdr: float | None = None,
        *,
        acyclic: bool = False,
        tests: str | Sequence[str] = (),
    ) -> pa.Table:
        """The edge list as `bfcs run --edges` writes it; `.to_pandas()` makes it a data frame.

        Args:
            min_prob: List edges from this probability up. If no limit is given, it is 0.5, and the
                learned model adds an `fdr` of 0.1.
            top: List this many of the best edges.
            fdr: List edges up to this q-value. Needs the learned model.
            acyclic: Skip each listed edge that closes a cycle of better ones.
            tests: Add the columns of any of "cit", "cmst" and "y".
        """
        catalog, progress = self._catalog, Progress()
        limits = catalog.limits_for(EdgeFilter(min_prob, top, fdr, acyclic, tests))
        edges = EdgeList(catalog, limits, Spool(np.inf), MOST_EDGES)
        if fdr is not None and catalog.model.fdr_warning:
            log.warning(catalog.model.fdr_warning)
        if not self._result.reaches(limits):
            self._score_again("an edge list that long")
        result = self._result
        if limits.tests:
            restore_study(result, "--tests", self._execution, progress)
        blocks = partial(result.blocks, Spool(np.inf))
        edges.collect(blocks(), blocks)
        jobs = self._execution.jobs or usable_cpus()
        batches = finished_edges(edges, result, limits, Tally(), jobs, progress)
        return pa.concat_tables([edge_table(catalog, batch) for batch in batches])

    @python_wording()
    def loci(self) -> pa.Table:
        """Each locus with its candidate genes, as `bfcs run --loci` writes them."""
        return loci_table(self._result, self._findings)

    @python_wording()
    def responders(self) -> pa.Table:
        """The genes that respond to each locus, as `bfcs run --responders` writes them."""
        return responders_table(self._result, self._findings)

    @python_wording()
    def eqtls(self) -> pa.Table:
        """Each gene's local and distant peaks, as `bfcs run --eqtls` writes them."""
        return eqtls_table(self._catalog, self._eqtls)

    @python_wording()
    def explain(self, regulator: str, target: str) -> dict[str, Any]:
        """The evidence for one edge, as in `bfcs explain --json`. It prints as plain text."""
        from bfcs_cli.report.explanation.text import Explained

        return Explained(self._explainer.explain(regulator, target, Progress(), False)[1])

    @python_wording()
    def plot_edge(self, regulator: str, target: str) -> "Figure":
        """The matplotlib figure of `bfcs explain --plot`."""
        from bfcs_cli.report.explanation.plot import plot_evidence
        from bfcs_cli.report.figures import shown

        evidence = self._explainer.explain(regulator, target, Progress(), True)
        return shown(plot_evidence(*evidence, None))

    @python_wording()
    def plot_genome(self) -> "Figure":
        """A matplotlib figure of the loci along the genome, above the map of eQTLs."""
        from bfcs_cli.report.figures import genome_figure

        return genome_figure(self._catalog, self._findings, self._eqtls)

    @python_wording()
    def plot_locus(self, locus: int) -> "Figure":
        """A matplotlib figure of the locus with this number: its LOD curve and its candidates."""
        from bfcs_cli.report.figures import locus_figure

        return locus_figure(self._catalog, self._findings, locus)

    @python_wording()
    def replicate(self, markers: Source, expr: Source, **options: Any) -> "Network":
        """The same network, whose tables have the columns of `bfcs replicate`.

        Args:
            markers: The genotypes of a second study.
            expr: Its expression.
            options: Its other inputs and its preparation, as for `infer`.
        """
        if unknown := options.keys() - vars(Inputs()).keys() - vars(Preparation()).keys():
            raise UsageError(f"`{min(unknown)}` is no option of a study's inputs.")
        second = Analysis.from_options({"markers": markers, "expr": expr, **options})
        network = Network(shallow_copy(self._result), self._execution, Progress())
        add_replication(network._result, second, self._execution, Progress())
        return network

    @cached_property
    def _eqtls(self) -> Eqtls:
        from bfcs_cli.pipeline.eqtls import eqtls_of

        if not self._catalog.has_positions:
            raise UsageError(NO_POSITIONS.replace("Loci", "eQTLs"))
        study = restore_study(self._result, "Finding eQTLs", self._execution, Progress())
        return eqtls_of(study, self._catalog, self._execution, Progress())

    @cached_property
    def _explainer(self) -> "Explainer":
        from bfcs_cli.pipeline.explain import Explainer

        if self._catalog.is_outdated:
            raise DataError("This release's model would explain other values. Run it again.")
        study = restore_study(self._result, "Explaining", self._execution, Progress())
        return Explainer(study, analysis_of(self._catalog).model, self._execution)

    @cached_property
    def _findings(self) -> Findings:
        if not self._catalog.has_positions:
            raise UsageError(NO_POSITIONS)
        if not has_stored_loci(self._catalog):
            restore_study(self._result, "Finding loci", self._execution, Progress())
        return loci_of(self._result, self._execution, Progress())

    def to_pandas(self) -> Any:
        """The probabilities as a data frame with regulators in rows. Needs pandas."""
        import pandas as pd

        rows = pd.Index(self.regulators, name="regulator")
        return pd.DataFrame(self.probability, index=rows, columns=self.targets, copy=True)

    def __array__(self, dtype: DTypeLike | None = None, copy: bool | None = None) -> Array:
        return np.array(self.probability, dtype=dtype, copy=copy)

    def __repr__(self) -> str:
        return f"<Network of {len(self.regulators)} regulators × {len(self.targets)} targets>"

    def _score_again(self, purpose: str) -> None:
        scored = scan_again(self._result, purpose, self._execution, Progress()).in_memory()
        self._result, scored.replication = scored, self._result.replication

    def _selected(self, name: str) -> Array:
        if name != "probability" and 0 < self._result.floor < np.inf:
            self._score_again(f"every pair's {name}")
        return self._catalog.selected(self._result.tiling, self._result.array(name))[2]
