"""Files that appear whole or not at all."""

import os
import secrets
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from bfcs_cli.errors import DataError


def write_error(path: Path | str, error: OSError) -> DataError:
    cause = os.strerror(error.errno) if error.errno else str(error)
    return DataError(f"{path}: cannot write: {cause}. Free some space or choose another place.")


def draft_path(path: Path) -> Path:
    """A hidden name beside `path` that no other process, on any host, will pick."""
    return path.with_name(f".{secrets.token_hex(6)}.{path.name[-100:]}")


class Drafts:
    """Files written under temporary names, to be renamed once all of them are complete."""

    def __init__(self) -> None:
        self._pending: list[tuple[Path, Path]] = []

    @contextmanager
    def writing(self, path: Path) -> Iterator[Path]:
        """Yield the path to write in place of `path`; it has the same extension."""
        try:
            if str(path) == "-" or (path.exists() and not path.is_file()):
                yield path  # standard output, a pipe or a device cannot be replaced
                return
            destination = path.resolve()  # keeps a symbolic link a link
            draft = draft_path(destination.with_name(path.name))
            self._pending.append((draft, destination))
            yield draft
        except BrokenPipeError:
            raise
        except OSError as error:
            raise write_error(path, error) from error

    def publish(self) -> None:
        for draft, destination in self._pending:
            try:
                with suppress(FileNotFoundError):
                    draft.chmod(destination.stat().st_mode)
                draft.replace(destination)
            except OSError as error:
                raise write_error(destination, error) from error

    def discard(self) -> None:
        for draft, _ in self._pending:
            with suppress(OSError):
                draft.unlink()


@contextmanager
def all_or_nothing() -> Iterator[Drafts]:
    drafts = Drafts()
    try:
        yield drafts
        drafts.publish()
    finally:
        drafts.discard()


@contextmanager
def whole_file(path: Path) -> Iterator[Path]:
    """Yield a temporary path that becomes `path` if the block succeeds."""
    with all_or_nothing() as drafts, drafts.writing(path) as draft:
        yield draft
