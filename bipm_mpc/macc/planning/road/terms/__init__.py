"""The terms that are always there. Their parameters make up the section `road`."""

from bipm_mpc.macc.planning.road.term import Term
from bipm_mpc.macc.planning.road.terms.comfort import Comfort
from bipm_mpc.macc.planning.road.terms.cornering import Cornering
from bipm_mpc.macc.planning.road.terms.energy import Energy
from bipm_mpc.macc.planning.road.terms.headway import Headway
from bipm_mpc.macc.planning.road.terms.long_view import LongViewTerm
from bipm_mpc.macc.planning.road.terms.motion import Dynamics
from bipm_mpc.macc.planning.road.terms.safe_gap import SafeGap, StopLimit
from bipm_mpc.macc.planning.road.terms.set_speed import SetSpeed
from bipm_mpc.macc.planning.road.terms.speed_limit import SpeedLimit
from bipm_mpc.macc.planning.road.terms.stop_line import StopLineTerm

BUILT_IN: dict[str, type[Term]] = {
    "motion": Dynamics,
    "safe_gap": SafeGap,
    "stop_limit": StopLimit,
    "headway": Headway,
    "set_speed": SetSpeed,
    "speed_limit": SpeedLimit,
    "cornering": Cornering,
    "stop_line": StopLineTerm,
    "long_view": LongViewTerm,
    "energy": Energy,
    "comfort": Comfort,
}
