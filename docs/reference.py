"""Prints reference.md, from the commands' help and the docstrings of the Python interface."""

import inspect
import re
from collections.abc import Iterator
from functools import cached_property

import click

import bfcs_cli as bfcs
from bfcs_cli.commands.main import cli

HEAD = """# Reference

Every command and Python name. `make docs` writes this page from the code.
"""


def commands(group: click.Group, parent: click.Context) -> Iterator[click.Context]:
    for name in group.list_commands(parent):
        command = group.get_command(parent, name)
        context = click.Context(command, parent, name)
        yield from commands(command, context) if isinstance(command, click.Group) else [context]


def command_section(context: click.Context, shown: dict[tuple[str, str], str]) -> str:
    """An option that an earlier command has described is only named."""
    command, rows, earlier = context.command, [], {}
    for option in command.params:
        if isinstance(option, click.Option) and (record := option.get_help_record(context)):
            if shown.setdefault(record, context.command_path) == context.command_path:
                rows.append("| `{}` | {} |".format(*(cell.replace("|", r"\|") for cell in record)))
            else:
                earlier.setdefault(shown[record], []).append(f"`{option.opts[-1]}`")
    text = inspect.cleandoc(command.help).replace("\b\n", "").replace("\b", "")
    text = re.sub(r"(?m)^(Examples?\b.*:)\n", r"\1\n\n", re.sub(r"(?m)^  ", "    ", text))
    usage = " ".join([context.command_path, *command.collect_usage_pieces(context)])
    parts = [f"## `{context.command_path}`", f"`{usage}`", text]
    parts += ["\n".join(["| Option | Meaning |", "|---|---|", *rows])] if rows else []
    parts += [f"As for `{path}`: {', '.join(flags)}." for path, flags in earlier.items()]
    return "\n\n".join(parts) + "\n"


def python_section(name: str, thing: object, level: str = "##") -> str:
    if inspect.isfunction(thing):
        parameters = [p for p in inspect.signature(thing).parameters.values() if p.name != "self"]
        bare = inspect.Signature([p.replace(annotation=p.empty) for p in parameters])
        call = f"`{name}{bare}`\n\n"
    else:
        call = ""
    text = re.sub(r"(?m)^(Args|Attributes|Raises):\n", r"\1:\n\n", inspect.getdoc(thing))
    text = re.sub(r"(?m)^    (\w+): ", r"- `\1`: ", re.sub(r"\n {8}(?=\S)", " ", text))
    return f"{level} `{name}`\n\n{call}{text}\n"


def page() -> str:
    shown: dict[tuple[str, str], str] = {}
    root = click.Context(cli, info_name="bfcs")
    sections = [HEAD, *(command_section(context, shown) for context in commands(cli, root))]
    for name in ("infer", "load", "posterior", "Network"):
        sections.append(python_section(f"bfcs.{name}", getattr(bfcs, name)))
    for name, member in vars(bfcs.Network).items():
        if name[0] != "_" and (inspect.isfunction(member) or isinstance(member, cached_property)):
            sections.append(python_section(f"Network.{name}", member, "###"))
    for name in ("BfcsError", "DataError", "UsageError"):
        sections.append(python_section(f"bfcs.{name}", getattr(bfcs, name)))
    return "\n".join(sections)


if __name__ == "__main__":
    print(page(), end="")
