"""Times the phases of a run and shows how far they are: a bar on a terminal, else a rare line."""

import logging
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager

from bfcs_cli.support.wording import duration_text

log = logging.getLogger(__name__)

SECONDS_BETWEEN_LINES = 30.0


class Progress:
    def __init__(self) -> None:
        self.seconds: dict[str, float] = {}
        self._next_line = time.monotonic() + SECONDS_BETWEEN_LINES

    @contextmanager
    def phase(self, name: str, steps: int = 0) -> Iterator[Callable[[], None]]:
        """Yields the function to call after each of the `steps`."""
        title = name.replace("-", " ").capitalize()
        started, done, bar = time.monotonic(), 0, None

        def advance() -> None:
            nonlocal done
            done += 1
            if bar is not None:
                bar.update()

        def status() -> str:
            spent = time.monotonic() - started
            if not done:
                return f"{title}: {duration_text(spent)} so far."
            left = duration_text(spent * (steps - done) / done)
            return f"{title}: {done / steps:.0%} done, about {left} left."

        with ExitStack() as stack:
            if log.isEnabledFor(logging.INFO) and steps and sys.stderr.isatty():
                from tqdm import tqdm

                layout = "{l_bar}{bar}| {elapsed}, {remaining} left"
                bar = stack.enter_context(tqdm(None, title, steps, leave=False, bar_format=layout))
            elif log.isEnabledFor(logging.INFO):
                stack.enter_context(self._lines(status))
            yield advance
        self.seconds[name] = self.seconds.get(name, 0.0) + time.monotonic() - started
        log.debug(f"{title} took {time.monotonic() - started:.2f} s.")

    @contextmanager
    def _lines(self, status: Callable[[], str]) -> Iterator[None]:
        """From a thread of its own, so that a long step is not silent."""
        ended = threading.Event()

        def tell() -> None:
            while not ended.wait(max(self._next_line - time.monotonic(), 0.1)):
                self._next_line = time.monotonic() + SECONDS_BETWEEN_LINES
                log.info(status())

        threading.Thread(target=tell, daemon=True).start()
        try:
            yield
        finally:
            ended.set()
