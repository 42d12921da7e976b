"""The presets that `channel.preset` can name. docs/links.md derives `ka-laser` and gives its sources."""

import math
from collections.abc import Mapping
from typing import NamedTuple

from routing.channel.cost import CostModel
from routing.channel.fading import Fading, PointingError, ShadowedRician
from routing.types import Hop

LIGHT_M_S = 299_792_458.0
BOLTZMANN_J_K = 1.380649e-23
PLANCK_J_S = 6.62607015e-34


class Preset(NamedTuple):
    """The default link budget of each kind of hop, and the class of cost model that uses it.

    The keys of a link budget are those of the scenario's tables `[channel.uplink]` and `[channel.isl]`.
    """

    uplink: Mapping[str, float]
    downlink: Mapping[str, float]
    isl: Mapping[str, float]
    cost_model: type[CostModel] = CostModel

    def build(self, kind: Hop, overrides: Mapping[str, float], price: float) -> CostModel:
        """Return the cost model of one kind of hop. The scenario's ``overrides`` replace the preset's values."""
        values = {**(self.uplink, self.downlink, self.isl)[kind], **overrides}
        fading: Fading
        if kind is Hop.ISL:
            fading = PointingError(values["eta"], values["a0"], values["jitter_mrad"] / 1000)
        else:
            fading = ShadowedRician(values["omega"], values["b0"], values["n0"])
        return self.cost_model(
            power_w=10 ** (values["power_dbw"] / 10),
            gain=10 ** ((values["gain_db"] - values["loss_db"]) / 10),
            wavelength_m=values["wavelength_m"],
            bandwidth_hz=values["bandwidth_hz"],
            noise_w=values["noise_w"],
            price=price,
            fading=fading,
            zenith_loss_db=values.get("zenith_loss_db", 0.0),
            circuit_power_w=values.get("circuit_power_w", 0.0),
            path_loss_exponent=values.get("path_loss_exponent", 2.0),
        )


def _aperture_gain_db(diameter_m: float, wavelength_m: float, efficiency: float) -> float:
    """Return the gain of a circular aperture, 10·log10(η·(π·D / λ)²) dB, for an efficiency η from 0 to 1."""
    return 10 * math.log10(efficiency * (math.pi * diameter_m / wavelength_m) ** 2)


def _ka_band(frequency_ghz: float, power_dbw: float, noise_k: float) -> dict[str, float]:
    """Return the budget of a 500 MHz link between a 3.5 m dish and a satellite. The noise power is k·T·B."""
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

_LASER = {
    "power_dbw": 0.0,
    "gain_db": 2 * _aperture_gain_db(0.08, 1550e-9, 1.0),
    "loss_db": 10.0,
    "wavelength_m": 1550e-9,
    "bandwidth_hz": 10e9,
    "noise_w": 10 * PLANCK_J_S * LIGHT_M_S / 1550e-9 * 10e9,
    "eta": 3.0,
    "a0": 1.0,
    "jitter_mrad": 0.0,
}
_PAPER_ISL = _PAPER | {"loss_db": 0.0, "eta": 1.00526, "a0": 3.2120, "jitter_mrad": 15.0}

# To add a link budget or a cost model, add a line here.
PRESETS = {
    "paper": Preset(_PAPER_GROUND, _PAPER_GROUND, _PAPER_ISL),
    "ka-laser": Preset(_ka_band(28.5, 10.2, 535.9), _ka_band(18.5, 7.0, 350.1), _LASER),
}
