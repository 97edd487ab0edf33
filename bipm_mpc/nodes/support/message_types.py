"""Message classes by name, for packages that we do not depend on."""

import re
from importlib import import_module
from typing import Any

from bipm_mpc.errors import UserError, suggestion


def message_type(name: str, parameter: str) -> Any:
    """The class of `package/msg/Type` or `package/Type`. `parameter` is who asked, for the error."""
    parts = re.fullmatch(r"([a-z]\w*)/(?:msg/)?([A-Z]\w*)", name.strip())
    if not parts:
        raise UserError(f"{parameter} must be a message type such as geometry_msgs/msg/Twist, not '{name}'")
    package, message = parts.groups()
    try:
        module = import_module(f"{package}.msg")
    except ImportError as error:
        raise UserError(
            f"{parameter} is {name}, which needs the ROS package {package}: "
            f"install it, and source its workspace ({error})"
        ) from None
    if not hasattr(module, message):
        known = [known for known in dir(module) if known[0].isupper()]
        raise UserError(f"{parameter}: {package} has no message '{message}'{suggestion(message, known)}")
    return getattr(module, message)
