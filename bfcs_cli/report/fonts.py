"""Fonts for names in any script. matplotlib's own covers Latin, Greek and Cyrillic, but not all."""

import logging
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import matplotlib as mpl
from matplotlib import font_manager
from matplotlib.ft2font import FT2Font

from bfcs_cli.support.wording import examples

log = logging.getLogger(__name__)

_USUAL = "DejaVu Sans"


@contextmanager
def fonts_for(texts: Iterable[str], path: Path) -> Iterator[None]:
    """Text made within the block falls back on whatever fonts have its letters."""
    lacking = {letter for text in texts for letter in text if not letter.isascii()}
    families = [_USUAL]
    if lacking:
        lacking -= _letters_in(FT2Font(font_manager.findfont(_USUAL)), lacking)
    for file in _font_files() if lacking else ():
        with suppress(OSError, RuntimeError):  # a damaged font, or one of bitmaps
            font = FT2Font(file)
            if font.scalable and (found := _letters_in(font, lacking)):
                font_manager.fontManager.addfont(file)
                families.append(font.family_name)
                lacking -= found
        if not lacking:
            break
    if lacking and path.suffix.lower() != ".svg":
        log.warning(
            f"{path}: no installed font has the letters {examples(sorted(lacking))}. "
            "Install one, such as Noto Sans, or plot to .svg, which leaves fonts to the viewer."
        )
    settings = mpl.rc_context({"font.family": [*families, "sans-serif"], "svg.fonttype": "none"})
    with settings, warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        yield


def _letters_in(font: FT2Font, letters: set[str]) -> set[str]:
    return {letter for letter in letters if font.get_char_index(ord(letter))}


def _font_files() -> list[str]:
    """Found afresh, as matplotlib's cache misses fonts installed later. Plain styles come first."""
    own = Path(mpl.get_data_path(), "fonts", "ttf", "STIXGeneral.ttf")
    files = (file for file in font_manager.findSystemFonts() if "LastResort" not in file)
    return [
        *sorted(files, key=lambda f: ("Regular" not in f, "Sans" not in f, len(f), f)),
        str(own),
    ]
