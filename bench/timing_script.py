"""What a skilled user would write for a delay and a lag. As a program, it prints the unknowns of the log that it is given."""

import sys
from pathlib import Path

import numpy as np
import polars as pl
from numpy.typing import NDArray
from scipy.optimize import least_squares
from scipy.signal import cont2discrete, lfilter, resample_poly

Array = NDArray[np.float64]  # not from peers.py, whose imports would count in the time


def scipy_timing(log: Path) -> Array:
    """Filters once, decimates, and searches the delay and the lag by variable projection."""
    table, factor = pl.read_parquet(log), 10
    t = table["t"].to_numpy()
    even = t[0] + np.arange(len(t)) * (t[-1] - t[0]) / (len(t) - 1)
    u, y, v = (resample_poly(np.interp(even, t, table[name].to_numpy()), 1, factor) for name in "uyv")
    t, h = even[::factor], factor * (even[1] - even[0])
    rate, kept = np.gradient(v, h), slice(500, -50)

    def project(timing: Array) -> tuple[Array, Array]:
        numerator, denominator, _ = cont2discrete(([1], [timing[1], 1]), h, "bilinear")
        phi = np.column_stack([lfilter(numerator[0], denominator, np.interp(t - timing[0], t, u)), -v, -y])[kept]
        theta = np.linalg.solve(phi.T @ phi, phi.T @ rate[kept])
        return theta, rate[kept] - phi @ theta

    timing = least_squares(lambda x: project(x)[1], [0.01, 0.02], bounds=([0, 1e-3], [0.5, 1])).x
    return np.concatenate([project(timing)[0], timing])


if __name__ == "__main__":
    print(*scipy_timing(Path(sys.argv[1])))
