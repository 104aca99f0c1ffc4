"""What a skilled user would write instead of apefit. Each function goes from a log to Θ, and writes what it has to out."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import numba
import numpy as np
import padasip
import pandas as pd
import polars as pl
import pysindy
from numpy.typing import NDArray
from scipy.signal import lfilter

Array = NDArray[np.float64]
KAPPA = 0.05


def regressors(column: Callable[[str], Array], n: int) -> Array:
    y, v = column("y"), column("v")
    return np.column_stack([-v, -y] + ([-y * y * y] if n == 3 else [column(f"w{i}") for i in range(10)]))


def filtered(column: Callable[[str], Array], n: int) -> tuple[Array, Array, float]:
    """Returns Φ_f, Y and the step, by the paper's filter on the means over each step."""
    t, u, phi = column("t"), column("u"), regressors(column, n)
    h = float(t[1] - t[0])
    a = np.exp(-h / KAPPA)
    known = np.diff(column("v")) / h - (u[1:] + u[:-1]) / 2
    return np.ascontiguousarray(lfilter([1 - a], [1, -a], (phi[1:] + phi[:-1]) / 2, axis=0)), lfilter([1 - a], [1, -a], known), h


def read_pandas(log: Path) -> Any:
    return pd.read_csv(log, engine="pyarrow") if log.suffix == ".csv" else pd.read_parquet(log)


def pandas_padasip(log: Path, n: int, out: Path) -> Array:
    table = read_pandas(log)
    phi, y, _ = filtered(lambda name: table[name].to_numpy(), n)
    history: Array = padasip.filters.FilterRLS(n, mu=1 - 2 / len(y), w="zeros").run(y, phi)[2]
    pd.DataFrame({"t": table["t"].to_numpy()[1:]} | {f"theta_{i}": history[:, i] for i in range(n)}).to_parquet(out)
    return np.asarray(history[-1])


def sindy(log: Path, n: int, out: Path) -> Array:
    """One batch solution: there is no trajectory to write."""
    table = read_pandas(log)
    h = float(table["t"][1] - table["t"][0])
    known = pysindy.FiniteDifference()(table["v"].to_numpy()[:, None], h) - table["u"].to_numpy()[:, None]
    model = pysindy.SINDy(optimizer=pysindy.STLSQ(threshold=0, alpha=0), feature_library=pysindy.IdentityLibrary())
    model.fit(regressors(lambda name: table[name].to_numpy(), n), t=h, x_dot=known)
    theta: Array = model.coefficients()[0]
    pd.DataFrame({"theta": theta}).to_parquet(out)
    return theta


@numba.njit(fastmath=True)  # type: ignore[untyped-decorator, unused-ignore]
def newton(phi: Array, y: Array, h: float, l0: float, rate: float) -> Array:
    """The NBE with Γ⁻¹ = M + ρI. The rows of the result are Θ̂, ‖Γ‖, ‖M‖, λ_min(M), l and ℓ."""
    samples, n = phi.shape
    gamma_max, m_max, rho = 1e5, 100.0 * n, 1e-4
    m, factor, rhs, theta, step = np.zeros((n, n)), np.zeros((n, n)), np.zeros(n), np.zeros(n), np.zeros(n)
    forgetting, weight = l0, 1.0
    out = np.empty((n + 5, samples))
    for k in range(samples):
        keep = 1 - forgetting * h
        rho *= keep
        for i in range(n):
            rhs[i] = keep * rhs[i] + weight * h * phi[k, i] * y[k]
            for j in range(n):
                m[i, j] = keep * m[i, j] + weight * h * phi[k, i] * phi[k, j]
        values = np.linalg.eigvalsh(m)
        for i in range(n):  # Cholesky and the forward solve, written out to avoid allocating
            residual = rhs[i]
            for j in range(n):
                residual -= m[i, j] * theta[j]
            for j in range(i + 1):
                entry = m[i, j] + (rho if i == j else 0.0)
                for p in range(j):
                    entry -= factor[i, p] * factor[j, p]
                factor[i, j] = np.sqrt(entry) if i == j else entry / factor[j, j]
            for j in range(i):
                residual -= factor[i, j] * step[j]
            step[i] = residual / factor[i, i]
        for i in range(n - 1, -1, -1):
            for j in range(i + 1, n):
                step[i] -= factor[j, i] * step[j]
            step[i] /= factor[i, i]
            theta[i] += rate * h * step[i]
            out[i, k] = theta[i]
        gamma = 1 / (rho + max(values[0], 0.0))
        forgetting, weight = l0 * (1 - gamma / gamma_max), 1 - values[-1] / m_max
        out[n, k], out[n + 1, k], out[n + 2, k], out[n + 3, k], out[n + 4, k] = gamma, values[-1], values[0], forgetting, weight
    return out


def polars_numba(log: Path, n: int, out: Path) -> Array:
    table = pl.read_csv(log) if log.suffix == ".csv" else pl.read_parquet(log)
    phi, y, h = filtered(lambda name: table[name].to_numpy(), n)
    scales = np.sqrt(h * np.einsum("ki,ki->i", phi, phi))
    rows: Array = newton(phi / scales, y, h, 2 / (h * len(y)), 0.5)
    rows[:n] /= scales[:, None]
    names = [f"theta_{i}" for i in range(n)] + ["gamma_norm", "m_norm", "m_min", "forgetting", "weight"]
    columns = {"log": np.zeros(len(y), np.int32), "t": table["t"].to_numpy()[1:]} | dict(zip(names, rows, strict=True))
    pl.DataFrame(columns).write_parquet(out, compression="uncompressed")
    return rows[:n, -1].copy()


def compile_ahead() -> None:
    newton(np.ones((2, 3)), np.ones(2), 0.001, 1.0, 1.0)


def rls_step(n: int, samples: int) -> Callable[[], object]:
    """Returns a run of padasip's RLS alone."""
    rng = np.random.default_rng(1)
    phi = rng.standard_normal((samples, n))
    y = phi.sum(axis=1)
    return lambda: padasip.filters.FilterRLS(n, mu=0.9999, w="zeros").run(y, phi)
