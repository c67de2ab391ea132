"""Where the outputs go, checked before any work is done."""

import os
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

from bfcs_cli.errors import DataError, UsageError
from bfcs_cli.results.formats import EDGE_FORMATS, MATRIX_FORMATS, Format, format_of, is_stream
from bfcs_cli.settings import DEFAULT_MATRIX, EdgeFilter, Outputs


@dataclass(frozen=True)
class Destinations:
    outputs: Outputs
    limits: EdgeFilter
    paths: dict[str, Path]  # by option, such as "--out"
    formats: dict[str, Format]  # of the matrix and the edge list

    @property
    def scratch_folder(self) -> Path | None:
        """Beside the outputs there is room for results; a cluster's /tmp is often tiny."""
        files = (path for path in self.paths.values() if not is_stream(path))
        return next((path.resolve().parent for path in files), None)

    def check_apart_from(self, inputs: Iterable[Path]) -> None:
        for source in filter(Path.is_file, inputs):
            for option, path in self.paths.items():
                if path.is_file() and path.samefile(source):
                    raise UsageError(f"{option} {path} is also an input. Choose another name.")


def plan_destinations(outputs: Outputs, limits: EdgeFilter) -> Destinations:
    if outputs.no_matrix and outputs.out:
        raise UsageError("--out and --no-matrix contradict each other. Give one of them.")
    if limits.given and not (outputs.edges or outputs.report):
        raise UsageError("--min-prob, --top and --fdr choose edges. Add --edges FILE to list them.")
    wanted = {
        "--out": None if outputs.no_matrix else outputs.out or DEFAULT_MATRIX,
        "--edges": outputs.edges,
        "--report": outputs.report,
        "--save-prior": outputs.save_prior,
    }
    paths = {option: Path(path) for option, path in wanted.items() if path is not None}
    first_file = next((path for path in paths.values() if not is_stream(path)), None)
    if outputs.summary or first_file:
        paths["--summary"] = Path(outputs.summary or f"{first_file}.json")

    options_by_place: dict[Path, str] = {}
    for option, path in paths.items():
        _check_writable(option, path)
        other = options_by_place.setdefault(path.resolve(), option)
        if other != option and path != Path(os.devnull):
            raise UsageError(f"{other} and {option} both name {path}. Give each its own file.")
    allowed = {"--out": MATRIX_FORMATS, "--edges": EDGE_FORMATS}
    formats = {o: format_of(paths[o], o, allowed[o]) for o in allowed if o in paths}
    return Destinations(outputs, limits, paths, formats)


def _check_writable(option: str, path: Path) -> None:
    if is_stream(path):
        return
    folder = path.resolve().parent
    if path.is_dir():
        raise DataError(f"{option} {path}: this is a folder. Give the name of a file.")
    if not folder.is_dir():
        raise DataError(f"{option} {path}: the folder {path.parent} does not exist. Create it.")
    if not os.access(folder, os.W_OK | os.X_OK) or (path.exists() and not os.access(path, os.W_OK)):
        raise DataError(f"{option} {path}: no permission to write here. Choose another place.")


def check_prior_exists(outputs: Outputs, has_weights: bool) -> None:
    if outputs.save_prior and not has_weights:
        raise UsageError("--save-prior needs a method with prior weights: bfcs or bge.")
