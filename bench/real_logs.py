"""Simulated logs of the fits that people run most, with their specs and their true values."""

import struct
from pathlib import Path

import numba
import numpy as np
import polars as pl
from peers import Array

RATE = 1000.0  # Hz
TONES = [0.13, 0.37, 0.71, 1.23, 2.9, 4.7]  # Hz

# v̇ = b·u − c·v − k·y, where u arrives through a delay and a lag.
TIMING_TRUTH = [3.0, 2.0, 20.0, 0.023, 0.04]
TIMING_SPEC = "parameters: [b, c, k]\nsignals: {drive: {expr: u, delay: auto, lag: auto}}\nequations: der(v) = b*drive - c*v - k*y\n"

# A heater whose core is not logged, and radiates.
HIDDEN_TRUTH = [2.0, 0.5, 0.9, 0.05, 0.1]
HIDDEN_START = [1.5, 0.7, 1.2, 0.03, 0.15]
HIDDEN_SPEC = (
    "states: {core: {initial: 0}}\nparameters:\n"
    + "".join(f"  {name}: {{initial: {x}}}\n" for name, x in zip(["gain", "coupling", "tau", "cubic", "loss"], HIDDEN_START, strict=True))
    + "equations:\n- der(core) = gain*u - coupling*(core - y) - loss*core - cubic*core^3\n- tau*der(y) = core - y\n"
)
HIDDEN_RATE = 100.0  # Hz

ULOG_TRUTH = [3.0, 2.0, 20.0, 0.04]
ULOG_SPEC = "parameters: [b, c, k]\nsignals: {drive: {expr: command.u, lag: auto}, y: plant.y, v: plant.v}\nequations: der(v) = b*drive - c*v - k*y\n"

WIDE_TRUTH = [2.0, 20.0] + [1 + 0.02 * i for i in range(58)]
WIDE_SPEC = "parameters: [c, k, {}]\nequations: der(v) = -c*v - k*y + {}\n".format(
    ", ".join(f"b{i}" for i in range(58)), " + ".join(f"b{i}*w{i}" for i in range(58))
)

SHORT_ROWS = 2000
SHORT_SPEC = "parameters: [b, c, k]\nequations: der(v) = b*u - c*v - k*y\n"


def noisy(column: Array, seed: int) -> Array:
    return np.asarray(column + 0.01 * column.std() * np.random.default_rng(seed).standard_normal(len(column)))


def spring(t: Array, tones: list[float], gain: float, delay: float = 0, lag: float = 0) -> tuple[Array, Array, Array]:
    """Returns u, y and v in the steady response to a sum of tones, which is exact at any stamps."""
    c, k = TIMING_TRUTH[1:3]
    u, y, v = np.zeros(len(t)), np.zeros(len(t)), np.zeros(len(t))
    for hz in tones:
        s = 2j * np.pi * hz
        tone = np.exp(s * t + 9j * hz * hz)
        response = gain * np.exp(-s * delay) / (1 + s * lag) / (s * s + c * s + k) * tone
        u, y, v = u + tone.real, y + response.real, v + (s * response).real
    return u, y, v


def timing_log(log: Path, rows: int, jittered: bool = False) -> Path:
    t = (np.arange(rows) + (np.random.default_rng(2).uniform(-0.3, 0.3, rows) if jittered else 0)) / RATE
    u, y, v = spring(t, TONES, TIMING_TRUTH[0], *TIMING_TRUTH[3:])
    pl.DataFrame({"t": t, "u": u, "y": noisy(y, 0), "v": noisy(v, 1)}).write_parquet(log, compression="snappy")
    return log


