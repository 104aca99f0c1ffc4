"""Opens apefit's Parquet files with pyarrow, and runs the queries of docs/archives.md.

Usage: python checks/parquet_files.py PATH_TO_APEFIT
"""

import contextlib
import hashlib
import json
import re
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any

import duckdb
import polars as pl
import pyarrow.parquet as pq

MANUAL = Path(__file__).resolve().parent.parent / "docs" / "archives.md"
LOGS = ["quad1/a.csv", "quad1/b.csv", "quad2/2026/a.csv", "top.csv"]
Row = dict[str, Any]


def write_results(apefit: Path) -> None:
    def run(*arguments: str, status: int = 0) -> None:
        done = subprocess.run([apefit, *arguments], capture_output=True, text=True, check=False)
        assert done.returncode == status, f"apefit {arguments}: {done.stderr}"

    run("example", "spring")
    lines = Path("spring.csv").read_text().splitlines(keepends=True)
    for i, name in enumerate([*LOGS, "removed.csv"]):
        path = Path("logs", name)
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text("".join(lines[: len(lines) - 200 * i]))
    Path("logs/empty.csv").touch()
    at_rest = [line.partition(",")[0] + ",0,0,0\n" for line in lines[1:]]
    Path("still.csv").write_text("".join(lines[:1] + at_rest))

    run("fit", "spring.yaml", "spring.csv", "-o", "fit")
    run("fit", "spring.yaml", "still.csv", "-o", "still")
    run("compare", "spring.yaml", "spring.csv", "-o", "compared")
    run(
        "compare",
        "spring.yaml",
        "spring.csv",
        "--truth",
        "c=2,k=20,k3=30",
        "-o",
        "scored",
    )
    run("batch", "spring.yaml", "logs", "-o", "out", status=1)
    Path("logs/removed.csv").unlink()
    run("batch", "spring.yaml", "logs", "-o", "out", status=1)


def read_rows(path: Path, document: Row) -> list[Row]:
    """Reads a file whose metadata must agree with the JSON document beside it."""
    metadata = {k.decode(): v.decode() for k, v in pq.read_metadata(path).metadata.items()}
    for key in ("format", "version", "spec"):
        assert metadata[f"apefit.{key}"] == str(document[key]), (path, key)
    if "inputs" in document:
        assert json.loads(metadata["apefit.inputs"]) == document["inputs"], path
    rows: list[Row] = pq.read_table(path).to_pylist()
    return rows


def check_fit(folder: Path, log: Path) -> Row:
    result: Row = json.loads((folder / "result.json").read_text())
    digest = hashlib.sha256(log.read_bytes()).hexdigest()
    assert result["inputs"] == [{"name": log.name, "sha256": digest}], folder
    trajectory = read_rows(folder / "trajectory.parquet", result)
    assert len(trajectory) == result["samples"], folder
    assert len(read_rows(folder / "windows.parquet", result)) == result["windows"], folder
    rows = read_rows(folder / "parameters.parquet", result)
    for row, parameter in zip(rows, result["parameters"], strict=True):
        assert row == dict.fromkeys(row) | parameter, (row, parameter)
        assert trajectory[-1]["theta_" + row["name"]] == parameter["final"], parameter
    return result


def check_comparison(folder: Path) -> None:
    comparison = json.loads((folder / "comparison.json").read_text())
    rows = read_rows(folder / "comparison.parquet", comparison)
    last = {row["estimator"]: row for row in rows}
    assert len(last) == len(comparison["estimators"]) == 5
    for estimator in comparison["estimators"]:
        row = last[estimator["name"]]
        assert row["error_norm"] == estimator["error_norm"], estimator
        for name, value in estimator["final"].items():
            assert row[f"theta_{name}"] == value, estimator


def check_batch() -> None:
    plan = json.loads(Path("out/batch.json").read_text())
    summary = read_rows(Path("out/summary.parquet"), plan)
    assert pl.read_csv("out/summary.csv").drop("warnings").equals(pl.read_parquet("out/summary.parquet").drop("warnings"))
    assert [row["log"] for row in summary] == ["empty.csv", *LOGS]
    for row in summary[1:]:
        result = check_fit(Path("out", row["log"]), Path("logs", row["log"]))
        for parameter in result["parameters"]:
            assert row["theta_" + parameter["name"]] == parameter["estimate"], row
            assert row["std_error_" + parameter["name"]] == parameter["std_error"], row


def check_manual() -> None:
    """Both queries must count each log's windows, and leave out the log that was removed."""
    summary = pl.read_parquet("out/summary.parquet").filter(status="ok")
    expected = summary.select("log", "windows").rows()
    (sql,) = re.findall(r"```sql\n(.*?)```", MANUAL.read_text(), re.DOTALL)
    assert [row[:2] for row in duckdb.execute(sql).fetchall()] == expected
    (python,) = re.findall(r"```python\n(.*?)```", MANUAL.read_text(), re.DOTALL)
    names: Row = {}
    exec(python, names)  # noqa: S102
    assert [row[:2] for row in names["informative"].rows()] == expected


def main() -> None:
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    apefit = Path(sys.argv[1]).resolve()
    with tempfile.TemporaryDirectory() as work, contextlib.chdir(work):
        write_results(apefit)
        check_fit(Path("fit"), Path("spring.csv"))
        assert check_fit(Path("still"), Path("still.csv"))["windows"] == 0
        check_comparison(Path("compared"))
        check_comparison(Path("scored"))
        check_batch()
        check_manual()
    print("ok: pyarrow, DuckDB and Polars read the Parquet files")


if __name__ == "__main__":
    main()
