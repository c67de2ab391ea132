"""`--config`: options from a TOML file. One file serves `run`, `merge` and `explain`."""

from pathlib import Path
from typing import Any

import click
from click.core import ParameterSource

from bfcs_cli.commands.options import FILE
from bfcs_cli.errors import UsageError
from bfcs_cli.support.toml_files import read_toml
from bfcs_cli.support.wording import suggestion

CONFIG_FORMAT_VERSION = 1


def _checked(context: click.Context, option: click.Parameter, value: Any, place: str) -> Any:
    """As strict as the command line: click alone would take 1.5 for an integer, or true for 1."""
    if isinstance(value, list) and option.name in ("regulators", "targets"):
        return tuple(map(str, value))
    is_flag = getattr(option, "is_flag", False)
    if isinstance(value, list | dict) or is_flag != isinstance(value, bool):
        raise UsageError(f"{place} must be {'true or false' if is_flag else 'a text or a number'}.")
    text = str(int(value) if isinstance(value, float) and value.is_integer() else value)
    try:
        option.type_cast_value(context, text)
    except click.BadParameter as error:
        raise UsageError(f"{place}: {error.message}") from error
    return text


def _load(context: click.Context, _parameter: click.Parameter, path: Path | None) -> Path | None:
    if path is None:
        return None
    from bfcs_cli.commands.run import run

    known = {option.name: option for option in run.params if option.name != "config"}
    context.default_map = {}
    for key, value in read_toml(path, "config", CONFIG_FORMAT_VERSION, UsageError).items():
        name = key.replace("-", "_")
        if name not in known:
            flags = [str(name).replace("_", "-") for name in known]
            raise UsageError(f"{path}: `{key}` is not an option.{suggestion(key, flags)}")
        context.default_map[name] = _checked(context, known[name], value, f"{path}: `{key}`")
    return path


config_option = click.option(
    "--config",
    type=FILE,
    metavar="FILE.toml",
    is_eager=True,
    callback=_load,
    help="Options by their long names. The command line wins.",
)


def settle_matrix(options: dict[str, Any]) -> None:
    """Of --out and --no-matrix, the one on the command line beats the one in the config."""
    source = click.get_current_context().get_parameter_source
    for winner, loser in (("out", "no_matrix"), ("no_matrix", "out")):
        if (source(winner), source(loser)) == (
            ParameterSource.COMMANDLINE,
            ParameterSource.DEFAULT_MAP,
        ):
            options[loser] = None
