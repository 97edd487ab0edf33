"""The controller and its watchdog, for a real car or a played bag. It starts disengaged."""

from bipm_mpc.nodes.launching import COMMON_ARGUMENTS, ROUTE_ARGUMENTS, Settings, describe
from launch import Action, LaunchDescription

# Each has an argument that remaps it: ego_odometry_topic:=/odom, for example.
TOPICS = (
    "ego/state",
    "ego/odometry",
    "ego/twist",
    "lead/state",
    "lead/odometry",
    "objects",
    "route",
    "set_speed",
    "driver_override",
    "driver_accelerator",
    "command/force",
    "command/accel",
    "command/speed",
    "command/pedals",
)
REMAPPINGS = {f"{topic.replace('/', '_')}_topic": topic for topic in TOPICS}
ARGUMENTS = {
    **COMMON_ARGUMENTS,
    **ROUTE_ARGUMENTS,
    "use_sim_time": ("false", "Follow /clock, as for `ros2 bag play --clock`."),
    "engaged": ("false", "Drive from the first tick, without a call to the engage service."),
    "watchdog": ("true", "Start the node that stops the vehicle if the controller falls silent."),
    **{name: (topic, f"Your name for {topic}.") for name, topic in REMAPPINGS.items()},
}


def generate_launch_description() -> LaunchDescription:
    return describe(ARGUMENTS, nodes)


def nodes(settings: Settings) -> list[Action]:
    remappings = [
        (ours, settings.values[name]) for name, ours in REMAPPINGS.items() if settings.values[name] != ours
    ]
    # Always given, so that a file saved from a simulation cannot start a real car engaged.
    fixed = {"node.start_engaged": settings.flag("engaged"), "node.lockstep": False}
    sim_time = settings.flag("use_sim_time")
    parameters = settings.parameters(fixed | {"use_sim_time": sim_time})
    watched = ["--watched"] if settings.flag("watchdog") else []
    actions = [settings.node("controller", [*watched, *settings.route], parameters, remappings)]
    if watched:
        # Asked to end, it first finishes a stop.
        actions.append(settings.node("watchdog", (), parameters, remappings, sigterm_timeout="60"))
    further = settings.further_topics
    if bag := settings.values["record"]:
        # A full disk must not stop the controller of a moving car.
        actions.append(settings.node("recorder", [bag, *further], parameters, remappings, required=False))
    return actions
