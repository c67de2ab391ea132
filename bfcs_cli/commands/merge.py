"""`bfcs merge`."""

from pathlib import Path
from typing import Any

import click

from bfcs_cli.commands import options as shared
from bfcs_cli.commands.config import ConfiguredCommand, common_options, output_settings


@click.command(cls=ConfiguredCommand)
@click.argument("work_dir", type=shared.FILE)
@shared.output_options
@common_options
def merge(work_dir: Path, **options: Any) -> None:
    """Write the outputs from the shards in WORK_DIR, or list the missing ones.

    \b
    Example:
      bfcs run --markers m.csv --expr e.csv --work-dir work --shard 1/2
      bfcs run --markers m.csv --expr e.csv --work-dir work --shard 2/2
      bfcs merge work --edges edges.tsv --top 1000
    """
    from bfcs_cli.pipeline import export as pipeline

    pipeline.merge(work_dir, *output_settings(options))
