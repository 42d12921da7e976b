"""Channel presets. docs/links.md derives `ka-laser` and names its sources."""

import math

from netsim.scenario.operations import Capacity
from netsim.scenario.schema import Budget, ChannelTable
from routing.channel.budget import Channel, LinkBudget
from routing.channel.fading import Fading, PointingError, ShadowedRician

LIGHT_M_S = 299_792_458.0
BOLTZMANN_J_K = 1.380649e-23
PLANCK_J_S = 6.62607015e-34


def _aperture_gain_db(diameter_m: float, wavelength_m: float, efficiency: float) -> float:
    return 10 * math.log10(efficiency * (math.pi * diameter_m / wavelength_m) ** 2)


def _ka_band(frequency_ghz: float, power_dbw: float, noise_k: float) -> dict[str, float]:
    wavelength_m = LIGHT_M_S / (frequency_ghz * 1e9)
    bandwidth_hz = 500e6
    satellite_gain_db = 40.9 + 20 * math.log10(frequency_ghz / 28.5)
    return {
        "power_dbw": power_dbw,
        "gain_db": _aperture_gain_db(3.5, wavelength_m, 0.6) + satellite_gain_db,
        "loss_db": 2.0,
        "wavelength_m": wavelength_m,
        "bandwidth_hz": bandwidth_hz,
        "noise_w": BOLTZMANN_J_K * noise_k * bandwidth_hz,
        "zenith_loss_db": 0.3,
        "omega": 0.95,
        "b0": 0.025,
        "n0": 19.4,
    }


_PAPER = {"power_dbw": 15.0, "gain_db": 41.7, "wavelength_m": 1550e-9, "bandwidth_hz": 20e6, "noise_w": 1e-13}
_PAPER_GROUND = _PAPER | {"loss_db": 2.0, "omega": 1.29, "b0": 0.158, "n0": 19.4}

PRESETS: dict[str, dict[str, dict[str, float]]] = {
    "paper": {
        "uplink": _PAPER_GROUND,
        "downlink": _PAPER_GROUND,
        "isl": _PAPER | {"loss_db": 0.0, "eta": 1.00526, "a0": 3.2120, "jitter_mrad": 15.0},
    },
    "ka-laser": {
        "uplink": _ka_band(28.5, 10.2, 535.9),
        "downlink": _ka_band(18.5, 7.0, 350.1),
        "isl": {
            "power_dbw": 0.0,
            "gain_db": 2 * _aperture_gain_db(0.08, 1550e-9, 1.0),
            "loss_db": 10.0,
            "wavelength_m": 1550e-9,
            "bandwidth_hz": 10e9,
            "noise_w": 10 * PLANCK_J_S * LIGHT_M_S / 1550e-9 * 10e9,
            "eta": 3.0,
            "a0": 1.0,
            "jitter_mrad": 0.0,
        },
    },
}


def _budget(preset: dict[str, float], overrides: Budget, price: float) -> LinkBudget:
    values = preset | overrides.model_dump(exclude_none=True)
    fading: Fading
    if "eta" in values:
        fading = PointingError(values["eta"], values["a0"], values["jitter_mrad"] / 1000)
    else:
        fading = ShadowedRician(values["omega"], values["b0"], values["n0"])
    return LinkBudget(
        power_w=10 ** (values["power_dbw"] / 10),
        gain=10 ** ((values["gain_db"] - values["loss_db"]) / 10),
        wavelength_m=values["wavelength_m"],
        bandwidth_hz=values["bandwidth_hz"],
        noise_w=values["noise_w"],
        price=price,
        fading=fading,
        zenith_loss_db=values.get("zenith_loss_db", 0.0),
    )


def _bps(gbps: float | None) -> float | None:
    return None if gbps is None else 1e9 * gbps


def build_channel(table: ChannelTable, capacity: Capacity | None = None) -> Channel:
    """Return the preset with the scenario's overrides."""
    preset = PRESETS[table.preset]
    return Channel(
        _budget(preset["uplink"], table.uplink, 1.0),
        _budget(preset["downlink"], table.downlink, table.price_ratio),
        _budget(preset["isl"], table.isl, table.price_ratio),
        table.fading,
        table.processing_delay_ms,
        _bps(capacity.ground_link_gbps if capacity else None),
        _bps(capacity.isl_gbps if capacity else None),
    )
