"""What only the ROS nodes need to know."""

from bipm_mpc.params.section import Section, parameter


class NodeParams(Section):
    start_engaged: bool = parameter(
        False, "Drive from the first tick, without a call to `engage`. The simulations turn it on."
    )
    lockstep: bool = parameter(
        False, "Tick once for each step of the plant node's /clock, not on a timer. Fixed at the start."
    )
    deadline_fraction: float = parameter(
        0.5, "Time after which a solve is given up, over the tick. Lockstep has no deadline.", "", 0.0, 100.0
    )
    frame_id: str = parameter("base_link", "Frame of the commands and markers: x points forward.")
    lead_offset: float = parameter(
        0.0, "Taken from the x position on `lead/odometry` to give the gap between bumpers.", "m", -50.0, 50.0
    )
    clear_road_after: float = parameter(
        0.0,
        "For a sensor that is silent when it sees no car: silence this long means a clear road. "
        "At 0, silence is always a fault.",
        "s",
        0.0,
        60.0,
    )
    speed_step: float = parameter(
        1.0, "By how much `driver/speed_up` and `speed_down` move the set speed.", "m/s", 0.001, 20.0
    )
    time_gaps: tuple[float, ...] = parameter(
        (1.0, 1.3, 1.58, 2.0, 2.5), "What `driver/gap_up` and `gap_down` step through.", "s", 0.1, 5.0
    )
    override_timeout: float = parameter(
        0.0,
        "Silence on `driver_override` for this long is a fault. 0: only once the topic has repeated, "
        "after three of its periods.",
        "s",
        0.0,
        60.0,
    )
    accelerator_timeout: float = parameter(
        0.5, "A true on `driver_accelerator` lasts this long. 0: until a false comes.", "s", 0.0, 60.0
    )
    leaves_stop_lines: bool = parameter(
        False,
        "For a test track: on a route's file, leave lines and lights by its timing, without the driver.",
    )
    term_inputs: tuple[str, ...] = parameter(
        (), "Further terms' named inputs: `NAME=TOPIC` for a Float64, or `NAME=TOPIC:TYPE:FIELD`."
    )
    term_input_timeout: float = parameter(3.0, "Silence on one of those that is a fault.", "s", 0.01, 86400.0)
    car_length: float = parameter(4.5, "Length of the cars that the markers draw.", "m", 0.01, 50.0)
    command_timeout: float = parameter(
        0.3, "Time without a command after which the plant node brakes by itself.", "s", 0.0, 10.0
    )
    timeout_deceleration: float = parameter(3.0, "How hard the plant node then brakes.", "m/s²", 0.0, 10.0)
