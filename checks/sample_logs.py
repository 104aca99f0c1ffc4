"""Writes logs with the formats' own libraries, for readers.py to read."""

import datetime
import decimal
from collections.abc import Callable
from dataclasses import dataclass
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
from mcap.writer import CompressionType
from mcap.writer import Writer as McapWriter
from rosbags import rosbag2
from rosbags.typesys import Stores, get_types_from_msg, get_typestore
from wpiutil import DataLogWriter, wpistruct
from wpiutil import log as wpilog

BITS = ("8", "16", "32", "64")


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
