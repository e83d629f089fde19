import subprocess
import sys

import numpy as np
import pytest
from pvlib import iam, inverter, irradiance, pvsystem, temperature, tracking

from edge.config.plant import Array
from edge.nowcast.products.plant.pv_model import Light, ac_kw, dc_kw
from edge.nowcast.products.plant.tracker import normal
from edge.nowcast.solar.sun import direction


@pytest.mark.parametrize("seed", range(8))
def test_power_is_pvlibs_at_any_angle_and_light(seed):
    rng = np.random.default_rng(seed)
    array = Array(capacity_kw=10, tilt_deg=rng.uniform(0, 90), azimuth_deg=rng.uniform(0, 360))
    zenith, azimuth, dni, dhi = (rng.uniform(0, most, 300) for most in (95, 360, 1000, 400))
    dni[:30], dhi[:20] = 0, np.arange(20)
    ghi, angles = dhi + dni * np.cos(np.radians(zenith)).clip(0), (array.tilt_deg, array.azimuth_deg, zenith, azimuth)
    light = irradiance.get_total_irradiance(*angles, dni, ghi, dhi, 1361, model="haydavies")
    absorbed = light["poa_direct"] * iam.martin_ruiz(irradiance.aoi(*angles)) + 0.95 * light["poa_diffuse"]
    direct = pvsystem.pvwatts_dc(absorbed, temperature.faiman(light["poa_global"], 20), 10, -0.0037)
    assert np.allclose(dc_kw(array, Light(direction(zenith, azimuth), ghi, dni, dhi, 1361), 20), direct)
    assert np.allclose(ac_kw(direct, 6), inverter.pvwatts(direct, 6 / 0.96, 0.96))


@pytest.mark.parametrize("seed", range(8))
def test_a_tracker_turns_and_backtracks_as_pvlibs(seed):
    rng = np.random.default_rng(seed)
    axis = {"tilt_deg": rng.uniform(0, 30) * (seed > 1), "azimuth_deg": rng.uniform(0, 360)}
    rows = {"max_angle_deg": rng.uniform(30, 90), "backtrack": bool(seed % 2), "ground_coverage": rng.uniform(0.2, 0.7)}
    zenith, azimuth = rng.uniform(0, 89, 500), rng.uniform(0, 360, 500)
    turned = tracking.singleaxis(zenith, azimuth, *axis.values(), *rows.values())
    ours = normal(Array(capacity_kw=1, tracker=True, **axis, **rows), direction(zenith, azimuth))
    assert np.allclose(ours, direction(turned["surface_tilt"], turned["surface_azimuth"]), atol=1e-6)


def test_a_unit_imports_neither_pvlib_nor_pandas():
    code = "import sys, edge.cli.run; print(*{'pvlib', 'pandas', 'scipy.optimize'} & sys.modules.keys(), end='')"
    assert subprocess.run([sys.executable, "-c", code], capture_output=True, check=True).stdout == b""
