"""Rain loss by site and elevation, from ITU-R P.618 through the itur package."""

import warnings
from collections.abc import Sequence

import numpy as np

from netsim.scenario.schema import Scenario, refuse
from orbits.sites import Site
from routing.channel.cost import Channel
from routing.types import LIGHT_KM_PER_MS, FloatArray

P618_RANGE_GHZ = (1.0, 55.0)
MAX_LOSS_DB = 300.0
# The loss is smooth in the elevation, and steepest near the horizon.
ELEVATIONS_DEG = np.array([0.5, 1, 2, 3, 4, 5, 6, 8, 10, 12, 15, 18, 21, 25, 30, 35, 40, 45, 50, 60, 70, 80, 89.9])


def rain_loss_db(scenario: Scenario, channel: Channel, sites: Sequence[Site]) -> FloatArray | None:
    """Return the rain loss in dB by direction (uplink, downlink), site, and whole degree of elevation from 0 to 90.

    It is the loss that ITU-R P.618 says is exceeded for `channel.rain_exceedance_percent` of an average year, from
    0.001 to 5.
    The recommendation covers 1 to 55 GHz. Return None if the scenario has no rain.
    """
    key = "channel.rain_exceedance_percent"
    percent = scenario.channel.rain_exceedance_percent
    if percent is None:
        return None
    frequencies_ghz = [LIGHT_KM_PER_MS / 1000 / budget.wavelength_m for budget in (channel.uplink, channel.downlink)]
    if not all(P618_RANGE_GHZ[0] <= frequency <= P618_RANGE_GHZ[1] for frequency in frequencies_ghz):
        raise refuse(
            scenario,
            f"{key}: ITU-R P.618 covers 1 to 55 GHz, and the ground links are at {frequencies_ghz[0]:,.4g} and "
            f'{frequencies_ghz[1]:,.4g} GHz. Use channel.preset = "ka-laser", or set their wavelength_m.',
        )
    # itur changes numpy's error settings on import, and warns of branches of its formulas that it then discards.
    with np.errstate(all="ignore"), warnings.catch_warnings(action="ignore"):
        try:
            from itur.models import itu618, itu837, itu1511
        except ImportError:
            raise refuse(
                scenario, f'{key}: this needs the itur package. Install the extra: pip install ".[rain]"'
            ) from None
        lat, lon = np.array([(site.lat_deg, site.lon_deg) for site in sites]).T
        stated_km = np.array([site.elevation_m / 1000 for site in sites])
        height_km = np.where(stated_km != 0, stated_km, itu1511.topographic_altitude(lat, lon).value)
        rate = itu837.rainfall_rate(lat, lon, 0.01).value
        loss = [
            [
                itu618.rain_attenuation(
                    lat, lon, frequency, np.full(len(lat), elevation), height_km, percent, rate
                ).value
                for elevation in ELEVATIONS_DEG
            ]
            for frequency in frequencies_ghz
        ]
    # A site above the rain, or with none, comes back as NaN: the Recommendation gives it no loss.
    known = np.minimum(np.nan_to_num(np.array(loss)), MAX_LOSS_DB)
    weights = np.array([np.interp(np.arange(91), ELEVATIONS_DEG, row) for row in np.eye(len(ELEVATIONS_DEG))])
    return np.asarray(known.swapaxes(1, 2) @ weights)
