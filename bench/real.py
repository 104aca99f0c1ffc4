"""The fits that people run most: delays, lags, hidden states, and archives of short logs."""

import subprocess
import sys
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path

import plain
import real_logs as logs
import real_peers
import timing_script
from harness import Bench, Peer, error, heading, ratios, row, seconds

Fitter = Callable[[Path], object]


def run_timing_script(log: Path) -> list[float]:
    return [float(x) for x in subprocess.check_output([sys.executable, timing_script.__file__, log]).split()]


def beside(bench: Bench, name: str, spec: str, log: Path, truth: Sequence[float], peers: dict[str, Fitter]) -> None:
    others = [Peer(bench, partial(peer, log)) for peer in peers.values()]
    *theirs, own = bench.rounds(*others, bench.command("apefit", "fit", bench.spec(spec), log))
    first = [name, f"{seconds(own)}, {error(bench.values(), truth)}"]
    for label, peer, times in zip(peers, others, theirs, strict=True):
        row(*first, label, f"{seconds(times)}, {error(peer.answer, truth)}", ratios(times, own))
        first = ["", ""]
    if not peers:
        row(*first, "", "", "")
    log.unlink()


def fits(bench: Bench, rows: int, odeint: bool) -> None:
    heading("Delays, lags and hidden states", "fit", "apefit", "peer", "its time and error", "over apefit's")
    log, size, tenth = bench.work / "log.parquet", f"{rows:,} rows", f"{rows // 10:,} rows"
    peers: dict[str, Fitter] = {"SciPy": timing_script.scipy_timing, "SciPy, as a program": run_timing_script}
    for stamps in ("even", "jittered"):
        logs.timing_log(log, rows, stamps == "jittered")
        beside(bench, f"delay and lag, {size}, {stamps} stamps", logs.TIMING_SPEC, log, logs.TIMING_TRUTH, peers)
    peers = {"SciPy + Numba": real_peers.scipy_numba, "CasADi": real_peers.casadi_shooting}
    if odeint:
        peers["SciPy + odeint"] = real_peers.scipy_odeint
    real_peers.scipy_numba(logs.hidden_log(log, 1000))  # compiles it
    beside(bench, f"hidden state, {tenth}", logs.HIDDEN_SPEC, logs.hidden_log(log, rows // 10), logs.HIDDEN_TRUTH, peers)
    beside(bench, f"two-rate ULog with a lag, {size}", logs.ULOG_SPEC, logs.multirate_log(log.with_suffix(".ulg"), rows), logs.ULOG_TRUTH, {})
    beside(bench, f"60 parameters, {tenth}", logs.WIDE_SPEC, logs.wide_log(log, rows // 10), logs.WIDE_TRUTH, {})


def released(bench: Bench, rows: int, count: int) -> None:
    """Prints what the diagnosis, the frequency response and output error cost."""
    heading("Beside version 1.0", "command", "1.0", "apefit", "over 1.0", "with none of them", "over 1.0")

    def compare(name: str, command: str, text: str, log: Path) -> None:
        spec, bare = bench.spec(text), bench.work / "bare.yaml"
        bare.write_text(text + "estimator: {objective: equation}\n")
        switches = [] if command == "compare" else ["--no-diagnosis", "--no-frequency"]
        runs = [("released", command, spec, log), ("apefit", command, bare, log, *switches), ("apefit", command, spec, log)]
        old, off, own = bench.rounds(*(bench.command(*run) for run in runs))
        row(name, seconds(old), seconds(own), ratios(own, old), seconds(off), ratios(off, old))

    for command, size in (("fit", 10 * rows), ("fit", rows), ("compare", rows)):
        log = plain.generate(bench, 3, size, "parquet")
        compare(f"{command}, {size:,} rows", command, plain.SPECS[3], log)
        log.unlink()
    compare(f"batch, {count} logs of {logs.SHORT_ROWS} rows", "batch", logs.SHORT_SPEC, logs.short_logs(bench.work / "short", count))


def memory(bench: Bench, sizes: list[int]) -> None:
    cases: list[tuple[str, str, Callable[[Path, int], Path], list[float]]] = [
        ("delay and lag", logs.TIMING_SPEC, logs.timing_log, logs.TIMING_TRUTH),
        ("hidden state", logs.HIDDEN_SPEC, logs.hidden_log, logs.HIDDEN_TRUTH),
    ]
    for name, spec, write, truth in cases:
        written = {rows: write(bench.work / f"log-{rows}.parquet", rows) for rows in sizes}
        bench.memory(name, spec, written, partial(lambda truth: error(bench.values(), truth), truth))
