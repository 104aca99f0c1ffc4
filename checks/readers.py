"""Compares what apefit reads, value for value, with pyulog, pymavlink, pyarrow, rosbags, wpiutil, SciPy and openpyxl.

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
from collections.abc import Callable, Iterator
from dataclasses import dataclass, is_dataclass
from pathlib import Path
from typing import Any

import duckdb
import numpy as np
import openpyxl  # type: ignore[import-untyped, unused-ignore]
import polars as pl
import pyarrow as pa  # type: ignore[import-untyped, unused-ignore]
import pyarrow.csv  # type: ignore[import-untyped, unused-ignore]
import pyarrow.parquet as pq  # type: ignore[import-untyped, unused-ignore]
import scipy.io  # type: ignore[import-untyped, unused-ignore]
import xlsxwriter  # type: ignore[import-untyped, unused-ignore]
import zstandard
from mcap.reader import make_reader
from mcap.writer import CompressionType
from mcap.writer import Writer as McapWriter
from numpy.typing import NDArray
from pymavlink import DFReader  # type: ignore[import-untyped, unused-ignore]
from pyulog import ULog  # type: ignore[import-untyped, unused-ignore]
from rosbags import rosbag2
from rosbags.typesys import Stores, get_types_from_msg, get_typestore
from wpiutil import DataLogWriter, wpistruct
from wpiutil import log as wpilog

Floats = NDArray[np.float64]
SHARED = Path("../shared/data")
BITS = ("8", "16", "32", "64")
MAX_ITEMS = 1024  # of an array in a ROS message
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
    stored: dict[str, float]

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
    return Dump(decode("Time"), decode("Values"), document["Origin"], warnings, {v["name"]: v["value"] for v in document["Stored"] or []})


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


def require_stored(got: Dump, want: dict[str, float]) -> int:
    finite = {name: value for name, value in want.items() if math.isfinite(value)}
    if difference := set(got.stored.items()) ^ set(finite.items()):
        raise Mismatch(f"only one reader has the stored values {sorted(difference)[:8]}")
    return len(finite)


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
    log = ULog(str(path))
    count += require_stored(got, log.initial_parameters)
    for data in log.data_list:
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


def read_dataflash(messages: list[Any]) -> dict[str, dict[str, list[float]]]:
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
    messages = list(iter(DFReader.DFReader_binary(str(path)).recv_msg, None))
    count += require_stored(got, {m.Name: m.Value for m in reversed(messages) if m.get_type() == "PARM"})
    for topic, columns in read_dataflash(messages).items():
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
    # Repeated names are numbered, and columns that are empty or hold text have nothing to compare.
    numeric = [(name, column) for name, column in zip(table.column_names, table.columns, strict=True) if not pa.types.is_string(column.type)]
    want = [(name, column.to_numpy().astype(np.float64)) for name, column in numeric if column.null_count < len(column)]
    words = {field.name for field in table.schema if pa.types.is_string(field.type)}  # apefit reads "Yes" and "No" as numbers
    filled = [(name, values) for name, values in got.values.items() if name not in words and not np.isnan(values).all()]
    if [name.split("#")[0] for name, _ in filled] != [name for name, _ in want]:
        raise Mismatch(f"the columns are {[name for name, _ in filled]}, want {[name for name, _ in want]}")
    return sum(require_equal(name, values, column) for (name, values), (_, column) in zip(filled, want, strict=True))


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


def write_tables(folder: Path) -> None:
    """Writes one table as pyarrow, pandas, Polars and DuckDB do."""
    table = sample_table()
    halves = table.append_column("float16", pa.array(table["float32"].to_numpy().astype(np.float16)))
    for codec in ("none", "snappy", "gzip", "brotli", "lz4", "zstd"):
        pq.write_table(halves, folder / f"pyarrow_{codec}.parquet", compression=codec, row_group_size=1700, data_page_size=999)
    encodings = {"float64": "BYTE_STREAM_SPLIT", "float32": "BYTE_STREAM_SPLIT", "int32": "DELTA_BINARY_PACKED"}
    encodings |= {"stamp_ms": "DELTA_BINARY_PACKED", "flag": "RLE", "label": "DELTA_BYTE_ARRAY"}
    pq.write_table(halves, folder / "pyarrow_v2.parquet", data_page_version="2.0", use_dictionary=False, column_encoding=encodings)
    pq.write_table(halves, folder / "pyarrow_checksums.parquet", write_page_checksum=True, data_page_size=999)
    pq.write_table(halves, folder / "pyarrow_v2_checksums.parquet", write_page_checksum=True, data_page_version="2.0", compression="zstd")
    parts = folder / "parts.parquet"
    parts.mkdir()
    for i in range(5):
        pq.write_table(table.slice(1000 * i, 1000), parts / f"part-{i}.parquet")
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


def leaves(name: str, value: Any) -> Iterator[tuple[str, float | str]]:
    """Yields the numbers and texts in a decoded message or struct, under apefit's names."""
    if is_dataclass(value):
        for field in value.__dataclass_fields__:
            # rosbags makes fields of a message's type, its constants and the filler of an empty one.
            if not (field.startswith("__") or field.isupper() or field == "structure_needs_at_least_one_member"):
                yield from leaves(f"{name}.{field}", getattr(value, field))
    elif isinstance(value, list | tuple | np.ndarray):
        for i, item in enumerate(value if len(value) <= MAX_ITEMS else []):
            yield from leaves(f"{name}[{i}]", item)
    else:
        yield name, value if isinstance(value, str) else float(value)


