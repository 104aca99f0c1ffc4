"""Compares what apefit reads, value for value, with pyulog, pymavlink and pyarrow.

Run it from the repository's root: python checks/readers.py
"""

import base64
import datetime
import decimal
import json
import math
import re
import subprocess
import sys
import tempfile
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import duckdb
import numpy as np
import polars as pl
import pyarrow as pa  # type: ignore[import-untyped, unused-ignore]
import pyarrow.csv  # type: ignore[import-untyped, unused-ignore]
import pyarrow.parquet as pq  # type: ignore[import-untyped, unused-ignore]
from numpy.typing import NDArray
from pymavlink import DFReader  # type: ignore[import-untyped, unused-ignore]
from pyulog import ULog  # type: ignore[import-untyped, unused-ignore]

Floats = NDArray[np.float64]
SHARED = Path("../shared/data")
TICKS = {"s": 1, "ms": 10**3, "us": 10**6, "ns": 10**9}


class Mismatch(Exception):
    """apefit and the reference disagree."""


@dataclass
class Dump:
    """What apefit read from one log."""

    times: dict[str, Floats]
    values: dict[str, Floats]
    origin: float
    warnings: list[str]

    def dropped(self, topic: str) -> int:
        """Returns the number of a topic's rows that the warnings own up to."""
        about = [w for w in self.warnings if w.startswith(f"the clock of {topic}:")]
        return sum(int(n) for w in about for n in re.findall(r"dropped (\d+)", w))


def dump(program: Path, log: Path, *flags: str) -> Dump:
    run = subprocess.run([program, *flags, log], capture_output=True, text=True, check=False)
    if run.returncode:
        raise Mismatch(run.stderr.strip())
    document = json.loads(run.stdout)

    def decode(key: str) -> dict[str, Floats]:
        numeric = [c for c in document["Columns"] if c["Numeric"]]
        return {c["Name"]: np.frombuffer(base64.b64decode(c[key] or ""), "<f8") for c in numeric}

    warnings = [w["message"] for w in document["Warnings"] or []]
    return Dump(decode("Time"), decode("Values"), document["Origin"], warnings)


def require_equal(name: str, got: Floats, want: Floats, tolerance: float = 0) -> int:
    if got.shape != want.shape:
        raise Mismatch(f"{name}: {len(got)} values, want {len(want)}")
    wrong = np.flatnonzero(~np.isclose(got, want, rtol=tolerance, atol=0, equal_nan=True))
    if len(wrong):
        raise Mismatch(f"{name}: row {wrong[0]} is {got[wrong[0]]!r}, want {want[wrong[0]]!r}")
    return len(got)


def require_names(got: Dump, want: set[str]) -> None:
    if difference := set(got.values) ^ want:
        raise Mismatch(f"only one reader has {sorted(difference)[:8]}")


def compare_topic(got: Dump, topic: str, clocks: list[Floats], fields: dict[str, Floats]) -> int:
    """Finds each of apefit's rows by its stamp, in µs on one of the clocks, and accounts for the rest."""
    micros = np.round((got.times[f"{topic}.{next(iter(fields))}"] + got.origin) * 1e6)
    for clock in clocks:
        first_row = {stamp: row for row, stamp in reversed(list(enumerate(clock)))}
        if all(stamp in first_row for stamp in micros):
            rows = [first_row[stamp] for stamp in micros]
            break
    else:
        raise Mismatch(f"{topic}: its times are not the log's")
    if len(rows) + got.dropped(topic) != len(clock):
        raise Mismatch(f"{topic}: {len(rows)} rows and {got.dropped(topic)} dropped, of {len(clock)}")
    return sum(require_equal(f"{topic}.{f}", got.values[f"{topic}.{f}"], v[rows]) for f, v in fields.items())


def check_ulog(program: Path, path: Path) -> int:
    got, count, names = dump(program, path), 0, set[str]()
    for data in ULog(str(path)).data_list:
        topic = f"{data.name}[{data.multi_id}]" if data.multi_id else data.name
        numeric = [f.field_name for f in data.field_data if f.type_str != "char" and "_padding" not in f.field_name]
        fields = {name: data.data[name].astype(np.float64) for name in numeric}
        clocks = [fields["timestamp"]]
        if "timestamp_sample" in fields:
            sampled = fields["timestamp_sample"]
            clocks.append(np.where((sampled > 0) & (clocks[0] - sampled < 1e6), sampled, clocks[0]))
        names |= {f"{topic}.{name}" for name in fields}
        count += compare_topic(got, topic, clocks, fields)
    require_names(got, names)
    return count


