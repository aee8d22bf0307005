"""Stacks and tables for the tests of fit_stack, and closed forms that stand in for the solvers where many fits run."""

import cmath
import tomllib
import warnings

import numpy as np

import sfmpi
from sfmpi.fitting.tables.predictions import Prediction
from tests.common import DATA

TABLES = DATA / "tables"
H, R, FLIP, D = (f"CuNi.{key}" for key in ("exchange_energy", "resistance_before", "spin_flip_length", "diffusion"))
TC = {"x": "CuNi.thickness", "y": "critical_temperature"}
IC = {"x": "CuNi.thickness", "y": "critical_current"}
STEP = sfmpi.Settings(profile="step")
THICKNESSES = np.array([1, 1.5, 2, 2.5, 3, 3.5, 4, 5, 6, 7, 8, 10, 12, 15, 20])
LINKS = np.arange(3.0, 21)


def stack_in(name, **magnet):
    """Return a first guess of tests/data/tables, with other keys for CuNi."""
    config = tomllib.loads((TABLES / f"{name}.toml").read_text())
    layers = [sfmpi.Layer(**layer | (magnet if layer["name"] == "CuNi" else {})) for layer in config["layers"]]
    return sfmpi.Stack(layers, regime="diffusive", temperature=config.get("temperature", 0))


def bilayer(**magnet):
    return stack_in("tc-thickness", **magnet)


def junction(**magnet):
    return stack_in("ic-thickness", **magnet)


def quietly(function, *arguments, **options):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", sfmpi.AccuracyWarning)
        return function(*arguments, **options)


def fit(*arguments, **options):
    return quietly(sfmpi.fit_stack, *arguments, **options)


def critical_temperatures(stack, thicknesses):
    values = {"CuNi.thickness": [f"{d} nm" for d in thicknesses]}
    return quietly(sfmpi.critical_temperature, stack, values=values)["critical_temperature_K"]


def critical_currents(stack, thicknesses):
    values = {"CuNi.thickness": [f"{d} nm" for d in thicknesses]}
    return quietly(sfmpi.josephson, stack, STEP, values=values, phase=[90])["critical_current_A_per_um2"]


def covers(estimate, truth):
    return estimate.low <= truth <= estimate.high


def _decay(exchange, flip, diffusion):
    """The complex inverse length of pairs in a dirty magnet, in 1/nm."""
    return cmath.sqrt(2 * (1.1 + 1j * exchange) / (65.8 * diffusion) + flip**-2)


def toy_current(thickness, exchange, flip=np.inf, diffusion=3.33):
    """Of a junction with two opaque faces, which oscillates as it decays."""
    k = _decay(exchange, flip, diffusion)
    return abs((1 / (k * cmath.sinh(k * max(thickness, 0.01)))).real)


def toy_temperature(thickness, exchange, resistance, flip=np.inf, diffusion=3.33):
    """Of a thin film that the magnet's admittance drains. It has a minimum against the thickness."""
    k = _decay(exchange, flip, diffusion)
    admittance = k * cmath.tanh(k * thickness)
    return 7 * np.exp(-2.5 * (admittance / (1 + resistance * admittance)).real)


def toy_prediction(task):
    [magnet] = (layer for layer in task.description["layers"] if layer["name"] == "CuNi")

    def number(key, default=0.0):
        return float(str(magnet.get(key, default)).split()[0])

    shared = number("spin_flip_length", np.inf), number("diffusion")
    if task.observable.is_current:
        return Prediction(toy_current(number("thickness"), number("exchange_energy"), *shared), [])
    resistance = number("resistance_before") + float(
        str(task.description["layers"][0].get("resistance_after", 0)).split()[0]
    )
    return Prediction(toy_temperature(number("thickness"), number("exchange_energy"), resistance, *shared), [])


def toy_currents(rng, exchange=30, flip=3, noise=0.08, thicknesses=LINKS):
    exact = np.array([4 * toy_current(d, exchange, flip) for d in thicknesses])
    return {"d (nm)": thicknesses, "Ic (A)": exact * np.exp(rng.normal(0, noise, len(exact)))}


def toy_temperatures(rng, exchange=14, resistance=0.9, noise=0.02, thicknesses=THICKNESSES):
    exact = np.array([toy_temperature(d, exchange, resistance) for d in thicknesses])
    return {"d (nm)": thicknesses, "Tc (K)": rng.normal(exact, noise)}
