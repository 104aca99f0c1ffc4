"""Writes a simulated fleet of ULogs for the browser check: two vehicles, one of which wears."""

import math
import random
import struct
from pathlib import Path

SPEC = """\
signals:
  u: {expr: s.u, delay: auto}
  v: s.v
parameters: {b: {}, d: {}}
derived: {speed: b/d}
equations:
  - der(v) = b*u - d*v
"""
FLIGHTS = 10  # of each vehicle, a week apart
STEP = 0.01
FIRST_FLIGHT = 1772359200  # 2026-03-01 10:00 UTC


def record(kind: str, payload: bytes) -> bytes:
    return struct.pack("<H", len(payload)) + kind.encode() + payload


def info(key: str, value: bytes) -> bytes:
    return record("I", bytes([len(key)]) + key.encode() + value)


def command(t: float) -> float:
    return math.sin(1.3 * t) + math.sin(4.1 * t) + math.sin(9.7 * t)


def flight(vehicle: str, started: int, drag: float, rng: random.Random) -> bytes:
    parts = [b"ULog\x01\x12\x35\x01" + struct.pack("<Q", 0), info("uint64_t boot_time_utc_us", struct.pack("<Q", started * 10**6))]
    for name, text in (("ver_hw", vehicle), ("sys_name", "PX4"), ("ver_sw", "0123abcd")):
        parts.append(info(f"char[{len(text)}] {name}", text.encode()))
    parts += [record("F", b"s:uint64_t timestamp;double u;double v;"), record("A", b"\0\0\0s")]
    v = 0.0
    for i in range(1, 1500):
        t = i * STEP
        v = (v * (1 - drag * STEP / 2) + 3 * STEP * command(t - STEP / 2 - 0.03)) / (1 + drag * STEP / 2)
        parts.append(record("D", struct.pack("<HQdd", 0, round(t * 1e6), command(t), v + rng.gauss(0, 0.005))))
    return b"".join(parts)


def write_fleet(folder: Path, worn_vehicle: str) -> None:
    rng = random.Random(1)
    folder.mkdir()
    for week in range(FLIGHTS):
        started = FIRST_FLIGHT + week * 7 * 86400
        (folder / f"worn{week}.ulg").write_bytes(flight(worn_vehicle, started, 2 + 0.03 * week, rng))
        steady = flight("PX4_FMU_V6X 000600000000383638393239510d0035002d", started + 200_000, rng.gauss(2, 0.03), rng)
        (folder / f"steady{week}.ulg").write_bytes(steady)
    for i in range(4):
        (folder / f"cut{i}.ulg").write_bytes(steady[: 20 + i])
    (folder / "other.csv").write_text("t,x\n0,1\n1,2\n2,3\n")
