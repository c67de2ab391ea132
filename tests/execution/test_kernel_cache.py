import subprocess
import sys

import numpy as np

from bfcs_cli.kernels import ahead, cache, products
from bfcs_cli.kernels.processors import FAMILIES, TARGET, Processor
from bfcs_cli.results.acyclic import AcyclicFilter

PROGRAM = """
import logging, numpy as np
from bfcs_cli.results.acyclic import AcyclicFilter
logging.basicConfig(level=logging.INFO)
print(AcyclicFilter(2, np.arange(2)).keep(np.array([0, 1]), np.array([1, 0])))
"""


def test_a_node_with_another_processor_takes_the_kernels_of_its_family(tmp_path, monkeypatch):
    AcyclicFilter(2, np.arange(2)).keep(np.array([0]), np.array([1]))
    variants = [variant for variant in ahead.used_variants() if "acyclic" in variant[0]]
    monkeypatch.setenv("BFCS_CACHE_DIR", str(tmp_path))
    for family in FAMILIES:
        if TARGET.runs(family) and family.lanes == TARGET.lanes:
            ahead.compile_for(family, variants)
    done = subprocess.run([sys.executable, "-c", PROGRAM], capture_output=True, text=True)
    assert (done.stdout.split(), "Compiling" in done.stderr) == (["[", "True", "False]"], False)


def test_a_family_needs_all_of_its_features():
    assert all(family.runs(family) for family in FAMILIES)
    odd = Processor("odd", "+avx512f,+avx2,-fma")
    assert [family.name for family in FAMILIES if odd.runs(family)] == ["generic"]


def test_a_damaged_file_is_not_run(tmp_path, monkeypatch):
    monkeypatch.delenv("BFCS_CACHE_DIR", raising=False)
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path))  # the name that release 0.1 gave
    function = products._multiply_rows.function
    cache.store_code(function, "signature", b"code")
    assert cache.stored_code(function, "signature") == b"code"
    [path] = (tmp_path / "bfcs").iterdir()
    path.write_bytes(path.read_bytes()[:-1])
    assert cache.stored_code(function, "signature") is None


def test_a_constant_from_another_package_is_part_of_the_key(monkeypatch):
    kernel = products._multiply_markers.function
    before = cache.ingredients(kernel)
    monkeypatch.setattr(products, "MISSING_CODE", 3)
    cache.ingredients.cache_clear()
    after = cache.ingredients(kernel)
    cache.ingredients.cache_clear()
    assert after - before == {"MISSING_CODE = 3"}
