"""The `bfcs` command, and the one place where failures become messages and exit codes."""

import errno
import gc
import logging
import os
import signal
import sys
import threading
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from importlib import import_module

import click

from bfcs_cli.errors import BfcsError
from bfcs_cli.support.address_space import address_limit, configure_allocators
from bfcs_cli.version import __version__

log = logging.getLogger("bfcs_cli")

COMMANDS = (
    "run",
    "merge",
    "export",
    "explain",
    "replicate",
    "simulate",
    "evaluate",
    "controls",
    "reproduce",
    "template",
    "compile",
)
INTERRUPTED = 130


class _Commands(click.Group):
    """Imports a command only when it is asked for."""

    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in COMMANDS:
            return None
        command: click.Command = getattr(import_module(f"{__package__}.{cmd_name}"), cmd_name)
        return command


@click.group(
    cls=_Commands,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)
@click.version_option(__version__, prog_name="bfcs")
def cli() -> None:
    """Infer gene regulatory networks from genotypes and gene expression.

    \b
    Example:
      bfcs simulate --out example
      bfcs run --markers example/markers.csv --expr example/expr.csv --edges - --top 10
    """


class _Messages(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        label = f"{record.levelname.capitalize()}: " if record.levelno >= logging.WARNING else ""
        over_a_bar = "\r\x1b[K" if sys.stderr.isatty() else ""
        with suppress(OSError):  # a closed log must not end the run
            print(f"{over_a_bar}{label}{self.format(record)}", file=sys.stderr, flush=True)


@contextmanager
def _messages_on_stderr() -> Iterator[None]:
    handler, level, propagates = _Messages(), log.level, log.propagate
    log.addHandler(handler)
    log.setLevel(logging.INFO)
    log.propagate = False
    try:
        yield
    finally:
        log.removeHandler(handler)
        log.setLevel(level)
        log.propagate = propagates


def _fail(message: str, code: int) -> int:
    log.error(message, exc_info=log.isEnabledFor(logging.DEBUG))
    return code


def _system_failure(error: Exception) -> str | None:
    """A message for a failure that the system caused, or None for a fault of the program."""
    code = getattr(error, "errno", None)
    # Under `ulimit -v`, libraries fail to load and threads to start, and neither says why.
    is_vague = isinstance(error, ImportError | OSError | RuntimeError | SystemError) and not code
    is_short = isinstance(error, MemoryError) or code == errno.ENOMEM
    if (limit := address_limit()) and (is_short or is_vague or "thread" in str(error).lower()):
        return (
            f"Out of memory, it seems: `ulimit -v` allows {limit >> 20:,} MiB of address space. "
            "Raise that limit, or lower --jobs; -v shows the failure."
        )
    if is_short:
        return "Out of memory. State the true limit with --memory, or allocate more."
    if code == errno.EBADF and sys.__stdout__ is None:
        return "Standard output is closed, so the result cannot be printed."
    if isinstance(error, OSError):
        return f"{f'{error.filename}: ' if error.filename else ''}{error.strerror or error}."
    return None


def _stand_in_for_closed_streams() -> None:
    """Open the null device for each closed stream, so that no data file gets its descriptor."""
    for name, access in (("stdin", os.O_RDONLY), ("stdout", os.O_RDONLY), ("stderr", os.O_WRONLY)):
        if getattr(sys, name) is None:
            mode = "r" if name == "stdin" else "w"
            setattr(sys, name, os.fdopen(os.open(os.devnull, access), mode))


def execute(arguments: Sequence[str]) -> int:
    """Run a command line and return its exit code."""
    with _messages_on_stderr():
        try:
            with cli.make_context("bfcs", list(arguments)) as context:
                cli.invoke(context)
            sys.stdout.flush()
        except click.exceptions.Exit as stop:
            return stop.exit_code
        except click.ClickException as error:
            error.show()
            return error.exit_code
        except BfcsError as error:
            return _fail(str(error), error.exit_code)
        except BrokenPipeError:
            return 0
        except Exception as error:
            if (message := _system_failure(error)) is None:
                raise
            return _fail(message, 1)
        except KeyboardInterrupt:
            return _fail("Interrupted. With --work-dir, the same command resumes.", INTERRUPTED)
    return 0


def main() -> None:
    if "_BFCS_COMPLETE" in os.environ:  # a shell asks what may follow
        cli.main(prog_name="bfcs")
    _stand_in_for_closed_streams()
    for ending in (signal.SIGTERM, signal.SIGHUP):
        if signal.getsignal(ending) != signal.SIG_IGN:  # as under nohup
            signal.signal(ending, signal.default_int_handler)
    configure_allocators()
    # Idle BLAS threads would only spin beside our own.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    gc.set_threshold(200_000)  # importing makes many objects and no garbage
    code = execute(sys.argv[1:])
    for stream in (sys.stdout, sys.stderr):
        try:
            stream.flush()
        except OSError:  # a closed pipe, of which Python would complain when it exits
            os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())
    if code and threading.active_count() > 1:
        os._exit(code)  # a kernel that still runs would crash when its library is unloaded
    gc.freeze()  # spares the collector its last passes over all modules
    sys.exit(code)
