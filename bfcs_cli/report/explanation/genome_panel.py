"""The score that each marker gives a pair, along the genome."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from bfcs_cli.methods.protocol import NO_MARKER
from bfcs_cli.report.explanation.evidence import Evidence, GenePair, Profile
from bfcs_cli.report.explanation.text import score_remark
from bfcs_cli.report.genome import GenomeAxis, Stretch, bases_text
from bfcs_cli.report.phrases import clipped
from bfcs_cli.report.style import BLACK, BLUE, GREEN, GREY, PURPLE, RED
from bfcs_cli.support.arrays import Floats, Indices, Mask

_CELLS = (1500, 300)  # about the panel's pixels; one marker is drawn in each
_LETTER = 0.007  # the share of the axis that one letter of a label takes


def draw_profile(
    axes: Axes, pair: GenePair, evidence: Evidence, profile: Profile, names: tuple[str, str, str]
) -> None:
    """`names` are those of the marker, the regulator and the target."""
    study, scores, chosen = pair.study, profile.scores, profile.chosen
    if (positions := study.markers.positions) is None:
        places = np.arange(1.0, len(scores) + 1)
        axes.set(xlabel="Marker, in input order", xlim=(0, len(scores) + 1))
        axes.xaxis.set_major_locator(MaxNLocator(integer=True))
        shares = places / len(scores)
    else:
        genes = study.gene_positions
        axis = GenomeAxis.spanning(study.chromosomes, positions, *([genes] if genes else []))
        places = shares = axis.places(positions)
        _label_genome(axes, axis.stretches())
        if genes is not None:
            marks = (pair.regulator, names[1], GREEN, "-"), (pair.target, names[2], PURPLE, "-.")
            for gene, name, colour, style in marks:
                if not np.isnan(place := axis.places(genes)[gene]):
                    axes.axvline(place, color=colour, linestyle=style, label=f"gene {name}")

    is_cis = evidence.model.cis_window is not None
    kinds = (
        (~profile.eligible, "#B4BEC8", "outside the cis window" if is_cis else "not eligible"),
        (profile.eligible, BLUE, "in the cis window" if is_cis else None),
    )
    for kind, colour, label in kinds:
        if len(rows := _thinned(shares, scores, kind)):
            size = 7 if len(scores) > 500 else 16
            look: Any = {"linewidths": 0, "rasterized": len(rows) > 5000, "zorder": 3}
            axes.scatter(places[rows], scores[rows], size, colour, label=label, **look)
    if chosen != NO_MARKER and not np.isnan(places[chosen]):
        ring: Any = {
            "markersize": 10,
            "markerfacecolor": "none",
            "markeredgewidth": 1.6,
            "zorder": 4,
        }
        axes.plot(
            places[chosen], scores[chosen], "o", color=RED, label=f"marker {names[0]}", **ring
        )
    if (ceiling := evidence.model.binding_ceiling) is not None:
        axes.axhline(ceiling, color=BLACK, linestyle="--", linewidth=0.8, label="ceiling")

    top = ceiling or 1.0
    axes.set(ylim=(-0.03 * top, 1.08 * top), ylabel=f"Posterior, {profile.title}")
    axes.set_title(f"The edge at each marker{score_remark(evidence)}", loc="left")
    axes.xaxis.grid(False)
    if labels := axes.get_legend_handles_labels()[1]:
        columns = 6 if sum(map(len, labels)) < 120 else 3
        axes.legend(
            loc="upper center", bbox_to_anchor=(0.5, -0.2), ncols=columns, handletextpad=0.4
        )


def _thinned(shares: Floats, scores: Floats, wanted: Mask) -> Indices:
    rows = np.flatnonzero(wanted & ~np.isnan(shares))
    across, up = (shares[rows] * _CELLS[0]).astype(int), (scores[rows] * _CELLS[1]).astype(int)
    cells = np.full((_CELLS[0] + 1, _CELLS[1] + 1), -1)
    cells[across, up] = rows
    return cells[cells >= 0]


def _label_genome(axes: Axes, stretches: list[Stretch]) -> None:
    axes.set_xlim(-0.005, 1.005)
    if len(stretches) == 1 and stretches[0].right - stretches[0].left > 0.9:
        name, left, right, first, last = stretches[0]
        bases = [b for b in MaxNLocator(8).tick_values(first, last) if first <= b <= last]
        axes.set_xticks(np.interp(bases, [first, last], [left, right]), map(bases_text, bases))
        axes.set_xlabel(f"Position on chromosome {clipped(name, 30)}")
        return
    for stretch in stretches[1::2]:
        axes.axvspan(stretch.left, stretch.right, color=GREY, alpha=0.09, linewidth=0)
    ticks, free = {}, -1.0
    for stretch in stretches:
        middle, name = (stretch.left + stretch.right) / 2, clipped(stretch.name, 12)
        if middle - (half := _LETTER * (len(name) + 0.5) / 2) >= free:
            ticks[middle], free = name, middle + half
    axes.set_xticks(list(ticks), ticks.values())
    axes.tick_params("x", length=0)
    axes.set_xlabel("Chromosome")
