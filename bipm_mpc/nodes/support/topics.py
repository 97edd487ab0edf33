"""The names of the topics, relative so that namespaces and remapping work, and their QoS."""

from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy

EGO_STATE = "ego/state"
EGO_ODOMETRY = "ego/odometry"
EGO_TWIST = "ego/twist"
LEAD_STATE = "lead/state"
LEAD_ODOMETRY = "lead/odometry"
OBJECTS = "objects"
ROUTE = "route"
SET_SPEED = "set_speed"
DRIVER_OVERRIDE = "driver_override"
DRIVER_ACCELERATOR = "driver_accelerator"
ENGAGE = "engage"
BUTTONS = "driver"
FORCE_COMMAND = "command/force"
ACCEL_COMMAND = "command/accel"
SPEED_COMMAND = "command/speed"
PEDAL_COMMAND = "command/pedals"
STATUS = "controller/status"
DETAIL = "controller/detail"
SAFETY = "controller/safety"
TERMS = "controller/terms"
WATCHING = "watchdog/watching"
MARKERS = "markers"
AHEAD = "ahead/state"
AHEAD_STATUS = "ahead/status"
CLOCK = "/clock"
DIAGNOSTICS = "/diagnostics"


def any_publisher(depth: int = 1) -> QoSProfile:
    """A best-effort subscription matches reliable and best-effort publishers alike."""
    return QoSProfile(depth=depth, reliability=ReliabilityPolicy.BEST_EFFORT)


def reliable(depth: int = 10) -> QoSProfile:
    return QoSProfile(depth=depth)


def kept(depth: int = 1) -> QoSProfile:
    """Reliable, and the last messages are kept for whoever joins late."""
    return QoSProfile(depth=depth, durability=DurabilityPolicy.TRANSIENT_LOCAL)


def loop_publisher(lockstep: bool) -> QoSProfile:
    """For state and commands. In lockstep nothing is sent twice, so a late joiner needs the last one."""
    return kept() if lockstep else reliable()


def loop_subscription(lockstep: bool) -> QoSProfile:
    return kept() if lockstep else any_publisher()


# A recorder that finds the controller a few seconds late still gets tick 0, which replay starts from.
STATUS_HISTORY = 50
