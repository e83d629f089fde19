"""The PV model, alone and with a meter, beside real plants; and a simulated unit that has no pyranometer."""

import json
import tomllib
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd
import pvlib
import tomlkit
from scipy.signal import savgol_filter
from scipy.spatial import ConvexHull

from benchmarks.accuracy.bench import Bench, cell, markdown, sunward
from edge.config import load_config
from edge.config.plant import Array, Plant
from edge.nowcast.arrays import Floats
from edge.nowcast.products.plant.array_fit import Slots, fit_plant
from edge.nowcast.products.plant.footprint import USUAL_SHADOW_SPEED_MS, Footprint
from edge.nowcast.products.plant.model import PlantModel
from edge.nowcast.solar.sun import Sun
from edge.offline.logs.options import Options
from edge.offline.logs.power import read_power_log
from edge.offline.scores.issued import LEADS_S, read_issued

_STANFORD = {"capacity_kw": 30.1, "tilt_deg": 22.5, "azimuth_deg": 195}
_TILTED = {"capacity_kw": 100.0, "tilt_deg": 35, "azimuth_deg": 215}
_WINDOW_MIN, _STEADY_KW = 31, 0.15
_NOT_OVERCAST, _LOWEST_DEG = 0.6, 15.0
_METERED_LEADS_S = (60, 900, 3600)


def tables(bench: Bench) -> dict[str, str]:
    metered = bench.pool.submit(_with_a_meter, bench)
    simulated = bench.pool.map(_stand_in_row, [bench] * 2, (9001, 9002))
    fits = [_fit_row(bench.data / "power" / "golden", name) for name in ("fixed-15min", "fixed-1min", "tracker-15min")]
    steps = [row for hour in "ab" for row in step_rows(bench.data / "power" / "plant-grid", hour)]
    return {
        "plant": markdown("Day|Clear minutes|Measured, kW|No meter|Meter, 1 min ahead|15 min|1 h", metered.result()),
        "fitted arrays": markdown("Log|Days|Kind|Tilt|Azimuth", fits),
        "no pyranometer": markdown("Sky|With a pyranometer|Without one|Meter alone", simulated),
        "footprint": markdown(
            "Hour|Step|One combiner|Whole plant|Sunward|pvlib's wavelet model",
            ([hour, f"{step_s} s", *(f"{size:.1%}" for size in sizes)] for hour, step_s, sizes in steps),
        ),
    }


def clear_spells(folder: Path) -> Iterator[tuple[Floats, Floats, Floats]]:
    """Each day's minutes in which the power is smooth, and too high for an overcast: times, measured and modelled."""
    site = load_config(folder / "site.toml").site
    power = pd.read_csv(folder / "pv_digitised.csv", parse_dates=["time"])
    for _, rows in power.groupby(power.time.dt.date):
        read_s = np.array([time.timestamp() for time in rows.time.dt.tz_localize(site.timezone)])
        kw = np.interp(time_s := np.arange(read_s[0], read_s[-1], 60), read_s, rows.pv_kw)
        sun = Sun(site).at(time_s)
        modelled = PlantModel(Plant(arrays=(Array(**_STANFORD),)), site.latitude).kw(time_s[0], np.ones_like(kw), sun)  # type: ignore[arg-type]
        wobble = pd.Series(abs(kw - savgol_filter(kw, _WINDOW_MIN, 2)))
        rough = wobble.rolling(_WINDOW_MIN, center=True).max().to_numpy()
        clear = (rough < _STEADY_KW) & (kw > _NOT_OVERCAST * modelled) & (sun.elevation_deg > _LOWEST_DEG)
        if clear.any():
            yield time_s[clear], kw[clear], modelled[clear]


def _with_a_meter(bench: Bench) -> list[list[str]]:
    """The recording's irradiance was derived from this power, so it is left out, and the meter stands in."""
    folder = bench.data / "sky" / "stanford"
    out = bench.scratch / "stanford.jsonl"
    site = _with_arrays(folder / "site.toml", bench.scratch / "stanford.toml", _STANFORD)
    sunward("replay", "--power", folder / "pv_digitised.csv", "--config", site, "--out", out)
    issued = read_issued(out)
    rows = []
    for time_s, kw, modelled in clear_spells(folder):
        errors = [f"{abs(modelled - kw).mean() / kw.mean():.1%}"]
        for lead_s in _METERED_LEADS_S:
            forecast = np.interp(time_s, issued.time_s + lead_s, issued.fields["power_kw"][:, LEADS_S.index(lead_s)])
            was_clear = np.isin(np.rint(time_s - lead_s), np.rint(time_s))
            errors.append(
                f"{abs(forecast - kw)[was_clear].mean() / kw[was_clear].mean():.1%}" if was_clear.any() else "-"
            )
        rows.append([str(pd.Timestamp(time_s[0], unit="s").date()), str(len(kw)), f"{kw.mean():.1f}", *errors])
    return rows


