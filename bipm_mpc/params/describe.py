"""The schema as plain data, for ROS declarations and the parameter page."""

from bipm_mpc.params.schema import Params
from bipm_mpc.params.section import specs_of
from bipm_mpc.params.spec import Spec, find_spec

__all__ = ["Spec", "spec", "specs"]


def specs() -> list[Spec]:
    """Every parameter, in the schema's order."""
    return list(specs_of(Params).values())


def spec(name: str) -> Spec:
    """One parameter. An unknown name is refused, with the nearest right one."""
    return find_spec(name, specs_of(Params))
