"""The schema as plain data, for ROS declarations and the parameter page."""

from collections.abc import Iterable
from difflib import get_close_matches

from bipm_mpc.config.foreign import is_foreign
from bipm_mpc.config.schema import Params, schema_with
from bipm_mpc.macc.planning.road.plugins import installed_terms
from bipm_mpc.params.section import specs_of
from bipm_mpc.params.spec import Spec, find_spec

__all__ = ["Spec", "is_for_other_nodes", "spec", "specs"]


def specs(terms: Iterable[str] = ()) -> list[Spec]:
    """Every parameter, with those of these further terms, in the schema's order."""
    return list(specs_of(schema_with(tuple(terms))).values())


def spec(name: str) -> Spec:
    """One parameter, of ours or of an installed term. A refusal offers the nearest right name."""
    section = name.partition(".")[0]
    is_term = section not in Params.model_fields and section in installed_terms()
    return find_spec(name, specs_of(schema_with((section,) if is_term else ())))


def is_for_other_nodes(name: str) -> bool:
    """Whether `name` is far from all of ours, and from every installed term."""
    if name in specs_of(Params):
        return False
    near_term = get_close_matches(name.partition(".")[0], installed_terms(), cutoff=0.8)
    return not near_term and is_foreign(name, specs_of(Params))
