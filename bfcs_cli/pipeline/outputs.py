"""From scored blocks to the output files, which appear together or not at all."""

from collections import deque
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import IO, Any

import numpy as np

from bfcs_cli.execution.budget import Budget, Demand
from bfcs_cli.execution.progress import Progress
from bfcs_cli.pipeline.destinations import Destinations
from bfcs_cli.pipeline.messages import filter_text
from bfcs_cli.report.page.digest import DIGEST_BYTES, Digest
from bfcs_cli.report.page.render import RENDERING_BYTES, render_page
from bfcs_cli.results.catalog import Block, Catalog, Grid
from bfcs_cli.results.edge_files import write_edges
from bfcs_cli.results.edge_sort import EDGE
from bfcs_cli.results.edges import EdgeList, Edges
from bfcs_cli.results.formats import opened
from bfcs_cli.results.matrix import Matrix, writing_memory
from bfcs_cli.results.spool import Spool
from bfcs_cli.results.summary import options_of, prior_text, summary_of, summary_text
from bfcs_cli.settings import DEFAULT_MIN_PROB, Execution
from bfcs_cli.support.files import all_or_nothing
from bfcs_cli.support.memory import return_freed_memory

_EDGE_WRITER_BYTES = 100 << 20


def output_demand(destinations: Destinations, grid: Grid, shape: tuple[int, int]) -> Demand:
    """What the outputs need for a result of `shape`: selected regulators × targets."""
    kept = spooled = writing = 0
    if "--out" in destinations.paths:
        spooled += 4 * shape[0] * shape[1]
        writing = writing_memory(*shape, destinations.formats["--out"])
    if "--report" in destinations.paths:
        kept, writing = DIGEST_BYTES, max(writing, RENDERING_BYTES)
    lists_edges = not destinations.paths.keys().isdisjoint(["--edges", "--report"])
    if lists_edges:
        spooled += EDGE.itemsize * len(grid.regulators) * len(grid.targets)
        writing = max(writing, _EDGE_WRITER_BYTES)
    return Demand(kept=kept, spooled=spooled, writing=writing, sorts_edges=lists_edges)


@dataclass
class Tally:
    above_half: int = 0
    highest: float = 0.0
    edges_listed: int | None = None

    def add(self, catalog: Catalog, block: Block) -> None:
        *_, probability = catalog.selected(block, block.scores.probability)
        self.above_half += int(np.count_nonzero(probability >= DEFAULT_MIN_PROB))
        self.highest = max(self.highest, float(probability.max(initial=0)))

    def counting(self, batches: Iterator[Edges]) -> Iterator[Edges]:
        self.edges_listed = 0
        for edges in batches:
            self.edges_listed += len(edges.target)
            yield edges

    def results(self) -> dict[str, Any]:
        return {
            "pairs_at_least_half": self.above_half,
            "highest_probability": self.highest,
            "edges_listed": self.edges_listed,
        }


def write_outputs(
    catalog: Catalog,
    blocks: Iterable[Block],
    destinations: Destinations,
    execution: Execution,
    budget: Budget,
    progress: Progress,
) -> dict[str, Any]:
    """Returns the summary."""
    paths, formats = destinations.paths, destinations.formats
    spool, tally = Spool(budget.spool, destinations.scratch_folder), Tally()
    matrix = edges = digest = None
    if "--out" in paths:
        matrix = Matrix(catalog, spool)
    if "--report" in paths:
        digest = Digest(catalog, destinations.limits)
    if "--edges" in paths or (digest and digest.needs_edge_list):
        edges = EdgeList(catalog, destinations.limits, spool, budget.edges_at_once)
    collectors = [collector for collector in (matrix, edges, digest) if collector is not None]
    for block in blocks:
        tally.add(catalog, block)
        for collector in collectors:
            collector.add(block)
    return_freed_memory()

    with all_or_nothing() as drafts:

        @contextmanager
        def output(option: str) -> Iterator[IO[bytes]]:
            with drafts.writing(paths[option]) as draft, opened(draft) as file:
                yield file

        with progress.phase("writing"):
            if matrix is not None:
                with output("--out") as file:
                    matrix.write(file, formats["--out"], destinations.outputs.order, budget.jobs)
            if edges is not None:
                batches = digest.watching(edges.batches()) if digest else edges.batches()
                if "--edges" in paths:
                    batches = tally.counting(batches)
                    with output("--edges") as file:
                        write_edges(file, formats["--edges"], catalog, batches)
                deque(batches, maxlen=0)  # counts the edges that no file took, or a pipe cut off

        options = options_of([destinations.outputs, destinations.limits, execution])
        files = {option.removeprefix("--"): str(path) for option, path in paths.items()}
        summary = summary_of(
            catalog, options, {**tally.results(), "files": files}, progress.seconds
        )
        if digest is not None:
            with output("--report") as file:
                file.write(render_page(digest, summary, filter_text(destinations.limits)))
        if "--save-prior" in paths:
            with output("--save-prior") as file:
                file.write(prior_text(catalog.model.weights).encode())
        if "--summary" in paths:
            with output("--summary") as file:
                file.write(summary_text(summary).encode())
    return summary
