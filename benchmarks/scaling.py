"""How time and memory grow with the data: `make scaling`."""

import argparse
import json
import sys
import tempfile
from pathlib import Path

from measure import BFCS, flags, in_memory, run, simulate

DESIGN = {"linkage": "population", "marker_format": "plink", "hubs": 20, "hidden_factors": 3}
BASE = {"markers": 100_000, "genes": 3000, "samples": 400}
HUMAN = {"markers": 500_000, "genes": 20_000, "samples": 500}
WORK_GROWTH = {"markers": 10, "genes": 100, "samples": 10}


def measured(inputs: dict[str, object], folder: Path, **options: object) -> tuple[float, ...]:
    """The seconds of the reading and of the whole command, and the peak in MiB."""
    options |= {"out": folder / "matrix.parquet", "summary": folder / "summary.json"}
    cost, _ = run([*BFCS, "run", "-q", *flags(inputs | options)])
    return json.loads((folder / "summary.json").read_text())["seconds"]["reading"], *cost


def tables(folder: Path) -> dict[str, object]:
    """The options of the default analysis."""
    outputs = {"edges": folder / "edges.tsv", "loci": folder / "loci.tsv"}
    return outputs | {"gene_pos": folder / "gene_pos.csv"}


def growth(folder: Path, jobs: int, options: dict[str, object]) -> None:
    inputs = simulate(folder, **DESIGN, **BASE) | options
    *_, (_, *base) = (measured(inputs, folder, jobs=jobs) for _ in ("warms up", "counts"))
    print(f"Base {BASE}: {base[0]:.1f} s, {base[1]:.0f} MiB")
    for axis, work in WORK_GROWTH.items():
        inputs = simulate(folder, **DESIGN, **{**BASE, axis: 10 * BASE[axis]}) | options
        _, seconds, peak = measured(inputs, folder, jobs=jobs)
        print(
            f"10 × {axis:8} products × {work:<4} time × {seconds / base[0]:<5.1f} "
            f"memory × {peak / base[1]:<4.1f} {jobs} jobs are "
            f"{measured(inputs, folder, jobs=1)[1] / seconds:.2f} times as fast as one",
            flush=True,
        )


def human(folder: Path, jobs: int) -> None:
    inputs = simulate(folder, **DESIGN, **HUMAN)
    _, command, peak = measured(inputs, folder, jobs=jobs, memory="8G", order="input", prior="dmag")
    product = in_memory("marker_product", inputs, jobs).seconds
    error = in_memory("largest_error", inputs, jobs, folder / "matrix.parquet").seconds
    print(
        f"{HUMAN}: {command:.0f} s, {peak:.0f} MiB; "
        f"{command / product:.1f} × the float32 marker × gene product ({product:.0f} s); "
        f"largest error in 200 pairs {error:.1e}"
    )


def cohort(folder: Path, jobs: int) -> None:
    """The default analysis on one file per chromosome, and on ten times the variants."""
    inputs = simulate(folder, **DESIGN, **HUMAN, cis_share=0.5)
    options = tables(folder) | {"jobs": jobs, "memory": "4G"}
    for times in (1, 10):
        split = folder / f"times-{times}"
        run(
            [sys.executable, Path(__file__).with_name("denser.py"), inputs["markers"], split, times]
        )
        given = inputs | options | {"markers": split / "chr*.bed"}
        reading, seconds, peak = measured(given, folder)
        print(
            f"{times * HUMAN['markers']:,} variants: {seconds:.0f} s, {peak:.0f} MiB; "
            f"{seconds / reading:.2f} × the reading ({reading:.0f} s)",
            flush=True,
        )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--published", action="store_true", help="the growth of --prior dmag")
    parser.add_argument("--human", action="store_true", help=f"--prior dmag on {HUMAN}, within 8G")
    parser.add_argument("--cohort", action="store_true", help="up to 5 million variants, within 4G")
    parser.add_argument("--jobs", type=int, default=2)
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        folder, jobs = Path(scratch), arguments.jobs
        if arguments.cohort or arguments.human:
            (cohort if arguments.cohort else human)(folder, jobs)
        else:
            growth(folder, jobs, {"prior": "dmag"} if arguments.published else tables(folder))
