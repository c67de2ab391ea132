"""TOML files that users write: they may state a `format_version`."""

import tomllib
from pathlib import Path
from typing import Any

from bfcs_cli.errors import BfcsError, DataError


def read_toml(path: Path, noun: str, version: int, invalid: type[BfcsError]) -> dict[str, Any]:
    """The document without its version. A syntax error raises `invalid`."""
    try:
        document = tomllib.loads(path.read_text(encoding="utf-8-sig"))
    except OSError as error:
        raise DataError(f"{path}: cannot read the {noun}: {error.strerror}.") from error
    except ValueError as error:
        raise invalid(f"{path}: not valid TOML: {error}.") from error
    if document.pop("format_version", version) != version:
        raise DataError(f"{path}: this {noun} is in a newer format. Upgrade bfcs.")
    return document
