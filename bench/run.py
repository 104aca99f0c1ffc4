"""Measures apefit beside its peers and the floor, on simulated logs, and prints the tables of docs/performance.md."""

import argparse
import json
import re
import shutil
import statistics
import subprocess
import tempfile
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np
import peers

ROOT = Path(__file__).resolve().parent.parent
TRUTH = {3: [2.0, 20.0, 30.0], 12: [2.0, 20.0] + [1 + 0.1 * i for i in range(10)]}
SPECS = {
    3: "parameters: [c, k, k3]\nequations: der(v) = u - c*v - k*y - k3*y^3\n",
    12: "parameters: [c, k, {}]\nequations: der(v) = u - c*v - k*y + {}\n".format(
        ", ".join(f"b{i}" for i in range(10)), " + ".join(f"b{i}*w{i}" for i in range(10))
    ),
}
ULOG_SIGNALS = "signals: {u: plant.u, y: plant.y, v: plant.v}\n"
PEERS = {"Polars + Numba": peers.polars_numba, "pandas + padasip": peers.pandas_padasip, "PySINDy": peers.sindy}
SLOW = 30  # seconds: a peer that takes longer runs once
BRIEF = 10  # seconds: rounds go on for at least this long, since brief runs vary most


def timed(work: Callable[[], object], before: Callable[[], object] = lambda: None) -> float:
    before()
    start = time.perf_counter()
    work()
    return time.perf_counter() - start


def medians(runs: Sequence[Callable[[], float]], rounds: int) -> list[float]:
    """Takes the runs in turn, so that a machine whose speed drifts treats them alike."""
    times: list[list[float]] = []
    while len(times) < rounds or sum(map(sum, times)) < BRIEF:
        times.append([run() for run in runs])
    return [statistics.median(column) for column in zip(*times, strict=True)]


def median_unless_slow(run: Callable[[], float], repeats: int) -> float:
    first = run()
    return first if first > SLOW else statistics.median([first, *(run() for _ in range(repeats - 1))])


def error(theta: object, n: int) -> str:
    return f"{100 * np.max(np.abs(np.asarray(theta) / TRUTH[n] - 1)):.2g}%"


def row(*cells: object) -> None:
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)


def heading(title: str, *cells: str) -> None:
    print(f"\n### {title}\n")
    row(*cells)
    row(*["---"] * len(cells))


