"""Runs the parts on a Dask cluster.

Data travels as worker plugins, not through `scatter`. The scheduler gives a plugin to each
worker once, also to one that joins or restarts, and never drops or loses it as it does replicas.
"""

import logging
import pickle
import secrets
import threading
import time
from collections import deque
from collections.abc import Generator, Iterator, Sequence
from concurrent.futures import CancelledError
from contextlib import contextmanager, suppress
from typing import Any

from bfcs_cli.errors import DataError, UsageError, missing_extra
from bfcs_cli.execution.runners import Task, Value
from bfcs_cli.study.types import Study
from bfcs_cli.version import __version__

try:
    import distributed
    from distributed.comm.core import CommClosedError
except ImportError:
    raise missing_extra("--scheduler", "cluster") from None

log = logging.getLogger(__name__)

CONNECT_SECONDS, LOOK_SECONDS = 5, 2
SEND_ATTEMPTS, RETRY_SECONDS = 5, 1
PIECE_BYTES = 256 << 20  # well below the limit of one message
_unpacking = threading.Lock()


class _Piece(distributed.WorkerPlugin):
    """Some bytes of a pickled value. On a worker, the first piece ends up holding the value."""

    def __init__(self, content: bytes) -> None:
        self.content = content
        self.value: Any = None


def _unpacked(names: list[str]) -> Any:
    plugins: dict[str, Any] = distributed.get_worker().plugins
    pieces = [plugins[name] for name in names]
    with _unpacking:
        if pieces[0].value is None:
            pieces[0].value = pickle.loads(b"".join(piece.content for piece in pieces))
            for piece in pieces:
                piece.content = b""
    return pieces[0].value


def _run_part(version: str, study: list[str], task: list[str], part: int) -> tuple[int, Any]:
    from threadpoolctl import threadpool_limits

    if version != __version__:
        raise DataError(f"A worker has bfcs {__version__}, not {version}. Install the same on all.")
    threadpool_limits(1, user_api="blas")
    return part, _unpacked(task)(_unpacked(study), part)


class Cluster:
    def __init__(self, client: Any, study: list[str]) -> None:
        self._client, self._study = client, study
        self._had_workers = False

    def map(
        self, task: Task[Value], parts: Sequence[int], ordered: bool
    ) -> Generator[tuple[int, Value], None, None]:
        waiting, running = deque(parts), list[Any]()
        with _on_every_worker(self._client, task) as names:
            while waiting or running:
                threads = sum(self._client.nthreads().values())
                window, self._had_workers = 2 * threads + 2, self._had_workers or threads > 0
                while waiting and len(running) < window:
                    arguments = (__version__, self._study, names, waiting.popleft())
                    running.append(self._client.submit(_run_part, *arguments, pure=False))
                self._wait(running[:1] if ordered else running)
                if not ordered:
                    running.sort(key=lambda future: not future.done())
                yield running.pop(0).result()

    def _wait(self, futures: list[Any]) -> None:
        """Until one is done. Dask waits for new workers without a word when the last one goes."""
        has_warned = False
        while not any(future.done() for future in futures):
            with suppress(TimeoutError), self._client.as_current():
                distributed.wait(futures, LOOK_SECONDS, return_when="FIRST_COMPLETED")
                return
            if self._client.nthreads():
                self._had_workers, has_warned = True, False
            elif self._had_workers and not has_warned:
                log.warning("The Dask scheduler has no workers left; waiting for new ones.")
                has_warned = True


def _send(client: Any, piece: _Piece, name: str) -> None:
    """One worker's death fails the whole broadcast, until the scheduler has dropped the worker."""
    for attempts_left in reversed(range(SEND_ATTEMPTS)):
        try:
            client.register_plugin(piece, name=name)
            return
        except OSError as error:
            time.sleep(RETRY_SECONDS)
            if client.status != "running":
                raise
            if not attempts_left:
                raise DataError(
                    f"The Dask scheduler could not pass the data to a worker ({error}). Check that "
                    "it can reach each one, and that they have the memory."
                ) from error


@contextmanager
def _on_every_worker(client: Any, value: Any) -> Iterator[list[str]]:
    content, token = pickle.dumps(value, pickle.HIGHEST_PROTOCOL), secrets.token_hex(8)
    names = []
    try:
        for start in range(0, len(content), PIECE_BYTES):
            names.append(f"bfcs-{token}-{start}")
            _send(client, _Piece(content[start : start + PIECE_BYTES]), names[-1])
        del content
        yield names
    finally:
        for name in names:
            with suppress(Exception):  # the scheduler may be what failed
                client.unregister_worker_plugin(name)


@contextmanager
def connected(address: str) -> Iterator[Any]:
    """Yields a Dask client, or says why the scheduler cannot be reached."""
    # Dask logs each lost connection with a traceback; the user gets one message from us.
    if not log.isEnabledFor(logging.DEBUG):
        logging.getLogger("distributed").setLevel(logging.CRITICAL)
    try:
        client = distributed.Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except ValueError as error:
        raise UsageError(
            f"--scheduler {address}: {error}. Write it like tcp://HOST:8786."
        ) from error
    except (OSError, RuntimeError) as error:
        raise DataError(
            f"--scheduler {address}: no Dask scheduler answered within {CONNECT_SECONDS} s. "
            "Check the address, and that `dask scheduler` runs there."
        ) from error
    with client:
        if not client.nthreads():
            log.warning(f"The scheduler at {address} has no workers yet; waiting for some.")
        yield client


@contextmanager
def cluster_workers(client: Any, study: Study) -> Iterator[Cluster]:
    """Sends the study to every worker and yields a runner. Dask's failures become messages."""
    resume = "With --work-dir, the same command resumes."
    try:
        with _on_every_worker(client, study) as names:
            yield Cluster(client, names)
    except distributed.KilledWorker as error:
        raise DataError(
            f"Several Dask workers died on the same block; they may need more memory. {resume}"
        ) from error
    except ModuleNotFoundError as error:
        raise DataError(f"A Dask worker lacks {error.name}. Install bfcs on each.") from error
    except Exception as error:
        # The scheduler unpickles each task too, and has no type of its own for that failure.
        if "deserialization of the task graph" in str(error):
            raise DataError(
                "The Dask scheduler cannot load the tasks. Install the same releases of bfcs and "
                "Dask there as here."
            ) from error
        lost = isinstance(error, CancelledError | CommClosedError)
        if lost or client.status != "running":
            raise DataError(f"The connection to the Dask scheduler was lost. {resume}") from error
        raise
