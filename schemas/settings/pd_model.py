"""Settings of the model that gives each operation its PD."""

from typing import Annotated

from pydantic import BeforeValidator, Field

from .base import Section, as_list


class PdModelSettings(Section):
    """The PD of each operation."""

    drivers: Annotated[tuple[str, ...], BeforeValidator(as_list)] = Field(
        default=(),
        description="Further columns of the extract or the applications, as first seen.",
    )
