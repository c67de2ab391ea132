"""Compiles kernels for other processors, by running this module in a process for each."""

import os
import pickle
import subprocess
import sys
from pkgutil import resolve_name
from typing import Any

from bfcs_cli.errors import BfcsError
from bfcs_cli.kernels.compiler import KERNELS
from bfcs_cli.kernels.processors import Processor

Variant = tuple[str, Any]  # a kernel as "module:name", and its signature


def used_variants() -> list[Variant]:
    """Those that this process has called."""
    return [
        (f"{kernel.function.__module__}:{kernel.function.__name__}", signature)
        for kernel in KERNELS
        for signature in kernel.loaded
    ]


def compile_for(family: Processor, variants: list[Variant]) -> None:
    """The width of vectors is fixed on import, so this takes a process, which runs no kernel."""
    done = subprocess.run(
        [sys.executable, "-P", "-m", __name__],
        input=pickle.dumps(variants),
        env=os.environ | {"BFCS_CPU": family.name},
        capture_output=True,
    )
    if done.returncode:
        cause = done.stderr.decode(errors="replace").strip().rpartition("\n")[2]
        raise BfcsError(f"Compiling for {family.name} failed: {cause or done.returncode}")


if __name__ == "__main__":
    for name, signature in pickle.load(sys.stdin.buffer):
        resolve_name(name).machine_code(signature)
