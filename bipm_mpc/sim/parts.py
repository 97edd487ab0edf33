"""What the parts of a manoeuvre file have in common."""

from typing import Annotated, Any

from pydantic import AfterValidator, BaseModel, ConfigDict, Field, FiniteFloat, model_validator

from bipm_mpc.config.describe import spec
from bipm_mpc.params.section import flatten


def _checked(params: dict[str, Any]) -> dict[str, Any]:
    return {name: spec(name).checked(value) for name, value in flatten(params)}


Overrides = Annotated[dict[str, Any], AfterValidator(_checked)]
Amount = Annotated[FiniteFloat, Field(ge=0.0)]
Speed = Annotated[FiniteFloat, Field(ge=0.0, le=100.0)]


class Part(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid")

    @model_validator(mode="before")
    @classmethod
    def _empty_is_absent(cls, content: Any) -> Any:
        if not isinstance(content, dict):
            return content
        return {
            key: value for key, value in content.items() if value is not None or key not in cls.model_fields
        }
