"""The processor that kernels are compiled for, and families of processors that can share them."""

import os
import platform
from typing import NamedTuple

from llvmlite import binding

from bfcs_cli.errors import UsageError


class Processor(NamedTuple):
    """In LLVM's words."""

    name: str
    features: str  # such as "+avx2,-avx512f"

    @property
    def lanes(self) -> int:
        """The float32 values in a vector."""
        return 16 if "+avx512f" in self.features.split(",") else 8

    def runs(self, family: "Processor") -> bool:
        return set(family.features.split(",")) <= {"", *self.features.split(",")}


_V3 = "+avx,+avx2,+bmi,+bmi2,+f16c,+fma,+lzcnt,+movbe,+xsave"
_V4 = f"{_V3},+avx512f,+avx512bw,+avx512cd,+avx512dq,+avx512vl"
_X86 = [Processor("x86-64-v4", _V4), Processor("x86-64-v3", _V3)]
FAMILIES = [*(_X86 if platform.machine() == "x86_64" else []), Processor("generic", "")]


def _target() -> Processor:
    if name := os.environ.get("BFCS_CPU"):
        if name not in (families := {family.name: family for family in FAMILIES}):
            raise UsageError(f"BFCS_CPU is '{name}', but must be one of {', '.join(families)}.")
        return families[name]
    try:
        return Processor(binding.get_host_cpu_name(), binding.get_host_cpu_features().flatten())
    except RuntimeError:  # LLVM cannot list the features on every system
        return FAMILIES[-1]


TARGET = _target()
