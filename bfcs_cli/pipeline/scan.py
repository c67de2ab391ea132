"""Has a method score the blocks of a study. `run`, `infer` and `export` share this."""

import logging
from collections.abc import Generator, Iterator, Sequence
from contextlib import ExitStack, closing, contextmanager
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from bfcs_cli.execution.budget import Budget, Demand, plan_memory
from bfcs_cli.execution.progress import Progress
from bfcs_cli.execution.runners import Runner, local_threads
from bfcs_cli.execution.stages import StoredStages
from bfcs_cli.methods.protocol import Scanner, Scores, SkipsWeakPairs, findings_of
from bfcs_cli.methods.registry import entry_of
from bfcs_cli.methods.traits import method_for
from bfcs_cli.pipeline.identity import identity_of
from bfcs_cli.pipeline.reading import select_genes
from bfcs_cli.pipeline.work import FinishedWork, check_revision, missing_blocks
from bfcs_cli.results.catalog import Block, Catalog, Tiling
from bfcs_cli.results.result import InMemory, OnDemand, Result, Size
from bfcs_cli.results.summary import options_of
from bfcs_cli.results.work_dir import WorkDir, shard_of
from bfcs_cli.settings import Analysis, EdgeFilter, Execution
from bfcs_cli.study.types import Study
from bfcs_cli.support.arrays import Indices
from bfcs_cli.support.memory import return_freed_memory
from bfcs_cli.support.sizes import BYTES_PER_SCORE
from bfcs_cli.support.wording import counted

log = logging.getLogger(__name__)


@contextmanager
def cluster_client(scheduler: str | None) -> Iterator[Any]:
    """Connect before reading, so that a wrong address costs no time. None without a cluster."""
    if scheduler is None:
        yield None
        return
    from bfcs_cli.execution.cluster import connected

    with connected(scheduler) as client:
        yield client