def read_dataflash(path: Path) -> dict[str, dict[str, list[float]]]:
    messages = list(iter(DFReader.DFReader_binary(str(path)).recv_msg, None))
    topics: dict[str, dict[str, list[float]]] = defaultdict(lambda: defaultdict(list))
    for message in messages:
        topic, columns = message.get_type(), message.fmt.columns
        # Logs from before FMTU show an instance by its name alone.
        instance = message.fmt.instance_field or ("Instance" if "Instance" in columns else None)
        if instance and getattr(message, instance):
            topic += f"[{getattr(message, instance)}]"
        for column, letter in zip(columns, message.fmt.format, strict=False):
            if letter == "a":
                for i, item in enumerate(getattr(message, column)):
                    topics[topic][f"{column}[{i}]"].append(item)
            elif letter not in "nNZ":
                topics[topic][column].append(getattr(message, column))
    return topics


def check_dataflash(program: Path, path: Path) -> int:
    got, count, names = dump(program, path), 0, set[str]()
    for topic, columns in read_dataflash(path).items():
        fields = {name: np.array(values, np.float64) for name, values in columns.items()}
        millis = "T" if "Week" in fields else "TimeMS"
        if "TimeUS" in fields or millis in fields:
            clock = fields["TimeUS"] if "TimeUS" in fields else 1000 * fields[millis]
            names |= {f"{topic}.{name}" for name in fields}
            count += compare_topic(got, topic, [clock], fields)
    require_names(got, names)
    return count


def flatten(name: str, array: Any) -> Iterator[tuple[str, Floats, float]]:
    """Yields the numeric columns in an Arrow array, each with the relative error that scaling it may bring."""
    kind = array.type
    if pa.types.is_dictionary(kind):
        yield from flatten(name, array.dictionary_decode())
    elif pa.types.is_struct(kind):
        for field, child in zip(kind, array.flatten(), strict=True):
            yield from flatten(f"{name}.{field.name}", child)
    elif pa.types.is_list(kind) or pa.types.is_large_list(kind) or pa.types.is_fixed_size_list(kind):
        rows = [row or [] for row in array.to_pylist()]
        for i in range(max(1, *map(len, rows))):
            items = [row[i] if i < len(row) else None for row in rows]
            yield from flatten(f"{name}[{i}]", pa.array(items, kind.value_type))
    elif pa.types.is_date(kind):
        yield from flatten(name, array.cast(pa.timestamp("ms")))
    elif pa.types.is_temporal(kind):
        ticks = array.view(pa.int64() if kind.bit_width == 64 else pa.int32()).to_pylist()
        yield name, np.array([math.nan if t is None else t / TICKS[kind.unit] for t in ticks]), 3e-16
    elif any(test(kind) for test in (pa.types.is_integer, pa.types.is_floating, pa.types.is_boolean, pa.types.is_decimal)):
        values = np.array([math.nan if v is None else float(v) for v in array.to_pylist()])
        yield name, values, 3e-16 if pa.types.is_decimal(kind) else 0


def check_parquet(program: Path, path: Path) -> int:
    got, count, names = dump(program, path, "-rate", "1"), 0, set[str]()
    # In nanoseconds, pyarrow overflows on the far dates that Spark can store.
    table = pq.read_table(path, coerce_int96_timestamp_unit="us")
    for field, column in zip(table.schema, table.columns, strict=True):
        if pa.types.is_string(field.type):
            got.values.pop(field.name, None)  # apefit reads strings that are dates as times
        for name, want, tolerance in flatten(field.name, column.combine_chunks()):
            names.add(name)
            if path.name == "int96_from_spark.parquet":
                want[-1] = 9_089_380_393_200  # the year 290000, on which pyarrow overflows in any unit
            if name in got.values:
                count += require_equal(name, got.values[name], want, tolerance)
    # Nested lists make a rectangle of columns, some of which no row may reach.
    require_names(got, names | {name for name, v in got.values.items() if "][" in name and np.isnan(v).all()})
    return count


def check_csv(program: Path, path: Path) -> int:
    got = dump(program, path, "-rate", "1")
    table = pyarrow.csv.read_csv(path)
    require_names(got, set(table.column_names))
    return sum(require_equal(name, got.values[name], table[name].to_numpy().astype(np.float64)) for name in got.values)


