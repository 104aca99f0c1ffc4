"""What a skilled user would write for a hidden state. Each function goes from a log to its unknowns."""

from pathlib import Path

import casadi
import numpy as np
import polars as pl
from peers import Array
from real_logs import HIDDEN_START, heater, heater_rates
from scipy.integrate import odeint
from scipy.optimize import least_squares


def read_hidden(log: Path) -> tuple[Array, Array, Array]:
    table = pl.read_parquet(log)
    return table["t"].to_numpy(writable=True), table["u"].to_numpy(writable=True), table["y"].to_numpy(writable=True)


def scipy_numba(log: Path) -> Array:
    t, u, y = read_hidden(log)
    return np.asarray(least_squares(lambda p: heater(p, u, t[1] - t[0]) - y, HIDDEN_START).x)


def scipy_odeint(log: Path) -> Array:
    t, u, y = read_hidden(log)
    rates = heater_rates.py_func

    def residuals(p: Array) -> Array:
        return np.asarray(odeint(lambda x, now: rates(x[0], x[1], np.interp(now, t, u), p), [0, 0], t)[:, 1] - y)

    return np.asarray(least_squares(residuals, HIDDEN_START, diff_step=1e-4, ftol=1e-4).x)  # the integration is too rough for less


def casadi_shooting(log: Path) -> Array:
    """Single shooting with exact sensitivities, under the same solver."""
    t, u, y = read_hidden(log)
    h, x, p, drive = t[1] - t[0], casadi.SX.sym("x", 2), casadi.SX.sym("p", 5), casadi.SX.sym("u", 2)

    def rates(x: casadi.SX, u: casadi.SX) -> casadi.SX:
        return casadi.vertcat(*heater_rates.py_func(x[0], x[1], u, p))

    k1 = rates(x, drive[0])
    k2 = rates(x + h / 2 * k1, (drive[0] + drive[1]) / 2)
    k3 = rates(x + h / 2 * k2, (drive[0] + drive[1]) / 2)
    step = casadi.Function("step", [x, drive, p], [x + h / 6 * (k1 + 2 * k2 + 2 * k3 + rates(x + h * k3, drive[1]))])
    theta = casadi.MX.sym("theta", 5)
    misfit = step.mapaccum(len(t) - 1)([0, 0], np.vstack([u[:-1], u[1:]]), casadi.repmat(theta, 1, len(t) - 1))[1, :].T - y[1:]
    residuals, jacobian = (casadi.Function("f", [theta], [out]) for out in (misfit, casadi.jacobian(misfit, theta)))
    return np.asarray(least_squares(lambda p: residuals(p).full()[:, 0], HIDDEN_START, lambda p: jacobian(p).full()).x)
