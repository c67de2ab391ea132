"""`bfcs run`."""

import re
from pathlib import Path
from typing import Any

import click

from bfcs_cli.commands import options as shared
from bfcs_cli.commands.config import ConfiguredCommand, config_option, settle_matrix
from bfcs_cli.settings import Analysis, EdgeFilter, Execution, Outputs, pick


def _shard(text: str) -> tuple[int, int]:
    match = re.fullmatch(r"(\d+)/(\d+)", text)
    if match is None or not 1 <= int(match[1]) <= int(match[2]):
        raise click.BadParameter(f"{text!r} is not I/N with I from 1 to N, such as 2/10.")
    return int(match[1]), int(match[2])


def _genes_option(name: str) -> shared.Decorator[Any]:
    text = "A comma-separated list, or a file with one name a line.  [default: all genes]"
    return click.option(name, type=click.UNPROCESSED, metavar="GENES", help=text)


@click.command(cls=ConfiguredCommand)
@shared.input_options
@_genes_option("--regulators")
@_genes_option("--targets")
@shared.model_options
@shared.output_options
@shared.jobs_option
@shared.memory_option
@click.option(
    "--work-dir",
    type=shared.FILE,
    metavar="DIR",
    help="Keeps finished blocks; the same command resumes.",
)
@click.option("--shard", type=_shard, metavar="I/N", help="Compute part I of N into --work-dir.")
@click.option("--scheduler", metavar="ADDRESS", help="Run on this Dask cluster.")
@config_option
@click.option("--dry-run", is_flag=True, help="Check the input and show what a run would do.")
@shared.verbosity
def run(config: tuple[Path, ...], dry_run: bool, **options: Any) -> None:
    """Infer the network: the probability that each gene regulates each other one.

    \b
    Examples:
      bfcs run --markers m.csv --expr e.csv --prior dmag
      bfcs run --markers m.vcf.gz --expr e.bed.gz --covariates pcs.txt \\
          --prior learned --edges edges.tsv --fdr 0.1 --report report.html
    """
    from bfcs_cli.pipeline import run as pipeline

    settle_matrix(options)
    options = shared.given(options)
    (pipeline.dry_run if dry_run else pipeline.run)(
        Analysis.from_options(options),
        pick(Outputs, options),
        pick(EdgeFilter, options),
        pick(Execution, options),
        config,
    )
