"""`bfcs compile`."""

import click

from bfcs_cli.commands import options as shared


@click.command()
@click.option(
    "--portable", is_flag=True, help="Also for every other processor of this architecture."
)
@shared.jobs_option
@shared.verbosity
def compile(portable: bool, jobs: int | None) -> None:
    """Compile the kernels now, so that no run has to.

    They are kept in the package, or in the folder that BFCS_CACHE_DIR names.

    \b
    Example, as the last step in building a container image:
      bfcs compile --portable
    """
    from bfcs_cli.pipeline.compile import compile_kernels

    compile_kernels(portable, jobs)
