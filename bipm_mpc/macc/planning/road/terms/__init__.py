"""The terms that are always there. Their parameters make up the section `road`."""

from dataclasses import dataclass, fields
from typing import Any

from bipm_mpc.macc.planning.road.term import Conditions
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


@dataclass
class BuiltIn:
    motion: Dynamics
    safe_gap: SafeGap
    stop_limit: StopLimit
    headway: Headway
    set_speed: SetSpeed
    speed_limit: SpeedLimit
    cornering: Cornering
    stop_line: StopLineTerm
    long_view: LongViewTerm
    energy: Energy
    comfort: Comfort

    def write(self, tick: Conditions) -> None:
        self.motion.write(tick)
        self.safe_gap.write(tick)
        self.stop_limit.write(tick)
        self.headway.write(tick)
        self.set_speed.write(tick)
        self.speed_limit.write(tick)
        self.cornering.write(tick)
        self.stop_line.write(tick)
        self.long_view.write(tick)
        self.energy.write(tick)
        self.comfort.write(tick)


BUILT_IN: dict[str, Any] = {field.name: field.type for field in fields(BuiltIn)}