def _with_arrays(source: Path, target: Path, array: dict[str, float]) -> Path:
    target.write_text(tomlkit.dumps(tomllib.loads(source.read_text("utf-8")) | {"plant": {"arrays": [array]}}), "utf-8")
    return target


def fitted_array(folder: Path, name: str) -> tuple[int, Array | None]:
    """The number of days in a log, and the first array that is fitted to them."""
    site = load_config(folder / "site.toml").site
    log = read_power_log(folder / f"{name}.csv", site.zone, Options())
    means = pd.DataFrame({"time_s": log.time_s, "kw": log.kw}).groupby(log.time_s // 900).mean()
    time_s = means.time_s.to_numpy()
    slots = Slots(time_s, means.kw.to_numpy(), np.full(len(means), np.nan), Sun(site).at(time_s))
    plant = fit_plant(slots, Plant(), site.latitude)
    return round(np.ptp(time_s) / 86_400), plant.arrays[0] if plant else None


def _fit_row(folder: Path, name: str) -> list[str]:
    days, array = fitted_array(folder, name)
    found = (
        ["Tracker" if array.tracker else "Fixed", f"{array.tilt_deg:.0f}°", f"{array.azimuth_deg:.0f}°"]
        if array
        else ["-"] * 3
    )
    return [f"`{name}`", str(days), *found]


def step_rows(folder: Path, hour: str) -> Iterator[tuple[str, int, list[float]]]:
    """The size of steps, as a share of the mean: of the middle combiner, of the plant, and of two models of it."""
    places = pd.read_csv(folder / "combiners.csv", index_col=0)
    currents = pd.read_csv(folder / f"hour-{hour}.csv.gz", index_col=0).interpolate()
    shares = currents / currents.mean()
    metres = places.to_numpy()
    one = shares[places.index[np.hypot(*(metres - metres.mean(axis=0)).T).argmin()]].to_numpy()
    ours = one @ Footprint(ConvexHull(metres).volume, currents.index.to_numpy(float)).smoothing
    wavelets = np.asarray(pvlib.scaling.wvm(one, metres, USUAL_SHADOW_SPEED_MS, dt=10)[0])
    for rows in 1, 6:
        series = one, shares.mean(axis=1).to_numpy(), ours, wavelets
        yield hour, 10 * rows, [float(np.std(each[rows:] - each[:-rows])) for each in series]


def _stand_in_row(bench: Bench, seed: int) -> list[str]:
    folder = bench.scratch / f"plant-{seed}"
    sunward("simulate", "--out", folder, "--minutes", 60, "--step", 10, "--seed", seed)
    site = _with_arrays(folder / "site.toml", folder / "plant.toml", _TILTED)
    power = folder / "power.csv"
    _simulated_power(folder / "ghi.csv", site).to_csv(power, index_label="time", header=["power_kw"])
    skills = []
    for inputs in [folder / "frames", "--irradiance", folder / "ghi.csv"], [folder / "frames"], []:
        sunward("replay", *inputs, "--power", power, "--config", site, "--out", folder / "out.jsonl")
        scores = json.loads(sunward("score", folder / "out.jsonl", "--power", power, "--config", site, "--json"))
        skills.append(cell(scores["power"]["short_skill"], ".3f"))
    return [f"Seed {seed}", *skills]


def _simulated_power(log: Path, config: Path) -> "pd.Series[float]":
    """By pvlib's DISC and Perez models, neither of which Sunward uses, and 7% below the nameplate."""
    site = load_config(config).site
    ghi = pd.read_csv(log, index_col="time", parse_dates=True).ghi
    sun = pvlib.solarposition.get_solarposition(ghi.index, site.latitude, site.longitude)
    dni = pvlib.irradiance.disc(ghi, sun.zenith, ghi.index).dni
    dhi = ghi - dni * np.cos(np.radians(sun.zenith))
    angles = _TILTED["tilt_deg"], _TILTED["azimuth_deg"], sun.zenith, sun.azimuth
    light = pvlib.irradiance.get_total_irradiance(*angles, dni, ghi, dhi, 1361, model="perez").poa_global
    cell_c = pvlib.temperature.faiman(light, 25).ewm(halflife="5min", times=ghi.index).mean()
    return (0.93 * pvlib.pvsystem.pvwatts_dc(light, cell_c, _TILTED["capacity_kw"], -0.004)).round(3)
