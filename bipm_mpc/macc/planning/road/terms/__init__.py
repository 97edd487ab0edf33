"""The terms that are always there. Their parameters make up the section `road`."""

from bipm_mpc.macc.planning.road.term import Term
from bipm_mpc.macc.planning.road.terms.comfort import Comfort
from bipm_mpc.macc.planning.road.terms.cornering import Cornering
from bipm_mpc.macc.planning.road.terms.energy import Energy
from bipm_mpc.macc.planning.road.terms.headway import Headway
from bipm_mpc.macc.planning.road.terms.long_view import LongView
from bipm_mpc.macc.planning.road.terms.motion import Motion
from bipm_mpc.macc.planning.road.terms.safe_gap import SafeGap, StopLimit
from bipm_mpc.macc.planning.road.terms.set_speed import SetSpeed
from bipm_mpc.macc.planning.road.terms.speed_limit import SpeedLimit
from bipm_mpc.macc.planning.road.terms.stop_line import StopLine

BUILT_IN: dict[str, type[Term]] = {
    "motion": Motion,
    "safe_gap": SafeGap,
    "stop_limit": StopLimit,
    "headway": Headway,
    "set_speed": SetSpeed,
    "speed_limit": SpeedLimit,
    "cornering": Cornering,
    "stop_line": StopLine,
    "long_view": LongView,
    "energy": Energy,
    "comfort": Comfort,
}
