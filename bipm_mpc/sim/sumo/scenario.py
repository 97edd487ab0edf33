"""A user's SUMO scenario, checked, and what must be known of it before a run."""

from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryDirectory
from urllib.parse import unquote

import libsumo
from sumolib.miscutils import parseTime

from bipm_mpc.errors import UserError
from bipm_mpc.sim.sumo.definitions import Definitions
from bipm_mpc.sim.sumo.session import diverted_to, running
from bipm_mpc.user_files import user_path

SHIPPED = {"lane_drop": Path(__file__).parent / "lane_drop" / "lane_drop.sumocfg"}
# Outputs that are written on every step unless they have a period.
_PERIODS = ("device.fcd.period", "device.emissions.period", "summary-output.period")


@dataclass(frozen=True)
class TrafficScenario:
    """`types` are those of our cars. `step` is the scenario's own."""

    config: Path
    types: list[str]
    definitions: Definitions
    net_file: Path
    route_files: list[Path]
    additional_files: list[Path]
    seed: int
    step: float
    unset_periods: list[str]

    @property
    def inputs(self) -> list[Path]:
        return [self.config, self.net_file, *self.route_files, *self.additional_files]

    def timing(self, tick: float) -> dict[str, str]:
        """SUMO's options for a step no longer than the controller's tick. Outputs keep their pace."""
        if self.step <= tick:
            return {}
        return {"step-length": f"{tick:.3f}", **dict.fromkeys(self.unset_periods, str(self.step))}


def load_scenario(source: str | Path, vehicle_type: str) -> TrafficScenario:
    """`source` is a .sumocfg file or a shipped scenario's name. SUMO loads it once, to no effect."""
    config = user_path(source)
    if not config.is_file():
        if str(source) not in SHIPPED:
            raise UserError(f"{source} is neither a file nor a shipped scenario ({', '.join(SHIPPED)})")
        config = SHIPPED[str(source)]
    option = libsumo.simulation.getOption
    with (
        TemporaryDirectory() as scratch,
        diverted_to(Path(scratch)) as options,
        running(config, options | {"route-steps": "0"}),
    ):
        if option("mesosim") == "true":
            raise UserError(f"{config} is mesoscopic (mesosim), so its vehicles have no speed to control")
        nets, routes, additionals = (
            [_file(name) for name in option(files).split(",") if name]
            for files in ("net-file", "route-files", "additional-files")
        )
        seed, step = int(option("seed")), libsumo.simulation.getDeltaT()
        periods = [name for name in _PERIODS if parseTime(option(name)) <= 0.0]
    definitions = Definitions([*additionals, *routes])
    types = definitions.types_named(vehicle_type)
    return TrafficScenario(config, types, definitions, nets[0], routes, additionals, seed, step, periods)


def _file(name: str) -> Path:
    """SUMO may have escaped the name as in a URL."""
    path = Path(name.strip())
    return path if path.exists() else Path(unquote(name.strip()))
