"""The simulated cars of a check: the modelled one, a loaded one, a slow one and one that sees poorly."""

from collections.abc import Mapping

from bipm_mpc.config.schema import Params

CARS = ("nominal", "loaded", "slow")
# The nominal car with a poor tracker, for the manoeuvres among many objects.
PATCHY = "patchy"
_MISSED_SHARE = 0.15
# 300 kg on the default car, and the same share of any other.
_PAYLOAD_SHARE = 300.0 / 1537.0
_SLOWER_BY = 0.1


def with_car(params: Params, car: str) -> Params:
    """`params` with one of `CARS`, or `PATCHY`, as the plant. The controller is not told."""
    plant = params.plant
    changes: Mapping[str, Mapping[str, float]] = {
        "nominal": {},
        "loaded": {"plant.payload": plant.payload + _PAYLOAD_SHARE * params.vehicle.mass},
        "slow": {
            "plant.extra_delay": plant.extra_delay + _SLOWER_BY,
            "plant.extra_lag": plant.extra_lag + _SLOWER_BY,
        },
        PATCHY: {
            "plant.missed_share": max(plant.missed_share, _MISSED_SHARE),
            "plant.reports_lateral_speeds": False,
        },
    }
    return params.updated(changes[car]) if changes[car] else params
