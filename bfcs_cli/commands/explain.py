"""`bfcs explain`."""

from pathlib import Path
from typing import Any

import click

from bfcs_cli.commands import options as shared
from bfcs_cli.commands.config import ConfiguredCommand, common_options
from bfcs_cli.settings import Analysis, Execution, pick


@click.command(cls=ConfiguredCommand)
@click.argument("regulator")
@click.argument("target")
@shared.input_options
@shared.model_options
@click.option(
    "--plot", type=shared.FILE, metavar="FILE", help="Draw the evidence: .png, .pdf or .svg."
)
@click.option("--json", "wants_json", is_flag=True, help="Print JSON.")
@common_options
def explain(
    regulator: str, target: str, plot: Path | None, wants_json: bool, **options: Any
) -> None:
    """Show the evidence that REGULATOR regulates TARGET, and any reason to doubt it.

    With the same input and model options, the probability is that of `bfcs run`.

    \b
    Example:
      bfcs explain NAM9 MTG2 --markers m.csv --expr e.csv --plot edge.png
    """
    from bfcs_cli.pipeline import explain as pipeline
    from bfcs_cli.report.explanation.text import as_json, as_text

    options = shared.given(options)
    evidence = pipeline.explain(
        regulator, target, Analysis.from_options(options), pick(Execution, options), plot
    )
    click.echo(as_json(evidence) if wants_json else as_text(evidence))