def compare_records(program: Path, path: Path, topic: str, stamps: list[int], ticks: int, records: list[dict[str, float | str]]) -> int:
    """Compares one topic, read by itself. Each text column is compared through its last text."""
    names = {name: value for record in records for name, value in record.items()}
    if not names:
        return 0
    texts = {name: value for name, value in names.items() if isinstance(value, str)}
    got = dump(program, path, "-prefix", topic, *(f"-match={name}={text}" for name, text in texts.items()))
    want: dict[str, list[float]] = {}
    for name in names:
        cells = [record.get(name) for record in records]
        if name in texts:
            matched = next(column for column in got.values if column.startswith(f"{name} == "))
            want[matched] = [math.nan if cell is None else cell == texts[name] for cell in cells]
        else:
            want[name] = [math.nan if cell is None else float(cell) for cell in cells]
    own = {name for name in got.values if re.fullmatch(re.escape(topic) + r"([.[ ].*)?", name)}
    if difference := own ^ set(want):
        raise Mismatch(f"only one reader has {sorted(difference)[:8]}")
    first_row = {stamp: row for row, stamp in reversed(list(enumerate(stamps)))}
    times = [round(t * ticks) + int(got.origin) * ticks for t in got.times[next(iter(want))]]
    if times != sorted(first_row):
        raise Mismatch(f"{topic}: its {len(times)} times are not the log's {len(first_row)}")
    if len(times) + got.dropped(topic) != len(stamps):
        raise Mismatch(f"{topic}: {len(times)} rows and {got.dropped(topic)} dropped, of {len(stamps)}")
    rows = [first_row[stamp] for stamp in times]
    return sum(require_equal(name, got.values[name], np.array(values, np.float64)[rows]) for name, values in want.items())


def check_mcap(program: Path, path: Path) -> int:
    """The container is read by the mcap package, and the messages by rosbags."""
    store = get_typestore(Stores.EMPTY)
    topics: dict[str, list[tuple[int, Any]]] = defaultdict(list)
    for part in sorted(path.glob("*.mcap")) if path.is_dir() else [path]:
        with part.open("rb") as file:
            for schema, channel, message in make_reader(file).iter_messages(log_time_order=False):
                assert schema is not None
                if schema.name not in store.types:
                    store.register(get_types_from_msg(schema.data.decode(), schema.name))
                data = zstandard.decompress(message.data, 1 << 20) if message.data.startswith(b"\x28\xb5") else message.data
                topics[channel.topic].append((message.log_time, store.deserialize_cdr(data, schema.name)))
    count = 0
    for topic, messages in topics.items():
        stamps = [10**9 * m.header.stamp.sec + m.header.stamp.nanosec if hasattr(m, "header") else logged for logged, m in messages]
        count += compare_records(program, path, topic, stamps, 10**9, [dict(leaves(topic, m)) for _, m in messages])
    return count


