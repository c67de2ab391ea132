"""The part of the page's JSON that shows the loci."""

import base64
import json
from typing import Any

import numpy as np

from bfcs_cli.methods.loci.locus import MOST_POOLED, Candidate, Loci, Locus
from bfcs_cli.report.genome import GenomeAxis, interval_text
from bfcs_cli.report.page.data import LONGEST_NAME, chromosomes_of, main_regulators
from bfcs_cli.report.page.digest import Digest
from bfcs_cli.report.phrases import clipped
from bfcs_cli.results.loci import dispute_text
from bfcs_cli.study.types import Positions, Study
from bfcs_cli.support.arrays import Array, Floats, Indices

ROOM = 1_500_000  # bytes; the smallest loci are left out if they do not fit
GENOME_BINS, CURVE_POINTS = 1000, 300
MOST_TARGETS, MOST_CANDIDATES, MOST_GENES, MOST_SAMPLES = 100, 6, 150, 250
LOWEST_NAMED = 20  # distant genes of the mediation plot
NO_PLACE = 0xFFFF


def loci_data(study: Study, loci: Loci) -> dict[str, Any]:
    page = _Page(study)
    data: dict[str, Any] = {
        "count": len(loci.found),
        "chromosomes": chromosomes_of(page.axis),
        "linked": _binned(page.marker_shares[loci.scan.markers], loci.scan.tallies.genes),
        "genePlaces": _packed(
            np.nan_to_num(page.gene_shares * (NO_PLACE - 1), nan=NO_PLACE), "<u2"
        ),
        "samples": [len(page.samples), len(study.samples)],
    }
    shown, room = [], ROOM - _size(data)
    for number, locus in sorted(enumerate(loci.found, 1), key=lambda item: -len(item[1].linked)):
        part = {"number": number, **page.locus(locus)}
        if (room := room - _size(part)) < 0:
            break
        shown.append(part)
    return {**data, "shown": shown}


def disputes_of(digest: Digest, loci: Loci) -> list[str]:
    """For each of the main regulators: what its locus holds against it, or nothing."""
    hubs = {hub.gene: hub for hub in loci.disputed_hubs(digest.targets_of)}
    names = digest.catalog.genes
    return [
        dispute_text(clipped(names[gene], LONGEST_NAME), hubs[gene]) if gene in hubs else ""
        for gene in main_regulators(digest).tolist()
    ]


