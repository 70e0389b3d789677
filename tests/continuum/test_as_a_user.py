"""Each soil law by the command, on two threads, with every default but the mesh's refinement."""

import os
import subprocess
import sys

import numpy as np
import pytest

import fem_pile as fp
from fem_pile.case.choices import SOILS

CASE = """
[analysis]
soil = "{soil}"
interface = "{interface}"

[mesh]
refinement = -4

[pile]
width = 0.6
length = 2
overhang = 0.3
E = "30 GPa"

[load]
H = 30
steps = 2

[[layer]]
bottom = 10
unit_weight = 18
{ground}
"""
GROUND = {
    "elastic": "E = 2e4\nnu = 0.3",
    "reduced_modulus": "G0 = 2e4\nsu = 40",
    "plastic": "E = 2e4\nnu = 0.5\nsu = 20",
    "hardening": "relative_density = 0.7\n[water]\ndepth = 1\n[group]\nrows = 2\nspacing = 1.8",
}
THREADS = dict.fromkeys(("OMP_NUM_THREADS", "MKL_NUM_THREADS", "OPENBLAS_NUM_THREADS"), "2")


@pytest.mark.slow
@pytest.mark.parametrize("soil", SOILS)
def test_a_soil_law_runs_with_the_default_settings(soil, tmp_path):
    interface = "bonded" if soil == "elastic" else "gap"
    path, out = tmp_path / "case.toml", tmp_path / "out"
    path.write_text(CASE.format(soil=soil, interface=interface, ground=GROUND[soil]))
    command = [sys.executable, "-m", "fem_pile", "run", str(path), "--out", str(out)]
    done = subprocess.run(
        command, env=os.environ | THREADS, capture_output=True, text=True, timeout=600, check=False
    )
    assert done.returncode == 0, done.stderr
    assert (out / "report.html").stat().st_size > 0

    result = fp.read_result(out)
    assert len(result.fields.frames) == 2
    shear = sum(pile.head_shear for pile in result.piles)
    assert shear == pytest.approx(30, rel=2 * result.case.analysis.tolerance)
    # The matrix is that of elastic, bonded soil, which no law here is stiffer than.
    at_rest = 30 * np.linalg.inv(result.stiffness_matrix)[0, 0]
    if soil == "elastic":
        assert result.head.displacement == pytest.approx(at_rest)
    else:
        assert result.head.displacement > at_rest > 0
