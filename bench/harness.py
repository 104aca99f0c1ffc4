"""Times programs in turn, and prints Markdown tables."""

import json
import shutil
import statistics
import subprocess
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np

ROOT = Path(__file__).resolve().parent.parent
SLOW = 30  # seconds: a peer that takes longer runs once


def timed(work: Callable[[], object], before: Callable[[], object] = lambda: None) -> float:
    before()
    start = time.perf_counter()
    work()
    return time.perf_counter() - start


def seconds(times: Sequence[float]) -> str:
    return f"{statistics.median(times):.3g} s"


def ratios(above: Sequence[float], below: Sequence[float]) -> str:
    """The median and the range of the ratios in each round."""
    each = [a / b for a, b in zip(above, below, strict=False)]
    digits = 2 if max(each) < 3 else 1 if max(each) < 30 else 0
    middle = f"{statistics.median(each):.{digits}f}×"
    return middle if len(each) == 1 else f"{middle} ({min(each):.{digits}f}–{max(each):.{digits}f})"


def error(values: object, truth: Sequence[float]) -> str:
    return f"{100 * np.max(np.abs(np.asarray(values, dtype=float) / truth - 1)):.2g}%"


def row(*cells: object) -> None:
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)


def heading(title: str, *cells: str) -> None:
    print(f"\n### {title}\n")
    row(*cells)
    row(*["---"] * len(cells))


@dataclass
class Bench:
    """A folder with the programs apefit, released and tool."""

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

    def command(self, program: object, *args: object) -> Callable[[], float]:
        return partial(timed, partial(self.call, program, *args, "-o", self.out), self.clear)

    def spec(self, text: str) -> Path:
        spec = self.work / "spec.yaml"
        spec.write_text(text)
        return spec

    def values(self, key: str = "estimate") -> list[float]:
        """Returns the last fit's parameters, and then its auto values."""
        result = json.loads((self.out / "result.json").read_text())
        return [p[key] for p in result["parameters"]] + [a["estimate"] for a in result.get("autos") or []]

    def rounds(self, *runs: Callable[[], float]) -> list[list[float]]:
        """Takes the runs in turn, so that a machine whose speed drifts treats them alike. The last one runs last."""
        subprocess.run(["sync"], check=True)
        times: list[list[float]] = [[] for _ in runs]
        for _ in range(self.repeats):
            for run, own in zip(runs, times, strict=True):
                if not own or own[0] < SLOW or run is runs[-1]:
                    own.append(run())
        return times

    def memory(self, name: str, spec: str, logs: dict[int, Path], errors: Callable[[], str]) -> None:
        """Prints a row for each log, by its number of rows, and deletes it."""
        peaks, found = dict.fromkeys(logs, 0.0), {}

        def fit(rows: int) -> float:
            # GNU time is the go-between, since a child of this process would start out with its peak.
            measure = ["/usr/bin/time", "-f", "%M", "-o", self.work / "peak", self.work / "apefit"]
            took = self.command(*measure, "fit", self.spec(spec), logs[rows])()
            peaks[rows], found[rows] = max(peaks[rows], int((self.work / "peak").read_text()) / 1024), errors()
            return took

        times = self.rounds(*(partial(fit, rows) for rows in logs))
        for i, (rows, log) in enumerate(logs.items()):
            size, growth = f"{log.stat().st_size / 1e9:.2f} GB", ratios(times[i], times[i - 1]) if i else ""
            row(name, log.suffix[1:], f"{rows / 1e6:g}M", size, f"{peaks[rows]:.0f} MiB", seconds(times[i]), growth, found[rows])
            log.unlink()


class Peer:
    """A function of a log, as a run that remembers its answer."""

    def __init__(self, bench: Bench, fit: Callable[[], object]) -> None:
        self.bench, self.fit = bench, fit
        self.answer: object = None

    def __call__(self) -> float:
        return timed(lambda: setattr(self, "answer", self.fit()), self.bench.clear)
