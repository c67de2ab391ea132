"""bfcs against the floor and Findr, measured in one run: `make bench`."""

import argparse
import json
import platform
import random
import statistics
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

from measure import BFCS, Cost, flags, in_memory, positions_in, run, simulate

from bfcs_cli.execution.resources import usable_cpus

FLOOR = "floor: float64 gene × gene product"
FINDR_COMMAND = [sys.executable, Path(__file__).with_name("findr_command.py")]
YEAST_WINDOW, HUMAN_WINDOW = 30_000, 1_000_000
POPULATION = {
    "genes": 10_000,
    "markers": 200_000,
    "samples": 500,
    "linkage": "population",
    "hubs": 30,
    "cis_share": 0.5,
    "weights": (-1, 1),
    "hidden_factors": 5,
    "marker_format": "plink",
}
AVX2_ONLY = {"NUMBA_CPU_NAME": "x86-64-v3", "NUMBA_CPU_FEATURES": "+avx2"}


class Data(NamedTuple):
    inputs: dict[str, object]
    positions: dict[str, object]
    window: int


def data_of(name: str, options: argparse.Namespace, scratch: Path) -> Data:
    if name == "yeast":
        inputs = {"markers": options.yeast / "markers.csv", "expr": options.yeast / "expr.csv"}
        return Data(inputs, positions_in(options.yeast), YEAST_WINDOW)
    if name == "yeast_large":
        genotypes = options.shared / "data/yeast_large/genotypes.txt.zip"
        made = simulate(scratch, genotypes=genotypes, genes=5720, hubs=20, hidden_factors=3)
        return Data(made, positions_in(scratch), YEAST_WINDOW)
    if name == "population":
        made = simulate(scratch, **POPULATION)  # PLINK's files place the markers
        return Data(made, {"gene_pos": scratch / "gene_pos.csv"}, HUMAN_WINDOW)
    made = simulate(scratch, linkage="cross", markers=3244, genes=6216, samples=112, hubs=20)
    return Data(made, positions_in(scratch), YEAST_WINDOW)


def default(
    data: Data, scratch: Path, options: argparse.Namespace
) -> dict[str, Callable[[], Cost]]:
    """Whole processes, from the input files to the outputs of the README's command."""
    inputs, edges = data.inputs | data.positions, scratch / "edges.tsv"

    def command(*more: str, jobs: int = options.jobs) -> Cost:
        own = inputs | {"jobs": jobs, "edges": edges, "loci": scratch / "loci.tsv"}
        matrix = [] if "--no-matrix" in more else [f"--out={_fresh_matrix(scratch)}"]
        return run([*BFCS, "run", "-q", *flags(own), *matrix, *more])[0]

    timed = {
        FLOOR: lambda: in_memory("floor", data.inputs, options.jobs),
        "bfcs run: edges, loci, matrix, report": lambda: command(f"--report={scratch}/r.html"),
    }
    if options.variants:
        timed["without the report"] = command
        timed["without the report, one job"] = lambda: command(jobs=1)
        timed["without the report and the matrix"] = lambda: command("--no-matrix")
    if options.findr:
        peer = [json.dumps(inputs, default=str), options.findr, data.window, options.jobs, edges]
        timed["Findr, file to file"] = lambda: run([*FINDR_COMMAND, *peer])[0]
    return timed


def _fresh_matrix(scratch: Path) -> Path:
    """Replacing a large file would add the file system's work on the old one."""
    (out := scratch / "matrix.parquet").unlink(missing_ok=True)
    return out


def published(
    data: Data, scratch: Path, options: argparse.Namespace
) -> dict[str, Callable[[], Cost]]:
    """All pairs with all markers. Findr gets each gene's best marker for free."""
    inputs, jobs = data.inputs, options.jobs

    def command(*more: str) -> Cost:
        out = _fresh_matrix(scratch)
        own = inputs | {"prior": "dmag", "jobs": jobs, "out": out}
        return run([*BFCS, "run", "-q", *flags(own), *more])[0]

    timed = {
        FLOOR: lambda: in_memory("floor", inputs, jobs),
        "bfcs scan, in memory": lambda: in_memory("scan", inputs, jobs),
        "bfcs run, file to file": command,
    }
    if options.variants:
        timed["bfcs scan, one job"] = lambda: in_memory("scan", inputs, 1)
        if platform.machine() == "x86_64":
            timed["bfcs scan, AVX2 only"] = lambda: in_memory("scan", inputs, jobs, **AVX2_ONLY)
        timed["bfcs run --report"] = lambda: command(f"--report={scratch}/report.html")
    if options.findr:
        timed["Findr pij_gassist, in memory"] = lambda: in_memory(
            "findr", inputs, jobs, options.findr
        )
    return timed


ANALYSES = {"default": default, "published": published}


def benchmark(title: str, timed: dict[str, Callable[[], Cost]], rounds: int) -> None:
    # Turns spread any drift of the machine, and a changing order what one run leaves to the next.
    # The first round warms the caches.
    orders = (random.Random(seed).sample([*timed], len(timed)) for seed in range(rounds + 1))
    runs = [{label: timed[label]() for label in order} for order in orders][1:]
    seconds = {label: statistics.median(each[label].seconds for each in runs) for label in timed}
    findr = next((seconds[label] for label in timed if label.startswith("Findr")), None)
    print(f"\n{title}, median of {rounds}")
    print(f"{'':38}{'seconds':>10}{'× floor':>10}{'Findr ÷':>9}{'peak MiB':>10}")
    for label, own in seconds.items():
        lead, peak = f"{findr / own:.2f}" if findr else "-", max(r[label].peak_mib for r in runs)
        print(f"{label:38}{own:10.3f}{own / seconds[FLOOR]:10.1f}{lead:>9}{peak:10.0f}", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--analysis", choices=ANALYSES, default="default")
    parser.add_argument(
        "--data", nargs="+", choices=["yeast", "yeast_large", "population", "cross"]
    )
    parser.add_argument("--shared", type=Path, default=Path("../shared"), help="holds data/")
    parser.add_argument("--yeast", type=Path, help="the --out of `bfcs reproduce yeast`, instead")
    parser.add_argument("--findr", type=Path, help="an existing libfindr.so")
    parser.add_argument("--jobs", type=int, default=usable_cpus())
    parser.add_argument("--rounds", type=int, default=3)
    parser.add_argument("--variants", action="store_true", help="also with other outputs, and more")
    options = parser.parse_args()
    folder = options.shared / "data"
    options.yeast = options.yeast or folder / "yeast"
    usual = ["yeast" if options.yeast.is_dir() else "cross"]
    usual += ["yeast_large"] * (folder / "yeast_large").is_dir()
    usual += ["population"] * (options.analysis == "default")
    for name in options.data or usual:
        with tempfile.TemporaryDirectory() as scratch:
            data = data_of(name, options, Path(scratch))
            timed = ANALYSES[options.analysis](data, Path(scratch), options)
            benchmark(f"{name}: {options.analysis}, {options.jobs} jobs", timed, options.rounds)


if __name__ == "__main__":
    main()