class _Page:
    def __init__(self, study: Study) -> None:
        assert study.gene_positions is not None and study.markers.positions is not None
        self.study = study
        self.genes: Positions = study.gene_positions
        self.markers: Positions = study.markers.positions
        self.axis = GenomeAxis.spanning(study.chromosomes, self.genes, self.markers)
        self.gene_shares, self.marker_shares = map(self.axis.places, (self.genes, self.markers))
        self.samples = _spread(len(study.samples), MOST_SAMPLES)

    def locus(self, locus: Locus) -> dict[str, Any]:
        peak, targets = locus.peak, locus.linked[:MOST_TARGETS]
        chromosome = clipped(self.study.chromosomes[self.markers.chromosome[peak.marker]], 20)
        return {
            "place": interval_text(chromosome, peak.start, peak.end),
            "share": round(float(self.marker_shares[peak.marker]), 5),
            "marker": clipped(self.study.markers.names[peak.marker], LONGEST_NAME),
            "genotypes": self._genotypes(peak.marker),
            "linked": len(locus.linked),
            "targets": [
                {"name": self._name(gene), "lod": round(lod, 1), "values": self._values(gene)}
                for gene, lod in zip(targets, locus.lods.tolist(), strict=False)
            ],
            "candidates": [self._candidate(each) for each in locus.candidates[:MOST_CANDIDATES]],
            "unmeasured": {"probability": round(locus.unmeasured, 5), "targets": locus.unexplained},
            "isExplained": locus.is_explained,
            "inside": [self._name(gene) for gene in locus.inside[:MOST_GENES]],
            "insideCount": len(locus.inside),
            "region": self._region(locus),
            "mediation": self._mediation(locus),
        }

    def _candidate(self, candidate: Candidate) -> dict[str, Any]:
        return {
            "name": self._name(candidate.gene),
            "probability": round(candidate.probability, 5),
            "targets": candidate.targets,
            "chains": candidate.chains[:MOST_TARGETS].round(3).tolist(),
            "lods": candidate.lods[:MOST_TARGETS].round(1).tolist(),
            "values": self._values(candidate.gene),
        }

    def _region(self, locus: Locus) -> dict[str, Any]:
        """The interval, as much again to each side, and the candidates."""
        peak, genes = locus.peak, self.genes
        wanted = [each.gene for each in locus.candidates[:MOST_CANDIDATES]]
        margin = max(peak.end - peak.start, 1)
        first = max(genes.start[wanted].min(initial=peak.start - margin), min(peak.start, 0))
        last = genes.end[wanted].max(initial=peak.end + margin)
        places = self.markers.start[peak.markers]
        low, high = np.searchsorted(places, [first, last])
        points = np.arange(max(low - 1, 0), min(high + 1, len(places)))
        parts = np.array_split(points, min(len(points), CURVE_POINTS))
        points = np.array([part[peak.curve[part].argmax()] for part in parts])
        here = genes.chromosome == self.markers.chromosome[peak.marker]
        drawn = np.flatnonzero(here & (genes.end >= first) & (genes.start <= last))
        nearest = drawn[np.argsort(np.abs(genes.start[drawn] - self.markers.start[peak.marker]))]
        by_interest = [*dict.fromkeys([*wanted, *locus.inside.tolist(), *nearest.tolist()])]
        return {
            "view": [float(first), float(last)],
            "interval": [peak.start, peak.end],
            "curve": np.column_stack([places[points], peak.curve[points].round(1)]).tolist(),
            "genes": [
                [self._name(gene), genes.start[gene], genes.end[gene]]
                for gene in by_interest[:MOST_GENES]
            ],
        }

    def _mediation(self, locus: Locus) -> dict[str, Any]:
        """Every gene's value as one byte; the local and the lowest genes also by name."""
        order, top = np.argsort(locus.mediation, kind="stable"), float(locus.mediation.max())
        is_local = locus.is_local
        named = np.r_[order[is_local[order]][:MOST_GENES], order[~is_local[order]][:LOWEST_NAMED]]
        return {
            "lod": round(locus.mean_lod, 2),
            "top": top,
            "values": _packed(locus.mediation / top * 255, "u1"),
            "named": [[gene, self._name(gene), bool(is_local[gene])] for gene in named.tolist()],
            "reason": self._why_the_lowest_loses(locus),
        }

    def _why_the_lowest_loses(self, locus: Locus) -> str:
        """Why the local gene that lowers the linkage most is not the best candidate; or empty."""
        local, passenger = np.flatnonzero(locus.is_local), locus.passenger
        if not len(local):
            return ""
        lowest = int(local[locus.mediation[local].argmin()])
        if locus.is_explained:
            if (best := locus.candidates[0].gene) == lowest:
                return ""
            reason = f"{self._name(best)} fits the linked genes better, taken together."
        elif passenger is None:
            reason = "it tells too little about the linked genes beyond what the genotype does."
        else:
            name, pooled = self._name(passenger.gene), min(len(locus.linked), MOST_POOLED)
            reason = "it cannot be told from a passenger."
            if passenger.gene != lowest:
                reason = f"an unmeasured cause, with {name} as its passenger, fits better."
            reason += (
                f" Of {pooled} linked genes, an expected {passenger.linked_ahead:.1f} are linked "
                f"as strongly as {name}, and {passenger.following_ahead:.1f} follow their pool as "
                "closely."
            )
            if not passenger.fits_chain:
                reason += f" The pool does not fit a chain through {name} alone."
        return f"{self._name(lowest)} is the lowest local gene, but loses: {reason}"

    def _genotypes(self, marker: int) -> dict[str, Any]:
        """In up to three groups. Dosages and filled gaps join the nearest."""
        values = self.study.markers.as_read.values(np.array([marker]))[0]
        levels = np.unique(values[values % 1 == 0])
        if not 2 <= len(levels) <= 3:
            levels = np.linspace(values.min(), values.max(), 3)
        groups = np.abs(values[self.samples, None] - levels).argmin(axis=1)
        return {"levels": [f"{level:.3g}" for level in levels], "groups": _packed(groups, "u1")}

    def _values(self, gene: int) -> str:
        values = self.study.unit_genes[gene, self.samples]
        return _packed((values - values.min()) / (np.ptp(values) or 1) * 255, "u1")

    def _name(self, gene: int) -> str:
        return clipped(self.study.genes[gene], LONGEST_NAME)


def _spread(count: int, most: int) -> Indices:
    return np.linspace(0, count, min(count, most), endpoint=False, dtype=np.int64)


def _binned(shares: Floats, counts: Indices) -> list[list[int]]:
    """Each bin that has markers, with their highest count."""
    highest = np.full(GENOME_BINS, -1)
    np.maximum.at(highest, (shares * GENOME_BINS).astype(int), counts)
    return [[at, count] for at, count in enumerate(highest.tolist()) if count >= 0]


def _packed(values: Array, kind: str) -> str:
    return base64.b64encode(np.rint(values).astype(kind).tobytes()).decode()


def _size(data: Any) -> int:
    """At least the bytes on the page, where these four signs take six each."""
    text = json.dumps(data, separators=(",", ":"))
    return len(text) + 5 * sum(map(text.count, "<>&'"))
