"""Genotypes in letters: crosses (A/H/B, B/H/D), pairs of alleles (AG, A/G, 0/1), single bases."""

import logging
import re
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from bfcs_cli.errors import DataError
from bfcs_cli.readers.genotypes.alleles import BASES, IUPAC, THIRD_ALLELE
from bfcs_cli.readers.genotypes.calls import note_partial_calls, too_many_founders
from bfcs_cli.readers.matrix import MISSING_CODE, LabelledMatrix, Streamed
from bfcs_cli.readers.tables.cells import BadCell, distinct_cells, is_call, is_gap, is_number
from bfcs_cli.support.arrays import Array
from bfcs_cli.support.wording import examples

log = logging.getLogger(__name__)

_NO_CALLS = frozenset({"--", "?", "??", "00", "./.", ".|."})
_UNKNOWN = frozenset({"N", "U", "NN", "NC"})  # gaps only beside the letters of a known scheme
_CROSSES = ({"A": "AA", "H": "AB", "B": "BB"}, {"B": "BB", "H": "BD", "D": "DD"})
_PARTIAL = re.compile(r"(?i)not \w\w")  # as R/qtl writes a call of a dominant marker
_FOUR_WAY = {"AC", "BC", "AD", "BD"}
_MOST_WORDS = 127
_DOUBTFUL_GAPS = 0.15  # of the calls; so many Ns may be a parent


class Vocabulary:
    """Numbers the words of a table as they come; their meaning is settled once all are known."""

    def __init__(self, label: str) -> None:
        self._label = label
        self._codes: dict[str, int] = {}

    def codes(self, run: bytes) -> Array:
        cells, which = distinct_cells(run)
        codes = np.full(len(cells), MISSING_CODE, np.int8)
        for index, cell in enumerate(cells):
            if is_gap(cell) or cell in _NO_CALLS:
                continue
            if not is_call(cell) and not _PARTIAL.fullmatch(cell):
                kind = "a number among genotypes in letters" if is_number(cell) else "no genotype"
                remedy = "Correct it, or write NA for a gap."
                raise BadCell(int(np.argmax(which == index)), cell, f"is {kind}", remedy)
            if len(self._codes) == _MOST_WORDS:
                raise self._unclear()
            codes[index] = self._codes.setdefault(cell.upper(), len(self._codes))
        return codes.take(which)

    def decoded(self, coded: LabelledMatrix) -> LabelledMatrix:
        """Counts of each marker's last allele in the alphabet."""
        meanings = self._meanings()
        alleles = sorted(set("".join(meanings.values())))
        if len(alleles) > 8:
            raise self._unclear()
        # By code: the alleles of a call as bits, and how often it holds each allele.
        bits = np.zeros(256, np.uint8)
        copies = np.full((len(alleles), 256), MISSING_CODE, np.int8)
        for word, pair in meanings.items():
            bits[self._codes[word]] = sum(1 << alleles.index(allele) for allele in set(pair))
            copies[:, self._codes[word]] = [pair.count(allele) for allele in alleles]

        def chunks(turned: bool) -> Iterator[Array]:
            done, dropped = 0, []
            for chunk in coded.chunks(turned):
                codes = chunk.view(np.uint8)
                if len(alleles) <= 2:
                    yield copies[-1].take(codes)
                    continue
                held = np.bitwise_or.reduce(bits.take(codes), axis=1)
                counted = np.log2(np.maximum(held, 1), dtype=np.float64).astype(np.intp)
                counts, third = copies[counted[:, None], codes], np.bitwise_count(held) > 2
                counts[third] = MISSING_CODE
                dropped += (done + np.flatnonzero(third)).tolist()
                done += len(chunk)
                yield counts
            if 2 * len(dropped) > done:
                raise self._unclear()
            if dropped:
                names = (coded.columns if turned else coded.rows).names_or("marker")
                coded.reading.skipped[THIRD_ALLELE] = [names[at] for at in dropped]

        self._note_gaps(coded, meanings)
        coded.reading.notes["letters"] = sorted(meanings)
        return replace(coded, values=Streamed(coded.values.dtype, chunks), counts_alleles=True)

    def _note_gaps(self, coded: LabelledMatrix, meanings: dict[str, str]) -> None:
        """Counts the partly known calls, and warns of an unknown call that may be a parent's."""
        gaps = {word: code for word, code in self._codes.items() if word not in meanings}
        partial = [word for word in gaps if word in ("C", "D") or _PARTIAL.fullmatch(word)]
        doubtful = gaps.keys() & {"N", "U"} if len(meanings) == 2 and "H" in meanings else set()
        if not partial and not doubtful:
            return
        counts = dict.fromkeys([*partial, *doubtful], 0)
        for chunk in coded.chunks(False):
            for word in counts:
                counts[word] += int(np.count_nonzero(chunk == gaps[word]))
        note_partial_calls(coded.reading, sum(counts[word] for word in partial))
        for word in doubtful:
            if (share := counts[word] / (coded.rows.size * coded.columns.size)) > _DOUBTFUL_GAPS:
                log.warning(
                    f"{self._label}: {word} is taken as a gap, and makes {share:.0%} of the calls. "
                    "If it stands for a parent, recode the genotypes as A/H/B."
                )

    def _meanings(self) -> dict[str, str]:
        """Each word as a pair of alleles. A word that is left out is a gap."""
        words = {word for word in self._codes if not _PARTIAL.fullmatch(word)}
        known = words - _UNKNOWN
        if known >= _FOUR_WAY and not any(word == word[0] * 2 for word in known):
            raise too_many_founders(self._label, "a four-way cross, by its letters")
        if known >= set("AHB") and known <= set("AHBCD"):  # R/qtl's C is not AA, and D not BB
            return _CROSSES[0]
        for scheme in (*_CROSSES, IUPAC if len(known & set(BASES)) > 1 else BASES):
            if known and known <= set(scheme):
                return {word: scheme[word] for word in known}
        if len(known) == 3 and "H" in known and all(len(word) == 1 for word in known):
            first, second = sorted(known - {"H"})  # the initials of two parents
            return {first: first * 2, "H": first + second, second: second * 2}
        pairs = {word: re.sub(r"[/|: ]", "", word) for word in words}
        if all(len(pair) == 2 for word, pair in pairs.items() if word not in ("N", "U")):
            usual = set("".join(pairs[word] for word in known)) <= set("ACGTBDI.")
            unknown = _UNKNOWN if usual else {"N", "U"}
            called = {w: pair for w, pair in pairs.items() if w not in unknown and "." not in pair}
            if called:
                return called
        if len(words) == 2 and words == known and all(len(word) == 1 for word in words):
            return {word: word * 2 for word in words}  # two classes correlate alike either way
        raise self._unclear()

    def _unclear(self) -> DataError:
        return DataError(
            f"{self._label}: the meaning of the genotypes {examples(sorted(self._codes), 12)} is "
            "unclear. Recode them as 0/1/2, A/H/B, B/H/D or pairs of alleles such as AG, with NA "
            "for a gap."
        )
