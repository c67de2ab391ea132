"""bfcs against the floor, brute force and Findr, measured in one run: `make bench`."""

import argparse
import platform
import statistics
import tempfile
from collections.abc import Callable
from pathlib import Path

from measure import BFCS, Cost, flags, in_memory, run, simulate

from bfcs_cli.execution.resources import usable_cpus

FLOOR, FINDR = "floor: float64 gene × gene product", "Findr pij_gassist, in memory"
AVX2_ONLY = {"NUMBA_CPU_NAME": "haswell", "NUMBA_CPU_FEATURES": "+avx2,+fma"}


def inputs_of(name: str, data: Path, scratch: Path) -> dict[str, object]:
    if name == "yeast":
        return {"markers": data / "yeast/markers.csv", "expr": data / "yeast/expr.csv"}
    if name == "geuvadis":
        return {
            "markers": data / "geuvadis/genotypes.chr22.vcf.gz",
            "expr": data / "geuvadis/genes.50percent.chr22.bed.gz",
            "covariates": data / "geuvadis/genes.covariates.pc50.txt.gz",
        }
    if name == "yeast_large":
        genotypes = data / "yeast_large/genotypes.txt.zip"
        made = simulate(scratch, genotypes=genotypes, genes=5720, hubs=20, hidden_factors=3)
        return {**made, "markers": genotypes}
    return simulate(scratch, linkage="cross", markers=3244, genes=6216, samples=112, hubs=20)


def contenders(
    inputs: dict[str, object], scratch: Path, options: argparse.Namespace
) -> dict[str, Callable[[], Cost]]:
    jobs = options.jobs

    def command(*more: str) -> Cost:
        # Replacing a large file would add the file system's work on the old one.
        (out := scratch / "matrix.parquet").unlink(missing_ok=True)
        return run([*BFCS, "run", "-q", *flags({**inputs, "jobs": jobs, "out": out}), *more])[0]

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
        timed["bfcs run --prior learned"] = lambda: command("--prior=learned")
    if options.findr:
        timed[FINDR] = lambda: in_memory("findr", inputs, jobs, options.findr)
    return timed


def benchmark(name: str, scratch: Path, options: argparse.Namespace) -> None:
    inputs = inputs_of(name, options.shared / "data", scratch)
    timed = contenders(inputs, scratch, options)
    # Taking turns spreads any drift of the machine evenly. The first round compiles.
    rounds = [{label: work() for label, work in timed.items()} for _ in range(options.rounds + 1)]
    costs = {
        label: Cost(
            statistics.median(each[label].seconds for each in rounds[1:]),
            max(each[label].peak_mib for each in rounds[1:]),
        )
        for label in timed
    }
    costs["NumPy brute force, 1 core, scaled up"] = in_memory("brute_force", inputs, 1)

    print(f"\n{name}: {options.jobs} jobs, median of {options.rounds}")
    print(f"{'':38}{'seconds':>10}{'× floor':>10}{'Findr ÷':>9}{'peak MiB':>10}")
    for label, cost in costs.items():
        lead = f"{costs[FINDR].seconds / cost.seconds:.2f}" if FINDR in costs else "-"
        ratio = cost.seconds / costs[FLOOR].seconds
        print(f"{label:38}{cost.seconds:10.3f}{ratio:10.1f}{lead:>9}{cost.peak_mib:10.0f}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "--data", nargs="+", choices=["yeast", "geuvadis", "yeast_large", "simulated"]
    )
    parser.add_argument("--shared", type=Path, default=Path("../shared"), help="holds data/")
    parser.add_argument("--findr", type=Path, help="an existing libfindr.so")
    parser.add_argument("--jobs", type=int, default=usable_cpus())
    parser.add_argument("--rounds", type=int, default=3)
    parser.add_argument("--variants", action="store_true", help="also one job, AVX2 and more")
    options = parser.parse_args()
    default = "yeast" if (options.shared / "data/yeast").is_dir() else "simulated"
    for name in options.data or [default]:
        with tempfile.TemporaryDirectory() as scratch:
            benchmark(name, Path(scratch), options)


if __name__ == "__main__":
    main()
