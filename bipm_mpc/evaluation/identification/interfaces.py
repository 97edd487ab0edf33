"""The fit for each kind of command that a car may take."""

from bipm_mpc.config.schema import Params
from bipm_mpc.evaluation.identification.estimates import Identification, identify
from bipm_mpc.evaluation.identification.maps import identify_pedals
from bipm_mpc.evaluation.identification.response import identify_acceleration, identify_speed
from bipm_mpc.traces.bags.series import Series

_FITS = {
    "force": identify,
    "acceleration": identify_acceleration,
    "speed": identify_speed,
    "pedals": identify_pedals,
}


def identify_interface(
    interface: str, series: dict[str, Series], known: Params, tolerance: float
) -> Identification:
    return _FITS[interface](series, known, tolerance)
