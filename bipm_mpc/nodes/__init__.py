"""The ROS 2 nodes. Only this package imports rclpy."""

from importlib import import_module

from bipm_mpc.errors import UserError, import_extra


def require_ros() -> None:
    """Say what to install, unless rclpy and this package's messages can be loaded."""
    try:
        import_extra("rclpy", "ros")
    except UserError as error:
        raise UserError(f"{error}, or source a ROS 2 workspace; `bipm-mpc simulate` needs no ROS") from None
    try:
        import_module("bipm_mpc.msg").EgoState.__import_type_support__()
    except Exception as error:  # rosidl has an error class of its own for a missing library
        raise UserError(
            "this installation has no built ROS messages: install a C++ compiler and Python's headers and "
            f"install the package again, or build it with colcon ({error})"
        ) from None
