"""The schema as plain data, for ROS declarations and the parameter page."""

from collections.abc import Iterable

from bipm_mpc.macc.road.plugins import installed_terms
from bipm_mpc.macc.schema import Params, schema_with
from bipm_mpc.params.section import specs_of
from bipm_mpc.params.spec import Spec, find_spec

__all__ = ["Spec", "spec", "specs"]


def specs(terms: Iterable[str] = ()) -> list[Spec]:
    """Every parameter, with those of these further terms, in the schema's order."""
    return list(specs_of(schema_with(tuple(terms))).values())


def spec(name: str) -> Spec:
    """One parameter, of ours or of an installed term. A refusal offers the nearest right name."""
    section = name.partition(".")[0]
    is_term = section not in Params.model_fields and section in installed_terms()
    return find_spec(name, specs_of(schema_with((section,) if is_term else ())))
