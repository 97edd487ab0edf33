"""The whole schema: the shared sections, the built-in terms' parameters, and those of further terms."""

from collections.abc import Mapping
from functools import cache
from typing import Any

from pydantic import create_model

from bipm_mpc.config.datasheet import following
from bipm_mpc.macc.parameters import SharedParams
from bipm_mpc.macc.planning.road.plugins import find_term, installed_terms
from bipm_mpc.macc.planning.road.terms import Comfort, Energy, Headway, SafeGap, SetSpeed
from bipm_mpc.params.section import flatten, specs_of
from bipm_mpc.params.spec import ParameterError
from bipm_mpc.sections.road import RoadParams


# Pydantic lists the last base's fields first.
class RoadTermParams(
    SetSpeed.Params, SafeGap.Params, Headway.Params, Energy.Params, Comfort.Params, RoadParams
):
    """The road problem's stages and costs. A weight is per second, beside 1 for acceleration squared."""


class Params(SharedParams):
    """Every parameter. Read one as `params.solver.backend` or `params["solver.backend"]`."""

    road: RoadTermParams = RoadTermParams()

    def updated(self, changes: Mapping[str, Any]) -> "Params":
        """A copy with `changes`. It has a section for each name in its `terms`, and for no other."""
        terms = specs_of(Params)["terms"].checked(changes.get("terms", self.terms))
        schema = schema_with(terms)
        for name, _ in flatten(changes):
            _refuse_unlisted(name, schema)
        known = specs_of(schema)
        kept = {name: value for name, value in self.flat().items() if name in known}
        return schema.from_flat(kept, changes)

    @classmethod
    def implied(cls, values: dict[str, Any], changes: dict[str, Any]) -> dict[str, Any]:
        return following(values, changes)

    def __reduce__(self) -> tuple[Any, ...]:
        # A schema with further terms is made on demand, so pickle cannot find it by name.
        return _restored, (self.flat(),)


def _refuse_unlisted(name: str, schema: type[Params]) -> None:
    section = name.partition(".")[0]
    if section not in schema.model_fields and section in installed_terms():
        raise ParameterError(name, f"'{name}' belongs to the term '{section}': list that in 'terms' too")


def _restored(values: dict[str, Any]) -> Params:
    return Params().updated(values)


@cache
def schema_with(terms: tuple[str, ...]) -> type[Params]:
    sections: dict[str, Any] = {}
    for name in terms:
        if name in sections or hasattr(Params, name) or name in Params.model_fields:
            raise ParameterError("terms", f"the term '{name}' is listed twice, or its name is taken")
        section = find_term(name).Params
        sections[name] = section, section()
    return create_model("Params", __base__=Params, **sections) if sections else Params
