"""What to simulate. The defaults are the paper's sparse network."""

import math
from dataclasses import dataclass

from bfcs_cli.errors import UsageError
from bfcs_cli.settings import flag

LINKAGES = ("none", "cross", "population")
MARKER_FORMATS = ("csv", "plink")
DEFAULT_SAMPLES = 100
LINKED_MARKERS_PER_GENE = 10
EDGES_PER_GENE = 0.51

_LIMITS = {
    "genes": (2, math.inf),
    "markers": (1, math.inf),
    "samples": (2, math.inf),
    "edges": (0, math.inf),
    "cis_share": (0, 1),
    "hubs": (0, math.inf),
    "hub_share": (0, 1),
    "hidden_factors": (0, math.inf),
    "factor_strength": (0, 1e6),
    "measurement_noise": (0, 1e6),
    "seed": (0, math.inf),
}


@dataclass(frozen=True)
class Design:
    """A gene is the sum of its regulators, its cis marker, hidden factors and N(0, 1) noise."""

    genes: int = 100
    markers: int | None = None  # one per gene; ten if linked; all of given genotypes
    samples: int | None = None  # 100; all of given genotypes
    edges: int | None = None  # 51 per 100 genes
    weights: tuple[float, float] = (0.1, 1.0)  # the edges' weights are uniform in this range
    linkage: str = "none"
    cis_share: float = 1.0  # of the genes, those that their marker acts on
    cis_effects: tuple[float, float] = (1.0, 1.0)  # per allele, uniform in this range
    hubs: int = 0
    hub_share: float = 0.8  # of the edges, those that leave a hub
    hidden_factors: int = 0
    factor_strength: float = 0.5  # standard deviation of a factor's loadings
    measurement_noise: float = 0.0  # standard deviation; not passed on to a gene's targets
    seed: int = 0

    def __post_init__(self) -> None:
        for name, (low, high) in _LIMITS.items():
            value = getattr(self, name)
            if value is not None and not low <= value <= high:
                limits = f"at least {low}" if value < low else f"between {low} and {high:,.0f}"
                raise UsageError(f"{flag(name)} must be {limits}, not {value}.")
        for name in ("weights", "cis_effects"):
            low, high = getattr(self, name)
            if not (low <= high and math.isfinite(high - low)):
                raise UsageError(f"{flag(name)} needs two finite numbers, the lower one first.")
        if self.linkage not in LINKAGES:
            raise UsageError(f"--linkage must be one of {', '.join(LINKAGES)}.")
        if self.edge_count > (most := math.comb(self.genes, 2)):
            raise UsageError(
                f"{self.genes:,} genes have room for {most:,} edges without a cycle, "
                f"not {self.edge_count:,}. Lower --edges or raise --genes."
            )
        if self.hubs > self.genes // 2:
            raise UsageError(f"--hubs may be at most half of the genes: {self.genes // 2:,}.")

    @property
    def edge_count(self) -> int:
        return round(EDGES_PER_GENE * self.genes) if self.edges is None else self.edges