EVERY_FIELD = """std_msgs/Header header  # a comment
uint8 IDLE = 0
string LABEL="a=b"
bool flag
int8 i8
float64 f64
uint8 u8
int16 i16
string<=12 mode
uint16 u16
int64 i64
int32 i32
uint32 u32 7
uint64 u64
float32[3] fixed
float64[] ragged
uint8 after
int16[<=4] bounded
string[] names
std_msgs/Empty nothing
geometry_msgs/Vector3[] points
uint8[] image
float32 last
"""


def write_bags(folder: Path) -> None:
    """Writes messages with every kind of field, as rosbags and the mcap package do."""
    store, kind, rng = get_typestore(Stores.ROS2_JAZZY), "rig/msg/Everything", np.random.default_rng(2)
    store.register(get_types_from_msg(EVERY_FIELD, kind))
    types: Any = store.types

    def message(i: int) -> Any:
        integers = {
            f"{t[0]}{bits}": int(rng.integers(np.iinfo(t + bits).min, np.iinfo(t + bits).max, dtype=t + bits)) for t in ("int", "uint") for bits in BITS
        }
        return types[kind](
            header=types["std_msgs/msg/Header"](types["builtin_interfaces/msg/Time"](1_700_000_000 + i // 100, i % 100 * 10**7 + 1), "base"[: i % 5]),
            flag=i % 3 == 0,
            f64=rng.normal(),
            mode=["idle", "", "dynamic"][i % 3],
            fixed=rng.normal(size=3).astype(np.float32),
            ragged=rng.normal(size=i % 4),
            after=i % 256,
            bounded=np.arange(i % 5, dtype=np.int16),
            names=["left", "right"][: i % 3],
            nothing=types["std_msgs/msg/Empty"](),
            points=[types["geometry_msgs/msg/Vector3"](*rng.normal(size=3)) for _ in range(i % 3)],
            image=np.zeros(2000 + i, np.uint8),
            last=float(i),
            **integers,
        )

    messages = [(1_700_000_000 * 10**9 + 10**7 * i + int(rng.integers(10**6, 5 * 10**6)), message(i)) for i in range(400)]
    for name, mode in (("plain", None), ("chunks", rosbag2.CompressionMode.STORAGE), ("messages", rosbag2.CompressionMode.MESSAGE)):
        bag = rosbag2.Writer(folder / f"rosbags_{name}.rosbag2", version=9, storage_plugin=rosbag2.StoragePlugin.MCAP)
        if mode:
            bag.set_compression(mode, rosbag2.CompressionFormat.ZSTD)
        with bag:
            everything, command = bag.add_connection("/all", kind, typestore=store), bag.add_connection("/cmd", "std_msgs/msg/Float64", typestore=store)
            for logged, m in messages:
                bag.write(everything, logged, store.serialize_cdr(m, kind))
                bag.write(command, logged, store.serialize_cdr(types["std_msgs/msg/Float64"](m.f64), "std_msgs/msg/Float64"))
    forms: dict[str, dict[str, Any]] = {c.name.lower(): {"compression": c, "chunk_size": 50_000} for c in CompressionType}
    for name, options in (forms | {"unchunked": {"use_chunking": False}}).items():
        with (folder / f"mcap_{name}.mcap").open("wb") as file:
            writer = McapWriter(file, **options)
            writer.start("ros2")
            channel = writer.register_channel("/all", "cdr", writer.register_schema(kind, "ros2msg", store.generate_msgdef(kind, ros_version=2)[0].encode()))
            writer.add_attachment(0, 0, "note", "text/plain", b"calibration")
            for i, (logged, m) in enumerate(messages):
                writer.add_message(channel, logged, bytes(store.serialize_cdr(m, kind, little_endian=i % 2 == 0)), logged)
            writer.finish()  # type: ignore[no-untyped-call]


@wpistruct.make_wpistruct(name="Wheel")
@dataclass
class Wheel:
    speed: wpistruct.double
    slipping: bool


@wpistruct.make_wpistruct(name="Drive")
@dataclass
class Drive:
    mode: wpistruct.int8
    left: Wheel
    volts: float
    ticks: wpistruct.uint32
    right: Wheel


def check_wpilog(program: Path, path: Path) -> int:
    getters = {"boolean": "getBoolean", "int64": "getInteger", "int": "getInteger", "float": "getFloat", "double": "getDouble", "string": "getString"}
    structs = {"struct:Wheel": Wheel, "struct:Drive": Drive}
    started: dict[int, tuple[str, str]] = {}
    entries: dict[str, list[tuple[int, dict[str, float | str]]]] = defaultdict(list)
    for record in wpilog.DataLogReader(str(path)):
        if record.isStart():
            start = record.getStartData()
            started[start.entry] = (start.name, start.type)
        name, kind = started.get(record.getEntry(), ("", ""))
        item, is_array = kind.removesuffix("[]"), kind.endswith("[]")
        if item in structs:
            value = (wpistruct.unpackArray if is_array else wpistruct.unpack)(structs[item], record.getRaw())
        elif item in getters and kind != "string[]":
            value = getattr(record, getters[item] + "Array" * is_array)()
        else:
            continue
        row = (record.getTimestamp(), dict(leaves(name, value)))
        if entries[name][-1:] != [row]:  # an exact repetition is not counted as dropped
            entries[name].append(row)
    return sum(compare_records(program, path, name, [t for t, _ in rows], 10**6, [r for _, r in rows]) for name, rows in entries.items())


def write_wpilog(folder: Path) -> None:
    log, rng = DataLogWriter(str(folder / "wpiutil.wpilog"), "a header"), np.random.default_rng(3)

    def wheel() -> Wheel:
        return Wheel(wpistruct.double(rng.normal()), bool(rng.random() < 0.5))

    entries: list[tuple[Any, Callable[[int], Any]]] = [
        (wpilog.BooleanLogEntry(log, "/on"), lambda i: i % 3 == 0),
        (wpilog.IntegerLogEntry(log, "/count"), lambda i: int(rng.integers(-(2**62), 2**62))),
        (wpilog.FloatLogEntry(log, "/single"), lambda i: rng.normal()),
        (wpilog.DoubleLogEntry(log, "NT:/Drive/left speed"), lambda i: rng.normal()),
        (wpilog.StringLogEntry(log, "state"), lambda i: ["none", "", "dynamic-forward"][i % 3]),
        (wpilog.BooleanArrayLogEntry(log, "/buttons"), lambda i: [i % 2 == 0, True]),
        (wpilog.IntegerArrayLogEntry(log, "/ids"), lambda i: list(range(i % 4))),
        (wpilog.FloatArrayLogEntry(log, "/axes"), lambda i: list(rng.normal(size=3))),
        (wpilog.DoubleArrayLogEntry(log, "/pose"), lambda i: list(rng.normal(size=i % 40))),
        (wpilog.StringArrayLogEntry(log, "/names"), lambda i: ["a", "b"]),
        (wpilog.RawLogEntry(log, "/image"), lambda i: bytes(300_000 if i == 7 else 9)),
        (
            wpilog.RawLogEntry(log, "/drive", "", "struct:Drive"),
            lambda i: wpistruct.pack(Drive(wpistruct.int8(i % 200 - 100), wheel(), rng.normal(), wpistruct.uint32(10**7 * i), wheel())),
        ),
        (wpilog.RawLogEntry(log, "/wheels", "", "struct:Wheel[]"), lambda i: b"".join(wpistruct.pack(wheel()) for _ in range(i % 5))),
    ]
    for i in range(300):
        for entry, value in entries:
            entry.append(value(i), 1 + 20_000 * i**3 // 100)
        log.flush()
    for kind in (Drive, Wheel):
        log.addSchema(f"struct:{kind.__name__}", "structschema", wpistruct.getSchema(kind))
    log.flush()
    log.stop()


def mat_leaves(name: str, array: Any) -> Iterator[tuple[str, Floats]]:
    """Yields the vectors and scalars in what SciPy loads."""
    if not isinstance(array, np.ndarray) or array.size == 0:
        return
    if array.dtype.names or array.dtype == object:
        for i, item in enumerate(array.flatten("F")):
            path = name if array.dtype.names and array.size == 1 else f"{name}[{i}]"
            for field in array.dtype.names or [""]:
                yield from mat_leaves(f"{path}.{field}", item[field]) if field else mat_leaves(path, item)
    elif array.dtype.kind in "biuf" and (values := array.squeeze().astype(np.float64)).ndim <= 2:
        if values.ndim < 2:
            yield name, values.reshape(-1)
        else:
            yield from ((f"{name}[{j}]", signal) for j, signal in enumerate(values if values.shape[1] > values.shape[0] else values.T))


def check_mat(program: Path, path: Path) -> int:
    got = dump(program, path, "-rate", "1")
    want = dict(leaf for name, array in scipy.io.loadmat(path).items() for leaf in mat_leaves(name, array))
    vectors = {name: values for name, values in want.items() if len(values) > 1}
    require_names(got, set(vectors))
    count = require_stored(got, {name: float(values[0]) for name, values in want.items() if len(values) == 1})
    return count + sum(require_equal(name, got.values[name], values) for name, values in vectors.items())


def write_mats(folder: Path) -> None:
    rng, rows = np.random.default_rng(4), 40_000
    variables: dict[str, Any] = {
        "t": np.arange(rows) / 100,
        "single": rng.normal(size=rows).astype(np.float32),
        "holes": np.where(rng.random(rows) < 0.1, np.nan, 1.5),
        "flag": rng.random(rows) < 0.5,
        "tall": rng.normal(size=(rows, 3)),
        "wide": rng.normal(size=(7, rows)),
        "simulink": rng.normal(size=(2, 1, rows)),
        "cube": rng.normal(size=(2, 3, 4)),
        "phasor": 1j * rng.normal(size=5),
        "label": "a rig",
        "empty": np.zeros((0, 0)),
        "gain": 2.5,
        "pair": np.array([1, 2], np.uint8),
        "rig": {"mass": np.int16(-3), "a_long_name_of_a_field_of_a_struct_of_a_rig": rng.normal(size=9), "imu": {"x": rng.normal(size=rows)}},
        "runs": np.array([rng.normal(size=10), "text", rng.normal(size=(20, 2)), np.zeros(0)], object),
        "tests": np.array([(rng.normal(size=6), 1.0), (rng.normal(size=8), 2.0)], [("y", object), ("k", object)]),
    }
    for kind in (sign + bits for sign in ("int", "uint") for bits in BITS):
        variables[kind] = rng.integers(np.iinfo(kind).min, np.iinfo(kind).max, rows, kind)
    scipy.io.savemat(folder / "scipy_v6.mat", variables, long_field_names=True)
    scipy.io.savemat(folder / "scipy_v7.mat", variables, long_field_names=True, do_compression=True, oned_as="column")


def cell_value(value: Any) -> float:
    if isinstance(value, datetime.datetime):
        return value.replace(tzinfo=datetime.UTC).timestamp()
    if isinstance(value, datetime.time):
        return 3600 * value.hour + 60 * value.minute + value.second + value.microsecond / 1e6
    if isinstance(value, datetime.timedelta):
        return value.total_seconds()
    return math.nan if value is None else float(value)


def check_xlsx(program: Path, path: Path) -> int:
    """The table is on the last sheet, and begins at the first row that has three cells."""
    got = dump(program, path, "-rate", "1")
    rows = [row for row in openpyxl.load_workbook(path, data_only=True).worksheets[-1].values if sum(cell is not None for cell in row) >= 3]
    columns = {name: cells for name, *cells in zip(*rows, strict=True) if name not in (None, "state")}
    got.values = {name: values for name, values in got.values.items() if not np.isnan(values).all()}
    require_names(got, set(columns))
    # Seconds since 1970 are a sum, which may round the other way.
    tolerances = {name: 3e-16 if name in ("date", "of day", "elapsed") else 0 for name in columns}
    return sum(require_equal(name, got.values[name], np.array([cell_value(c) for c in cells]), tolerances[name]) for name, cells in columns.items())


def write_workbooks(folder: Path) -> None:
    """Writes a table under a title, with an empty row in it, as openpyxl and XlsxWriter do."""
    rng, start = np.random.default_rng(5), datetime.datetime.fromisoformat("2024-02-29 23:59:50")
    header = ["date", "of day", "elapsed", "x", "as text", "share", "count", "on", "holes", "state"]
    formats = ["dd.mm.yyyy hh:mm", "h:mm:ss.000", "[h]:mm:ss", '0.0 "m/s"', "@", "0%", "[Red]#,##0", "General", "0.00E+00", "General"]
    rows: list[list[Any]] = [["Rig 2, second test"], [], header]
    for i in range(3000):
        x, now = float(rng.normal() * 10.0 ** rng.integers(-9, 9)), start + datetime.timedelta(milliseconds=7 * i)
        elapsed = datetime.timedelta(hours=30, milliseconds=i)
        rows.append([now, now.time(), elapsed, x, repr(x), float(rng.random()), i - 9, i % 2 == 0, None if i % 7 == 0 else x, "idle"])
    rows.insert(40, [])
    for name, epoch in (("openpyxl", openpyxl.utils.datetime.CALENDAR_WINDOWS_1900), ("openpyxl_1904", openpyxl.utils.datetime.CALENDAR_MAC_1904)):
        book = openpyxl.Workbook()
        book.epoch = epoch
        book.worksheets[0].append(["These notes hold no table."])
        sheet = book.create_sheet("Data")
        for i, row in enumerate(rows):
            for j, value in enumerate(row):
                sheet.cell(i + 2, j + 2, value).number_format = formats[j]
        book.save(folder / f"{name}.xlsx")
    for name, inline in (("xlsxwriter", False), ("xlsxwriter_inline", True)):
        with xlsxwriter.Workbook(folder / f"{name}.xlsx", {"constant_memory": inline}) as other:
            page, styles = other.add_worksheet(), [other.add_format({"num_format": code}) for code in formats]
            for i, row in enumerate(rows):
                for j, value in enumerate(row):
                    page.write(i, j, value, styles[j])


def main() -> int:
    checks = {".ulg": check_ulog, ".bin": check_dataflash, ".parquet": check_parquet, ".csv": check_csv}
    checks |= {".mcap": check_mcap, ".rosbag2": check_mcap, ".wpilog": check_wpilog, ".mat": check_mat, ".xlsx": check_xlsx}
    if not SHARED.is_dir():
        print(f"skipping the public logs: {SHARED} is absent")
    failures = 0
    with tempfile.TemporaryDirectory() as temporary:
        program, folder = Path(temporary) / "dump", Path(temporary) / "written"
        folder.mkdir()
        subprocess.run(["go", "build", "-o", program, "./checks/dump"], check=True)
        for write in (write_tables, write_bags, write_wpilog, write_mats, write_workbooks):
            write(folder)
        for path in sorted(p for p in SHARED.glob("*/*") if p.suffix in checks) + sorted(folder.iterdir()):
            try:
                print(f"ok    {path.name}: {checks[path.suffix](program, path)} values agree")
            except Mismatch as mismatch:
                print(f"FAIL  {path.name}: {mismatch}")
                failures += 1
    return 1 if failures else 0


if __name__ == "__main__":
    sys.exit(main())
