"""`bfcs export`."""

from pathlib import Path
from typing import Any

import click

from bfcs_cli.commands import options as shared
from bfcs_cli.commands.config import (
    ConfiguredCommand,
    common_options,
    is_configured,
    output_settings,
)


@click.command(cls=ConfiguredCommand)
@click.argument("result", type=shared.FILE)
@shared.output_options
@common_options
def export(result: Path, **options: Any) -> None:
    """Write outputs again from a finished run, such as an edge list at another FDR.

    RESULT is a Parquet matrix or a work directory. Only the outputs that you name are written.

    \b
    Example:
      bfcs export bfcs-matrix.parquet --edges edges.tsv --top 1000 --report report.html
    """
    from bfcs_cli.pipeline import export as pipeline

    # The run's own config names the matrix as its output.
    if is_configured("out") and options["out"].resolve() == result.resolve():
        options["out"] = None
    pipeline.export(result, *output_settings(options))
