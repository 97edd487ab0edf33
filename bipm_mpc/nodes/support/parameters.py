"""A node whose ROS parameters are the schema's."""

import sys
from collections.abc import Callable
from typing import Any

from rcl_interfaces.msg import FloatingPointRange, IntegerRange, ParameterDescriptor, SetParametersResult
from rcl_interfaces.srv import SetParameters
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
        for service in self.services:
            if service.srv_type is SetParameters:
                service.callback = self._set_together

    def is_tunable(self, name: str) -> bool:
        return False

    def check_change(self, params: Params) -> None:
        """Raise a UserError if these values, valid as they are, must not be taken now."""

    def on_params_changed(self) -> None:
        """Called when `params` has taken new values."""

    def change(self, values: dict[str, Any]) -> None:
        """Take all of `values`, or raise a UserError and take none."""
        checked = {name: spec(name).checked(value) for name, value in values.items()}
        present = self.params.flat()
        if any(value != present.get(name) for name, value in checked.items()):
            self._take(self.params.updated(checked), present)
        self.set_live.update(values)

    def _take(self, params: Params, present: dict[str, Any]) -> None:
        # Validation may itself change a value, or another.
        changes = {name: value for name, value in params.flat().items() if value != present.get(name)}
        if not changes:
            return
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
        try:
            self.change({p.name: p.value for p in parameter_list if not is_ros_own(p.name)})
        except UserError as error:
            self.get_logger().warning(f"refused: {error}")
            return SetParametersResult(successful=False, reason=str(error))
        return super().set_parameters_atomically(ros_own) if ros_own else SetParametersResult(successful=True)

    def _set_together(self, request: SetParameters.Request, response: SetParameters.Response) -> Any:
        """rclpy would take the values of a `ros2 param load` one by one, and so leave half of a vehicle."""
        parameters = [Parameter.from_parameter_msg(message) for message in request.parameters]
        together = self.set_parameters_atomically([p for p in parameters if not _stands_alone(p.name)])
        response.results = [
            self.set_parameters_atomically([p]) if _stands_alone(p.name) else together for p in parameters
        ]
        return response


def _stands_alone(name: str) -> bool:
    return is_ros_own(name) or name.startswith(_UNREAD) or is_for_other_nodes(name)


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
