"""Whether the assumptions of the stopping guarantee (docs/safety.md) hold, judged from the truth alone."""

import math

from bipm_mpc.config.schema import Params
from bipm_mpc.sections.vehicle import GRAVITY
from bipm_mpc.sim.channel import Moment
from bipm_mpc.sim.faults import Harm
from bipm_mpc.sim.interface import creeps_when_told_to_stand
from bipm_mpc.sim.plant import Plant

# Seconds that the controller has to make sure of a newcomer.
CONFIRMATION = 0.5
_ROUNDING = 1e-6


class Assumptions:
    """They `hold` from when there is room to stop until a breach, or a newcomer that leaves none.

    An old limit is still a true one. So a stop `is_owed` through a silence too, for what was known before it.
    """

    def __init__(self, params: Params, plant: Plant) -> None:
        self._plant, self._line, self._known_for = plant, math.inf, 0.0
        self._before: Moment | None = None
        self.declare(params)

    def declare(self, params: Params) -> None:
        """What is assumed from now on."""
        vehicle, plant, safety = params.vehicle, params.plant, params.safety
        self._params = params
        self.hold = self.is_owed = False
        self._judged: tuple[Moment, Moment] | None = None
        self._braking = vehicle.sure_braking - GRAVITY * safety.descent_reserve
        self._clearance = min(safety.clearance, params.gap.standstill / 2.0)
        frame = 1.0 / plant.lead_rate if plant.lead_rate else 0.0
        self._noticing = plant.lead_latency + frame + CONFIRMATION
        self._reaction = self._noticing + params.tick + vehicle.response_time
        hidden_age = max(plant.lead_latency, plant.ego_latency) * plant.stamps_on_arrival
        lateness = plant.extra_delay, plant.extra_lag, plant.extra_lag + plant.extra_brake_lag, hidden_age
        self._is_prompt = max(lateness) <= 0.0 and plant.obeys in ("interface", vehicle.interface)

    def judge(self, truth: Moment, line: float, harm: Harm) -> None:
        """Call it on each tick. `line` is the place of the next one that is announced as closed or closing.

        `harm` is the worst that is done to the controller's inputs, or to its command of the vehicle.
        """
        params, before, self._before = self._params, self._before or truth, truth
        is_same = truth.track_id == before.track_id and before.gap < math.inf
        is_newcomer = (not is_same and truth.gap < math.inf) or line < self._line
        self._line, self._judged = line, (truth, before)
        if harm is Harm.HIDES:
            # What stands close ahead cannot have gone unseen.
            stands_near = not truth.lead_speed and truth.gap < params.gap.standstill + params.hold.resume_gap
            harm = Harm.WITHHOLDS if stands_near else Harm.MISLEADS
        told_slope = GRAVITY * min(truth.grade, 0.0) * params.plant.reports_grade
        is_sound = (
            harm is not Harm.MISLEADS
            and self._is_prompt
            and not creeps_when_told_to_stand(params, truth.grade)
            and self._plant.full_braking(truth.grade) >= self._braking + told_slope - _ROUNDING
            and (truth.gap == math.inf or self._behaves(truth, before if is_same else truth))
        )
        goes_on = is_sound and not is_newcomer
        if harm is Harm.NONE:
            begins = is_sound and not (goes_on and self.hold) and self.has_room
            self._known_for = self._known_for + params.tick if goes_on and self.is_owed else 0.0
            self.hold, self.is_owed = begins or (goes_on and self.hold), begins or (goes_on and self.is_owed)
        else:
            self.hold, self.is_owed = False, goes_on and self.is_owed and self._known_for >= self._noticing

    @property
    def has_room(self) -> bool:
        return self._judged is not None and self._finds_room(*self._judged, self._line)

    def _behaves(self, truth: Moment, before: Moment) -> bool:
        hardest = self._params.safety.lead_braking * self._params.tick + _ROUNDING
        return truth.lead_speed >= 0.0 and before.lead_speed - truth.lead_speed <= hardest

    def _finds_room(self, truth: Moment, before: Moment, line: float) -> bool:
        """To go on as we are while the controller makes sure, and then to stop with the declared brakes."""
        lead_braking, speed = self._params.safety.lead_braking, max(truth.speed, 0.0)
        braking = min(self._braking + GRAVITY * min(truth.grade, 0.0), lead_braking)
        if braking <= 0.0:
            return False
        later = speed + max(truth.speed - before.speed, 0.0) / self._params.tick * self._reaction
        needed = self._reaction * (speed + later) / 2.0 + later**2 / (2.0 * braking)
        behind_the_lead = truth.gap + truth.lead_speed**2 / (2.0 * lead_braking)
        room = min(behind_the_lead, self._params.safety.sight) - self._clearance
        return truth.gap >= self._clearance and needed <= min(room, line - truth.distance)
