"""Loads apefit's linear models into python-control with the lines of docs/frequency.md, and compares the curves.

Usage: python checks/linear_model.py PATH_TO_APEFIT
"""

import contextlib
import re
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any

import control as ct
import numpy as np
import pyarrow.parquet as pq

MANUAL = Path(__file__).resolve().parent.parent / "docs" / "frequency.md"
SWEEP_SPEC = """\
signals:
  u: {expr: command, delay: auto, lag: auto}
parameters: [b, g, c, k]
equations:
  - der(y) = v
  - der(v) = b*u + g*w - c*v - k*y
"""
STATIC_SPEC = "parameters: [gain]\nequations:\n  - twice = gain*w\n"
STEP, DELAY_STEPS = 0.005, 6
# From u and w to y and v: a resonance at 2 Hz, with a lag of 0.04 s on u.
TRUTH = ct.ss([[0, 1, 0], [-158, -2.5, 100], [0, 0, -25]], [[0, 0], [0, -60], [25, 0]], np.eye(2, 3), 0)


def write_sweep(path: Path) -> None:
    """Simulates a sweep of u from 0.2 to 8 Hz, with w partly following it, and 1% noise on the outputs."""
    rng = np.random.default_rng(1)
    t = np.arange(0, 90, STEP)
    rate = np.log(8 / 0.2) / t[-1]
    u = np.sin(2 * np.pi * 0.2 * np.expm1(rate * t) / rate)
    w = 0.6 * u + np.convolve(rng.normal(0, 0.15, t.size), np.hanning(21), "same")
    outputs = ct.forced_response(TRUTH, t, [np.pad(u, (DELAY_STEPS, 0))[: t.size], w]).outputs
    y, v = (x + rng.normal(0, 0.01 * x.std(), t.size) for x in outputs)
    np.savetxt(path, np.column_stack([t, u, w, y, v, 2 * w]), "%.8g", ",", header="t,command,w,y,v,twice", comments="")


def check(apefit: Path, spec: str, log: str) -> dict[str, Any]:
    """Returns the names that the manual's lines define."""
    subprocess.run([apefit, "check", spec, log, "-o", "out"], stdout=subprocess.DEVNULL, check=True)
    (lines,) = re.findall(r"```python\n(.*?)```", MANUAL.read_text(encoding="utf-8"), re.DOTALL)
    names: dict[str, Any] = {}
    exec(lines, names)  # noqa: S102
    linear, rows = names["linear"], pq.read_table("out/frequency.parquet").to_pylist()
    assert len(rows) > 100, spec
    for row in rows:
        place = linear["outputs"].index(row["output"]), linear["inputs"].index(row["input"])
        stored = row["model_gain"] * np.exp(1j * np.radians(row["model_phase_deg"]))
        np.testing.assert_allclose(names["response"](row["hz"])[place], stored, rtol=1e-6, err_msg=f"{spec}: {row}")
        if row["hz"] * max(linear["delays"]) < 0.25:
            np.testing.assert_allclose(names["delayed"](2j * np.pi * row["hz"], squeeze=False)[place], stored, rtol=1e-3)

    poles = np.array([complex(p["real"], p["imag"]) for p in linear["poles"]])
    np.testing.assert_allclose(np.sort_complex(poles), np.sort_complex(names["plant"].poles()), rtol=1e-8, atol=1e-12)
    for pole, stated in zip(poles, linear["poles"], strict=True):
        if pole:
            np.testing.assert_allclose([stated["hz"], stated["damping"]], [abs(pole) / (2 * np.pi), -pole.real / abs(pole)])
    return names


def main() -> None:
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    apefit = Path(sys.argv[1]).resolve()
    with tempfile.TemporaryDirectory() as work, contextlib.chdir(work):
        for example in ("spring", "short-period", "heater", "battery", "two-link-arm"):
            subprocess.run([apefit, "example", example], capture_output=True, check=True)
            check(apefit, f"{example}.yaml", f"{example}.csv")

        write_sweep(Path("sweep.csv"))
        Path("static.yaml").write_text(STATIC_SPEC)
        np.testing.assert_allclose(check(apefit, "static.yaml", "sweep.csv")["response"](1), 2)
        Path("sweep.yaml").write_text(SWEEP_SPEC)
        names = check(apefit, "sweep.yaml", "sweep.csv")
        assert (names["linear"]["inputs"], names["linear"]["outputs"]) == (["u", "w"], ["y", "v"]), names["linear"]
        for hz in np.geomspace(0.2, 8, 50):
            s = 2j * np.pi * hz
            np.testing.assert_allclose(names["response"](hz), TRUTH(s) * np.exp([-s * DELAY_STEPS * STEP, 0]), rtol=0.02)
    print("ok: python-control reproduces the model's curves and poles")


if __name__ == "__main__":
    main()
