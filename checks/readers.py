"""Compares what apefit reads, value for value, with pyulog, pymavlink, pyarrow, rosbags, wpiutil, SciPy and openpyxl.

Run it from the repository's root: python checks/readers.py
"""

import base64
import datetime
import json
import math
import re
import subprocess
import sys
import tempfile
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, is_dataclass
from pathlib import Path
from typing import Any

import numpy as np
import openpyxl  # type: ignore[import-untyped, unused-ignore]
import pyarrow as pa  # type: ignore[import-untyped, unused-ignore]
import pyarrow.csv  # type: ignore[import-untyped, unused-ignore]
import pyarrow.parquet as pq  # type: ignore[import-untyped, unused-ignore]
import scipy.io  # type: ignore[import-untyped, unused-ignore]
import zstandard
from mcap.reader import make_reader
from numpy.typing import NDArray
from pymavlink import DFReader  # type: ignore[import-untyped, unused-ignore]
from pyulog import ULog  # type: ignore[import-untyped, unused-ignore]
from rosbags.typesys import Stores, get_types_from_msg, get_typestore
from sample_logs import Drive, Wheel, write_bags, write_mats, write_tables, write_workbooks, write_wpilog
from wpiutil import log as wpilog
from wpiutil import wpistruct

Floats = NDArray[np.float64]
SHARED = Path("../shared/data")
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
