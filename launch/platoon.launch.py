"""A line of simulated cars in real time, each a controller and a plant in a namespace of its own."""

from pathlib import Path

from bipm_mpc.nodes.launching import COMMON_ARGUMENTS, SIMULATION_ARGUMENTS, Settings, describe
from launch import Action, LaunchDescription

ARGUMENTS = {
    "cars": ("3", "How many cars follow the lead. They are car_1, car_2 and so on."),
    "link": ("false", "Each car hears the plan of the one before."),
    **SIMULATION_ARGUMENTS,
    **COMMON_ARGUMENTS,
    "record": ("", "A folder to record into, with a new MCAP bag for each car."),
}


def generate_launch_description() -> LaunchDescription:
    return describe(ARGUMENTS, nodes)


def nodes(settings: Settings) -> list[Action]:
    cars = [f"car_{place}" for place in range(1, settings.number("cars", 1, 10) + 1)]
    return [
        action
        for car, ahead in zip(cars, [None, *cars], strict=False)
        for action in one_car(settings, car, ahead)
    ]


def one_car(settings: Settings, car: str, ahead: str | None) -> list[Action]:
    link = {"plant.link": True} if settings.flag("link") else {}
    parameters = settings.parameters({"node.start_engaged": True, "node.lockstep": False, **link})
    plant, remappings = settings.lead, []
    if ahead is not None:
        plant.append("--follower")
        remappings.append(("ahead/state", settings.topic_of(ahead, "ego/state")))
        remappings.append(("ahead/status", settings.topic_of(ahead, "controller/status")))
    plant += settings.further_topics
    if folder := settings.values["record"]:
        plant += ["--record", str(Path(folder, car))]
    return [
        settings.node("controller", settings.lead, parameters, car=car),
        settings.node("plant", plant, parameters, remappings, car=car),
    ]
