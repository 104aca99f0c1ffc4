"""Measures apefit beside its peers and the floor, on simulated logs, and prints the tables of docs/performance.md."""

import argparse
import subprocess
import tempfile
from pathlib import Path

import plain
import real
from harness import ROOT, Bench, heading

RELEASE = "01518ff"  # version 1.0
PARTS = ["real", "released", "files", "step", "memory"]


def build(work: Path, with_release: bool) -> None:
    subprocess.run(["go", "build", "-o", work, "./cmd/apefit", "./bench/tool"], cwd=ROOT, check=True)
    if with_release:
        archive = subprocess.run(["git", "archive", "--prefix=release/", RELEASE], cwd=ROOT, check=True, capture_output=True).stdout
        subprocess.run(["tar", "-x"], cwd=work, input=archive, check=True)
        subprocess.run(["go", "build", "-o", work / "released", "./cmd/apefit"], cwd=work / "release", check=True)


def memory(bench: Bench, rows: int, quick: bool) -> None:
    heading("Memory and growth", "plant", "log", "rows", "size", "peak memory", "time", "growth", "error")
    if quick:
        plain.memory(bench, 3, "parquet", [rows, 10 * rows])
        real.memory(bench, [rows // 10, rows])
        return
    for kind, suffix in ((3, "parquet"), (3, "csv"), ("idle", "parquet")):
        plain.memory(bench, kind, suffix, [10 * rows, 100 * rows])
    plain.memory(bench, 12, "parquet", [10 * rows])
    plain.memory(bench, 3, "ulg", [rows])
    real.memory(bench, [rows, 10 * rows])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rows", type=int, default=1_000_000, help="of the usual log; the others have from a tenth to 100 times as many")
    parser.add_argument("--repeats", type=int, help="rounds of each measurement (default 5, or 3 with --quick)")
    parser.add_argument("--quick", action="store_true", help="leave out the slowest peers and the largest logs")
    parser.add_argument("--only", choices=PARTS, nargs="+", default=PARTS)
    args = parser.parse_args()
    rows = args.rows
    with tempfile.TemporaryDirectory(prefix="apefit-bench-") as work:
        build(Path(work), "released" in args.only)
        bench = Bench(Path(work), args.repeats or (3 if args.quick else 5))
        if "real" in args.only:
            real.fits(bench, rows, odeint=not args.quick)
        if "released" in args.only:
            real.released(bench, rows, 200 if args.quick else 1000)
        if "files" in args.only:
            cases = [(3, "parquet", rows), (3, "csv", rows), (12, "parquet", rows), (3, "parquet", 10 * rows)]
            plain.file_to_file(bench, cases[:1] if args.quick else cases)
        if "step" in args.only:
            plain.steps(bench)
        if "memory" in args.only:
            memory(bench, rows, args.quick)


if __name__ == "__main__":
    main()