def multirate_log(log: Path, rows: int) -> Path:
    """A ULog whose command is logged at a quarter of the plant's rate."""
    t = np.arange(rows) / RATE
    u, y, v = spring(t, TONES, ULOG_TRUTH[0], lag=ULOG_TRUTH[3])
    head = [("size", "<u2"), ("kind", "S1"), ("topic", "<u2"), ("timestamp", "<u8")]
    command, plant = np.dtype([*head, ("u", "<f4")]), np.dtype([*head, ("y", "<f4"), ("v", "<f4")])
    groups = np.zeros(rows // 4, [("command", command), ("plant", plant, 4)])
    stamps = np.round(1e6 * (t + 1)).reshape(-1, 4)
    for topic, (name, stamp) in enumerate([("command", stamps[:, 0]), ("plant", stamps)]):
        own = groups[name]
        own["size"], own["kind"], own["topic"], own["timestamp"] = own.dtype.itemsize - 3, b"D", topic, stamp
    groups["command"]["u"], groups["plant"]["y"], groups["plant"]["v"] = u[::4], noisy(y, 0).reshape(-1, 4), noisy(v, 1).reshape(-1, 4)
    records = [
        (b"F", b"command:uint64_t timestamp;float u;"),
        (b"F", b"plant:uint64_t timestamp;float y;float v;"),
        (b"A", b"\0\0\0command"),
        (b"A", b"\0\1\0plant"),
    ]
    definitions = b"".join(struct.pack("<H", len(payload)) + kind + payload for kind, payload in records)
    log.write_bytes(b"ULog\x01\x12\x35\x01" + bytes(8) + definitions + groups.tobytes())
    return log


def wide_log(log: Path, rows: int) -> Path:
    t = np.arange(rows) / RATE
    inputs, y, v = {}, np.zeros(rows), np.zeros(rows)
    for i, gain in enumerate(WIDE_TRUTH[2:]):
        inputs[f"w{i}"], own_y, own_v = spring(t, [0.11 + 0.043 * i], gain)
        y, v = y + own_y, v + own_v
    pl.DataFrame({"t": t, "y": noisy(y, 0), "v": noisy(v, 1)} | inputs).write_parquet(log, compression="snappy")
    return log


def short_logs(folder: Path, count: int) -> Path:
    """Logs of 20 s at 100 Hz."""
    folder.mkdir()
    t = np.arange(SHORT_ROWS) / 100
    for i in range(count):
        u, y, v = spring(t + i, TONES[:5], TIMING_TRUTH[0])
        pl.DataFrame({"t": t, "u": u, "y": noisy(y, 2 * i), "v": noisy(v, 2 * i + 1)}).write_csv(folder / f"{i:04}.csv", float_precision=6)
    return folder


@numba.njit(fastmath=True)  # type: ignore[untyped-decorator, unused-ignore]
def heater_rates(core: float, y: float, u: float, p: Array) -> tuple[float, float]:
    return p[0] * u - p[1] * (core - y) - p[4] * core - p[3] * core**3, (core - y) / p[2]


@numba.njit(fastmath=True)  # type: ignore[untyped-decorator, unused-ignore]
def heater(p: Array, u: Array, h: float) -> Array:
    """Returns y by the classical Runge–Kutta method, from rest."""
    core, y, out = 0.0, 0.0, np.zeros(len(u))
    for k in range(len(u) - 1):
        middle = (u[k] + u[k + 1]) / 2
        a1, b1 = heater_rates(core, y, u[k], p)
        a2, b2 = heater_rates(core + h / 2 * a1, y + h / 2 * b1, middle, p)
        a3, b3 = heater_rates(core + h / 2 * a2, y + h / 2 * b2, middle, p)
        a4, b4 = heater_rates(core + h * a3, y + h * b3, u[k + 1], p)
        core, y = core + h / 6 * (a1 + 2 * a2 + 2 * a3 + a4), y + h / 6 * (b1 + 2 * b2 + 2 * b3 + b4)
        out[k + 1] = y
    return out


def hidden_log(log: Path, rows: int) -> Path:
    t = np.arange(rows) / HIDDEN_RATE
    u = spring(t, [hz / 8 for hz in TONES], 1)[0]
    pl.DataFrame({"t": t, "u": u, "y": noisy(heater(np.array(HIDDEN_TRUTH), u, 1 / HIDDEN_RATE), 0)}).write_parquet(log, compression="snappy")
    return log
