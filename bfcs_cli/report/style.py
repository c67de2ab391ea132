"""What all figures share. pyplot is not used, so no window opens and no setting lingers."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import matplotlib as mpl
from matplotlib.figure import Figure
from matplotlib.rcsetup import cycler

from bfcs_cli.errors import DataError, UsageError
from bfcs_cli.support.arrays import Array
from bfcs_cli.support.files import Drafts, all_or_nothing

# Okabe and Ito's colours, which stay apart in every common kind of colour blindness.
PALETTE = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
BLUE, RED, GREEN, PURPLE, ORANGE, SKY, BLACK = PALETTE
GREY = "#777777"

# Without a date, the same figure gives the same bytes.
_METADATA: dict[str, dict[str, Any]] = {
    ".png": {},
    ".pdf": {"CreationDate": None},
    ".svg": {"Date": None},
}
_SETTINGS: Any = {
    "axes.grid": True,
    "axes.axisbelow": True,
    "axes.prop_cycle": cycler(color=PALETTE),
    "axes.spines.right": False,
    "axes.spines.top": False,
    "axes.titlesize": "medium",
    "font.size": 9,
    "grid.color": "#E8E8E8",
    "legend.frameon": False,
    "savefig.dpi": 130,
    "svg.hashsalt": "bfcs",
    "text.parse_math": False,  # names may hold $; so logarithmic axes need plain labels
    "text.usetex": False,
}


@contextmanager
def new_figure(
    rows: int, columns: int, size: tuple[float, float], **sharing: Any
) -> Iterator[tuple[Figure, Array]]:
    """A figure of `size` inches, and its axes as rows × columns. Draw and save within the block."""
    with mpl.rc_context(_SETTINGS):
        figure = Figure(figsize=size, layout="constrained")
        yield figure, figure.subplots(rows, columns, squeeze=False, **sharing)


def check_figure_path(path: Path, option: str = "--plot") -> None:
    """Call it before the work that the figure shows."""
    if path.suffix.lower() not in _METADATA:
        raise UsageError(
            f"{option} {path}: the extension sets the format. Use one of {', '.join(_METADATA)}."
        )
    if not path.parent.is_dir():
        raise DataError(f"{path}: the folder {path.parent} does not exist. Create it first.")


def save_figure(figure: Figure, path: Path, drafts: Drafts | None = None) -> None:
    """Whole or not at all. With `drafts`, it appears together with the other files in them."""
    extension = path.suffix.lower()
    with all_or_nothing() as own, (drafts or own).writing(path) as draft:
        figure.savefig(draft, format=extension[1:], metadata=_METADATA[extension])