class Scan:
    """Scores the blocks of a study, on threads or a cluster, with or without a work directory."""

    def __init__(
        self, study: Study, analysis: Analysis, execution: Execution, progress: Progress
    ) -> None:
        self.study, self._analysis = study, analysis
        self._execution, self._progress = execution, progress
        self.regulators = select_genes(study, analysis.selection.regulators, "--regulators")
        self.targets = select_genes(study, analysis.selection.targets, "--targets", as_targets=True)
        self.method = method_for(analysis.model, study)
        self._entry = entry_of(analysis.model)
        every = np.arange(len(study.genes)), np.arange(len(study.targets))
        scored = every if self._entry.has_q_values else (self.regulators, self.targets)
        self.tiling = Tiling.over(*scored, self.method.split, len(study.samples))
        shape = len(self.regulators), len(self.targets)
        self.size = Size(*shape, self.tiling.pairs, len(study.markers.names))

    @property
    def finds_loci(self) -> bool:
        """Whether they come with the scores."""
        model = self._analysis.model
        return self._entry.has_q_values and model.anchor != "best" and model.score != "instrument"

    def budget(self, demand: Demand) -> Budget:
        """Add the scan's own needs to what the outputs demand, and share out the limit."""
        footprint = self.method.footprint(self.study, self.tiling.regulators)
        demand = replace(demand, method=footprint, pairs_per_block=self.tiling.pairs_per_block)
        markers = self.study.markers
        codes = [markers.codes, *([markers.unwhitened.codes] if markers.unwhitened else [])]
        on_disk = tuple(each.nbytes for each in codes if isinstance(each, np.memmap))
        return plan_memory(replace(demand, on_disk=demand.on_disk + on_disk), self._execution)

    @contextmanager
    def started(
        self, budget: Budget, client: Any = None, only_list: EdgeFilter | None = None
    ) -> Iterator[Result]:
        """A work directory is completed on entry. Without one, blocks are scored on demand.

        `only_list`: the limits of the edge list, if no output needs the other pairs.
        """
        with ExitStack() as stack:
            runner = stack.enter_context(local_threads(self.study, budget.jobs))
            if client is not None:
                from bfcs_cli.execution.cluster import cluster_workers

                with self._progress.phase("sending-the-data"):
                    runner = stack.enter_context(cluster_workers(client, self.study))
            if self._execution.work_dir is None:
                yield self._on_demand(runner, self._prepare(runner, budget, None), stack, only_list)
            else:
                work_dir, catalog = self._complete(Path(self._execution.work_dir), runner, budget)
                result = FinishedWork(catalog, self.tiling, work_dir, self._progress)
                result.study = self.study
                yield result

    def in_memory(self, client: Any = None) -> InMemory:
        budget = self.budget(Demand(kept=self.tiling.pairs * BYTES_PER_SCORE))
        with self.started(budget, client) as scored:
            return InMemory(scored, self.study, budget.jobs)

    def _on_demand(
        self, runner: Runner, scanner: Scanner, stack: ExitStack, only_list: EdgeFilter | None
    ) -> OnDemand:
        """Only the result holds the scanner, so `release` frees it before the files are written."""
        is_whole = (len(self.regulators), len(self.targets)) == self.tiling.shape
        # Only the learned model knows of excluded pairs, which must not take the list's places.
        is_whole &= self._entry.has_q_values or self.study.known.excluded is None
        if only_list is not None and is_whole and isinstance(scanner, SkipsWeakPairs):
            scanner = scanner.for_edge_list(only_list)

        def scan() -> Iterator[Block]:
            genes = [_genes_of(scanner, self.tiling, index) for index in range(len(self.tiling))]
            blocks = [index for index, (_, targets) in enumerate(genes) if len(targets)]
            scored = self._scored(runner, scanner, blocks, ordered=True)
            stack.callback(scored.close)
            return (Block(*genes[index], scores) for index, scores in scored)

        return OnDemand(self._catalog(scanner), self.tiling, self.study, scan)

    def _prepare(self, runner: Runner, budget: Budget, work_dir: WorkDir | None) -> Scanner:
        stages = StoredStages(runner, self._progress, work_dir, self._execution.shard or (1, 1))
        with self._progress.phase("preparing"):
            scanner = self.method.prepare(self.study, self.tiling.regulators, stages, budget.method)
        return_freed_memory()
        return scanner

    def _scored(
        self, runner: Runner, scanner: Scanner, blocks: Sequence[int], ordered: bool
    ) -> Generator[tuple[int, Scores], None, None]:
        results = runner.map(partial(_score_block, scanner, self.tiling), blocks, ordered)
        with closing(results), self._progress.phase("scanning", len(blocks)) as advance:
            for result in results:
                yield result
                advance()

    def _complete(self, path: Path, runner: Runner, budget: Budget) -> tuple[WorkDir, Catalog]:
        """Compute what the work directory still lacks of this shard, or of the whole."""
        identity = identity_of(self._analysis, self.study, self.regulators, self.targets)
        work_dir = WorkDir.for_analysis(path, identity, self._entry.revision, self.tiling)
        self.tiling = replace(self.tiling, width=work_dir.block_width)
        check_revision(work_dir, self._entry.revision, self._progress)
        shard, shards = self._execution.shard or (1, 1)
        if self._execution.shard:
            work_dir.register_shard(shard, shards)
        own = [index for index in range(len(self.tiling)) if shard_of(index, shards) == shard]
        missing = missing_blocks(work_dir, own, self._progress)
        if len(missing) < len(own):
            log.info(f"Resuming: {len(own) - len(missing):,} of {counted(len(own), 'block')} done.")
        if not missing and (stored := work_dir.read_catalog()):
            catalog = replace(stored[0], options=self._options(), record=self.study.record)
            return work_dir, replace(catalog, folder=str(Path.cwd()))
        scanner = self._prepare(runner, budget, work_dir)
        catalog = self._catalog(scanner)
        work_dir.write_catalog(catalog, self.tiling)
        with closing(self._scored(runner, scanner, missing, ordered=False)) as scored:
            for index, scores in scored:
                work_dir.write_block(index, scores)
        return work_dir, catalog

    def _options(self) -> dict[str, Any]:
        return options_of(vars(self._analysis).values())

    def _catalog(self, scanner: Scanner) -> Catalog:
        study, places = self.study, self.study.gene_positions
        return Catalog(
            genes=study.targets,
            markers=study.markers.names,
            regulators=self.regulators,
            targets=self.targets,
            has_q_values=self._entry.has_q_values,
            model=scanner.description,
            chromosomes=study.chromosomes,
            gene_positions=places and places.with_unplaced(len(study.targets) - len(study.genes)),
            marker_positions=study.markers.positions,
            effective_samples=study.effective_samples,
            record=study.record,
            options=self._options(),
            revision=self._entry.revision,
            folder=str(Path.cwd()),
            findings=findings_of(scanner),
            symbols=study.known.symbols_of(study.targets),
        )


def _genes_of(scanner: Scanner, tiling: Tiling, index: int) -> tuple[Indices, Indices]:
    """A block's regulators and targets, less those that the scanner may skip."""
    genes = tiling.genes_of(index)
    return scanner.scored_part(*genes) if isinstance(scanner, SkipsWeakPairs) else genes


def _score_block(scanner: Scanner, tiling: Tiling, study: Study, index: int) -> Scores:
    """The one block function, for threads, shards and clusters."""
    regulators, targets = _genes_of(scanner, tiling, index)
    scores = scanner.score(study, regulators, targets)
    row, partner = study.known.partners(regulators)
    is_scored = np.isin(partner, targets)
    scores.probability[row[is_scored], np.searchsorted(targets, partner[is_scored])] = 0
    return scores
