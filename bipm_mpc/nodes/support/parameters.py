"""A node whose ROS parameters are the schema's."""

import sys
import threading
from collections.abc import Callable
from contextlib import suppress
from typing import Any

from rcl_interfaces.msg import FloatingPointRange, IntegerRange, ParameterDescriptor, SetParametersResult
from rcl_interfaces.srv import SetParameters
from rclpy.callback_groups import ReentrantCallbackGroup
from rclpy.parameter import Parameter

from bipm_mpc.config.describe import Spec, is_for_other_nodes, spec, specs
from bipm_mpc.config.node_keys import is_ros_own
from bipm_mpc.config.schema import Params
from bipm_mpc.errors import UserError
from bipm_mpc.nodes.support.base_node import BaseNode

# Gives the parameters for a node's full name, which is known only once remapping has been applied.
ParamsFor = Callable[[str], Params]
# A vehicle's file may well have these, and no running controller reads them.
_UNREAD = ("plant.", "measures.", "node.start_engaged")


class SchemaNode(BaseNode):
    """`params` are the values last accepted. They are read-only unless a subclass says otherwise.

    `set_live` names those that were set since the start, if only to the value that they had.
    """

    def __init__(self, name: str, params_for: ParamsFor) -> None:
        super().__init__(name)
        self.params = params_for(self.get_fully_qualified_name())
        self.set_live: set[str] = set()
        for item in specs(self.params.terms):
            descriptor = _descriptor(item, read_only=not self.is_tunable(item.name))
            self.declare_parameter(
                item.name, _ros_value(self.params[item.name]), descriptor, ignore_override=True
            )
        self._changing = threading.Lock()
        # A request may name any number of parameters, so these are answered beside the ticks.
        group = ReentrantCallbackGroup()
        for service in self.services:
            if service.srv_type.__module__.startswith("rcl_interfaces"):
                service.callback_group = group
                group.add_entity(service)
                self.served_aside.append(service)
            if service.srv_type is SetParameters:
                service.callback = self._set_together

    def is_tunable(self, name: str) -> bool:
        return False

    def passed_over(self, name: str, value: Any) -> str:
        """Why this value is left out of a request whose others are taken, or nothing."""
        return ""

    def check_change(self, params: Params) -> None:
        """Raise a UserError if these values, valid as they are, must not be taken now."""

    def on_params_changed(self) -> None:
        """Called when `params` has taken new values."""

    def change(self, values: dict[str, Any]) -> None:
        """Take all of `values`, or raise a UserError and take none."""
        checked = {name: spec(name).checked(value) for name, value in values.items()}
        while True:
            # The slow part is outside the lock, and is done again if another thread was quicker.
            before = self.params
            present = before.flat()
            is_same = all(value == present.get(name) for name, value in checked.items())
            params = before if is_same else before.updated(checked)
            # Validation may itself change a value, or another.
            changes = {name: value for name, value in params.flat().items() if value != present.get(name)}
            # What follows from a datasheet is no request to change what the controller never reads.
            changes = {k: v for k, v in changes.items() if k in checked or not k.startswith(_UNREAD)}
            with self._changing:
                if self.params is before:
                    if changes:
                        self._take(params, changes)
                    self.set_live.update(values)
                    return

    def _take(self, params: Params, changes: dict[str, Any]) -> None:
        for name in changes:
            if not self.is_tunable(name):
                raise UserError(f"'{name}' cannot change while {self.get_name()} runs; restart it")
        self.check_change(params)
        self.params = params
        super().set_parameters_atomically(
            [Parameter(name, value=_ros_value(v)) for name, v in changes.items()]
        )
        self.on_params_changed()

    def set_parameters_atomically(self, parameter_list: list[Parameter]) -> SetParametersResult:
        """Both parameter services end here.

        A set callback would be too late: by then rclpy has refused `20` for a float, and a misspelt name,
        in words of its own.
        """
        ros_own = [parameter for parameter in parameter_list if is_ros_own(parameter.name)]
        values = {p.name: p.value for p in parameter_list if not is_ros_own(p.name)}
        try:
            if any(p.name == "use_sim_time" and p.value != self.get_parameter(p.name).value for p in ros_own):
                raise UserError(f"'use_sim_time' cannot change while {self.get_name()} runs; restart it")
            left_out = {name: why for name, value in values.items() if (why := self.passed_over(name, value))}
            self.change({name: value for name, value in values.items() if name not in left_out})
        except UserError as error:
            self.get_logger().warning(f"refused: {error}")
            return SetParametersResult(successful=False, reason=str(error))
        if ros_own and not (result := super().set_parameters_atomically(ros_own)).successful:
            return result
        is_refused = len(left_out) == len(parameter_list) and any(
            values[n] != self.params[n] for n in left_out
        )
        return SetParametersResult(successful=not is_refused, reason="; ".join(left_out.values()))

    def _stands_alone(self, parameter: Parameter) -> bool:
        name = parameter.name
        with suppress(UserError):  # a bad value is refused with the others
            if self.passed_over(name, parameter.value):
                return True
        return is_ros_own(name) or name.startswith(_UNREAD) or is_for_other_nodes(name)

    def _set_together(self, request: SetParameters.Request, response: SetParameters.Response) -> Any:
        """rclpy would take the values of a `ros2 param load` one by one, and so leave half of a vehicle."""
        parameters = [Parameter.from_parameter_msg(message) for message in request.parameters]
        alone = {p.name for p in parameters if self._stands_alone(p)}
        together = self.set_parameters_atomically([p for p in parameters if p.name not in alone])
        response.results = [
            self.set_parameters_atomically([p]) if p.name in alone else together for p in parameters
        ]
        return response


def _ros_value(value: Any) -> Any:
    if not isinstance(value, tuple):
        return value
    # ROS can neither type an empty list nor read one back from a dump. Our reader takes this for empty.
    return list(value) or [""]


def _descriptor(item: Spec, read_only: bool) -> ParameterDescriptor:
    descriptor = ParameterDescriptor(
        description=f"{item.description} [{item.unit}]" if item.unit else item.description,
        read_only=read_only,
    )
    if item.type is float and item.allowed:
        low, high = _bounds(item, sys.float_info.max)
        descriptor.floating_point_range = [FloatingPointRange(from_value=float(low), to_value=float(high))]
    elif item.type is int and item.allowed:
        low, high = _bounds(item, sys.maxsize)
        descriptor.integer_range = [IntegerRange(from_value=int(low), to_value=int(high), step=1)]
    else:
        descriptor.additional_constraints = item.allowed
    return descriptor


def _bounds(item: Spec, largest: float) -> tuple[float, float]:
    return -largest if item.low is None else item.low, largest if item.high is None else item.high
