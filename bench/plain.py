"""The fit of a model that is linear in its parameters and fully logged."""

import re
import statistics
import subprocess
from functools import partial
from pathlib import Path

import peers
from harness import ROOT, Bench, Peer, error, heading, ratios, row, seconds, timed

TRUTH = {3: [2.0, 20.0, 30.0], 12: [2.0, 20.0] + [1 + 0.1 * i for i in range(10)]}
SPECS = {
    3: "parameters: [c, k, k3]\nequations: der(v) = u - c*v - k*y - k3*y^3\n",
    12: "parameters: [c, k, {}]\nequations: der(v) = u - c*v - k*y + {}\n".format(
        ", ".join(f"b{i}" for i in range(10)), " + ".join(f"b{i}*w{i}" for i in range(10))
    ),
}
ULOG_SIGNALS = "signals: {u: plant.u, y: plant.y, v: plant.v}\n"
PEERS = {"Polars + Numba": peers.polars_numba, "pandas + padasip": peers.pandas_padasip, "PySINDy": peers.sindy}


def generate(bench: Bench, kind: object, rows: int, suffix: str) -> Path:
    log = bench.work / f"log-{rows}.{suffix}"
    bench.call("tool", "generate", kind, rows, log)
    return log


def errors(bench: Bench, n: int) -> str:
    return " / ".join(error(bench.values(key), TRUTH[n]) for key in ("estimate", "final"))


def file_to_file(bench: Bench, cases: list[tuple[int, str, int]]) -> None:
    peers.compile_ahead()
    heading("File to file", "n", "log", "rows", "apefit", "floor", *PEERS)
    for n, suffix, rows in cases:
        log = generate(bench, n, rows, suffix)
        others = [Peer(bench, partial(peer, log, n, bench.out / "trajectory.parquet")) for peer in PEERS.values()]
        floor = partial(timed, partial(bench.call, "tool", "floor", log, n, bench.out), bench.clear)
        *theirs, least, own = bench.rounds(*others, floor, bench.command("apefit", "fit", bench.spec(SPECS[n]), log))
        cells = [f"{ratios(times, own)}, {error(peer.answer, TRUTH[n])}" for peer, times in zip(others, theirs, strict=True)]
        row(n, suffix, f"{rows / 1e6:g}M", f"{seconds(own)}, {errors(bench, n)}", ratios(own, least), *cells)
        log.unlink()


def steps(bench: Bench) -> None:
    heading("One step", "n", "NBE", "NBE with the paper's constants", "padasip's RLS", "RLS over NBE")
    command = ["go", "test", "./nbe", "-run", "^$", "-bench", "Step", "-count", str(bench.repeats)]
    report = subprocess.run(command, cwd=ROOT, check=True, capture_output=True, text=True).stdout
    for n in TRUTH:
        own, paper = (statistics.median(map(float, re.findall(rf"{mode}/n={n}\b\S*\s+\d+\s+([\d.]+) ns", report))) for mode in ("default", "paper"))
        rls = statistics.median(bench.rounds(partial(timed, peers.rls_step(n, 100_000)))[0]) * 1e4
        row(n, f"{own:.0f} ns", f"{paper:.0f} ns", f"{rls:.0f} ns", f"{rls / own:.0f}×")


def memory(bench: Bench, kind: object, suffix: str, sizes: list[int]) -> None:
    n = 12 if kind == 12 else 3
    name, spec = f"n = {n}" + (", idle" if kind == "idle" else ""), SPECS[n] + (ULOG_SIGNALS if suffix == "ulg" else "")
    bench.memory(name, spec, {rows: generate(bench, kind, rows, suffix) for rows in sizes}, partial(errors, bench, n))