@dataclass
class Bench:
    work: Path
    repeats: int

    @property
    def out(self) -> Path:
        return self.work / "out"

    def clear(self) -> None:
        shutil.rmtree(self.out, ignore_errors=True)
        self.out.mkdir()

    def call(self, program: object, *args: object) -> None:
        subprocess.run([self.work / str(program), *map(str, args)], check=True, stdout=subprocess.DEVNULL)

    def time(self, program: object, *args: object) -> float:
        return timed(partial(self.call, program, *args), self.clear)

    def generate(self, kind: object, rows: int, suffix: str) -> Path:
        log = self.work / f"log-{rows}.{suffix}"
        self.call("tool", "generate", kind, rows, log)
        subprocess.run(["sync"], check=True)
        return log

    def spec(self, n: int, log: Path) -> Path:
        spec = self.work / "spec.yaml"
        spec.write_text(SPECS[n] + (ULOG_SIGNALS if log.suffix == ".ulg" else ""))
        return spec

    def errors(self, n: int) -> str:
        parameters = json.loads((self.out / "result.json").read_text())["parameters"]
        return " / ".join(error([p[key] for p in parameters], n) for key in ("estimate", "final"))

    def file_to_file(self, n: int, suffix: str, rows: int) -> None:
        log = self.generate(n, rows, suffix)
        commands = [("tool", "floor", log, n, self.out), ("apefit", "fit", self.spec(n, log), log, "-o", self.out)]
        floor, own = medians([partial(self.time, *command) for command in commands], self.repeats)
        cells = [f"{own:.2f} s, {self.errors(n)}", f"{floor:.2f} s, {own / floor:.2f}×"]
        for peer in PEERS.values():
            if peer is peers.pandas_padasip and rows > 1_000_000 and (n, suffix) != (3, "parquet"):
                cells.append("not run")  # minutes each, at the same cost a row
                continue
            found: list[peers.Array] = []

            def run(peer: Callable[[Path, int, Path], peers.Array] = peer, found: list[peers.Array] = found) -> None:
                found.append(peer(log, n, self.out / "trajectory.parquet"))

            seconds = median_unless_slow(partial(timed, run, self.clear), min(self.repeats, 3))
            cells.append(f"{seconds:.2f} s, {seconds / own:.1f}×, {error(found[0], n)}")
        row(n, suffix, f"{rows / 1e6:g}M", *cells)
        log.unlink()

    def steps(self) -> None:
        heading("One step", "n", "NBE", "NBE with the paper's constants", "padasip's RLS", "RLS over NBE")
        command = ["go", "test", "./nbe", "-run", "^$", "-bench", "Step", "-count", str(self.repeats)]
        report = subprocess.run(command, cwd=ROOT, check=True, capture_output=True, text=True).stdout
        for n in TRUTH:
            own, paper = (statistics.median(map(float, re.findall(rf"{mode}/n={n}\b\S*\s+\d+\s+([\d.]+) ns", report))) for mode in ("default", "paper"))
            rls = median_unless_slow(partial(timed, peers.rls_step(n, 100_000)), self.repeats) * 1e4
            row(n, f"{own:.0f} ns", f"{paper:.0f} ns", f"{rls:.0f} ns", f"{rls / own:.0f}×")

    def memory(self, kind: object, suffix: str, sizes: list[int]) -> None:
        n, logs = 12 if kind == 12 else 3, [self.generate(kind, rows, suffix) for rows in sizes]
        peaks, errors = dict.fromkeys(logs, 0.0), {}

        def fit(log: Path) -> float:
            # GNU time is the go-between, since a child of this process would start out with its peak.
            measure = ["/usr/bin/time", "-f", "%M", "-o", self.work / "peak", self.work / "apefit"]
            seconds = self.time(*measure, "fit", self.spec(n, log), log, "-o", self.out)
            peaks[log], errors[log] = max(peaks[log], int((self.work / "peak").read_text()) / 1024), self.errors(n)
            return seconds

        times = medians([partial(fit, log) for log in logs], self.repeats)
        name = f"n = {n}" + (", idle" if kind == "idle" else "")
        for i, (rows, log) in enumerate(zip(sizes, logs, strict=True)):
            size, growth = f"{log.stat().st_size / 1e9:.2f} GB", f"{times[i] / times[i - 1]:.1f}×" if i else ""
            row(name, suffix, f"{rows / 1e6:g}M", size, f"{peaks[log]:.0f} MiB", f"{times[i]:.2f} s", growth, errors[log])
            log.unlink()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rows", type=int, default=1_000_000, help="of the smallest log; the others have 10 and 100 times as many")
    parser.add_argument("--repeats", type=int, default=5)
    parser.add_argument("--only", choices=["files", "step", "memory"])
    args = parser.parse_args()
    with tempfile.TemporaryDirectory(prefix="apefit-bench-") as work:
        subprocess.run(["go", "build", "-o", work, "./cmd/apefit", "./bench/tool"], cwd=ROOT, check=True)
        bench = Bench(Path(work), args.repeats)
        if args.only in (None, "files"):
            peers.compile_ahead()
            heading("File to file", "n", "log", "rows", "apefit", "floor", *PEERS)
            for rows in (args.rows, 10 * args.rows):
                for n in TRUTH:
                    for suffix in ("parquet", "csv"):
                        bench.file_to_file(n, suffix, rows)
        if args.only in (None, "step"):
            bench.steps()
        if args.only in (None, "memory"):
            heading("Memory and growth", "plant", "log", "rows", "size", "peak memory", "time", "growth", "error")
            for kind in (3, "idle"):
                for suffix in ("parquet", "csv"):
                    bench.memory(kind, suffix, [10 * args.rows, 100 * args.rows])
            bench.memory(12, "parquet", [10 * args.rows])
            bench.memory(3, "ulg", [args.rows])


if __name__ == "__main__":
    main()
