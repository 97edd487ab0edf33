"""What the schema is made of: sections of parameters, each with a unit, a range and a description."""

from typing import Any

from pydantic import BaseModel, ConfigDict, Field


class Section(BaseModel):
    """An immutable group of parameters."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)


def parameter(
    default: Any, description: str, unit: str = "", low: float | None = None, high: float | None = None
) -> Any:
    """Declare one parameter. `low` and `high` are inclusive."""
    return Field(default, description=description, ge=low, le=high, json_schema_extra={"unit": unit})