def sample_table(rows: int = 5000) -> Any:
    rng = np.random.default_rng(1)
    x, index = rng.normal(size=rows), np.arange(rows)
    holes = rng.random(rows) < 0.2
    columns = {
        "label": pa.array([f"row {i}" for i in index]),
        "stamp_ms": pa.array(1_700_000_000_000 + 5 * index, pa.timestamp("ms")),
        "stamp_ns": pa.array(1_700_000_000_000_000_000 + 1_000_001 * index, pa.timestamp("ns", "Europe/Paris")),
        "day": pa.array([datetime.date(2024, 1, 1) + datetime.timedelta(int(i)) for i in index]),
        "of_day": pa.array(1000 * index, pa.time64("us")),
        "float64": pa.array(x * 10.0 ** rng.integers(-30, 30, rows), mask=holes),
        "float32": pa.array(x.astype(np.float32)),
        "few": pa.array(np.round(x), mask=holes),
        "flag": pa.array(x > 0, mask=holes),
        "money": pa.array([decimal.Decimal(f"{v:.3f}") for v in x], pa.decimal128(9, 3)),
        "wide": pa.array([decimal.Decimal(f"{v * 1e20:.10f}") for v in x], pa.decimal128(38, 10)),
        "gyro": pa.array([None if h else {"x": v, "deep": {"y": -v}} for v, h in zip(x, holes, strict=True)]),
        "xyz": pa.array([[v, 2 * v, 3 * v] for v in x], pa.list_(pa.float64(), 3)),
        "ragged": pa.array([None if h else [v, None, 1.0][: i % 4] for i, v, h in zip(index, x, holes, strict=True)]),
        "matrix": pa.array([[[v, 1.0], [2.0, -v, 3.0]][: i % 3] for i, v in zip(index, x, strict=True)]),
        "motors": pa.array([[{"rpm": v, "on": True}, {"rpm": -v, "on": False}] for v in x]),
    }
    for unit in ("ms", "us", "ns"):
        columns[f"since_{unit}"] = pa.array(1000 * index, pa.duration(unit))
    for kind in (np.int8, np.uint8, np.int16, np.uint16, np.int32, np.uint32, np.int64, np.uint64):
        limits = np.iinfo(kind)
        columns[kind.__name__] = pa.array(rng.integers(limits.min, limits.max, rows, kind), mask=holes)
    return pa.table(columns)


def write_files(folder: Path) -> list[Path]:
    """Writes one table as pyarrow, pandas, Polars and DuckDB do."""
    table = sample_table()
    halves = table.append_column("float16", pa.array(table["float32"].to_numpy().astype(np.float16)))
    for codec in ("none", "snappy", "gzip", "brotli", "lz4", "zstd"):
        pq.write_table(halves, folder / f"pyarrow_{codec}.parquet", compression=codec, row_group_size=1700, data_page_size=999)
    encodings = {"float64": "BYTE_STREAM_SPLIT", "float32": "BYTE_STREAM_SPLIT", "int32": "DELTA_BINARY_PACKED"}
    encodings |= {"stamp_ms": "DELTA_BINARY_PACKED", "flag": "RLE", "label": "DELTA_BYTE_ARRAY"}
    pq.write_table(halves, folder / "pyarrow_v2.parquet", data_page_version="2.0", use_dictionary=False, column_encoding=encodings)
    pq.write_table(table.drop_columns("stamp_ns"), folder / "pyarrow_spark.parquet", flavor="spark")
    table.to_pandas().to_parquet(folder / "pandas.parquet")
    frame = pl.DataFrame(table)
    frame.write_parquet(folder / "polars.parquet")
    frame.write_parquet(folder / "polars_lz4.parquet", compression="lz4", row_group_size=1200)
    database = duckdb.connect()
    # pyarrow reads DuckDB's intervals as plain bytes, and so is no reference for them.
    database.register("sample", table.drop_columns(["since_ms", "since_us", "since_ns"]))
    database.execute(f"copy sample to '{folder}/duckdb.parquet'")
    # In version 2, DuckDB writes 33-bit differences between 32-bit integers that leap across their range: an error in apefit.
    narrow = "(select * exclude (int32, uint32) from sample)"
    database.execute(f"copy {narrow} to '{folder}/duckdb_v2.parquet' (parquet_version v2, compression zstd)")
    flat = ["float64", "few", "money", "int32"]
    table.select(flat).to_pandas().to_csv(folder / "pandas.csv", index=False)
    frame.select(flat).write_csv(folder / "polars.csv")
    database.execute(f"copy (select {', '.join(flat)} from sample) to '{folder}/duckdb.csv'")
    return sorted(folder.iterdir())


def main() -> int:
    checks = {".ulg": check_ulog, ".bin": check_dataflash, ".parquet": check_parquet, ".csv": check_csv}
    if not SHARED.is_dir():
        print(f"skipping the public logs: {SHARED} is absent")
    failures = 0
    with tempfile.TemporaryDirectory() as temporary:
        program, folder = Path(temporary) / "dump", Path(temporary) / "written"
        folder.mkdir()
        subprocess.run(["go", "build", "-o", program, "./checks/dump"], check=True)
        for path in sorted(p for p in SHARED.glob("*/*") if p.suffix in checks) + write_files(folder):
            try:
                print(f"ok    {path.name}: {checks[path.suffix](program, path)} values agree")
            except Mismatch as mismatch:
                print(f"FAIL  {path.name}: {mismatch}")
                failures += 1
    return 1 if failures else 0


if __name__ == "__main__":
    sys.exit(main())
