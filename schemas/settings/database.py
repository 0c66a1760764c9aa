"""Settings of the databases that months come from, and that results go to."""

import re
from typing import Self

from pydantic import Field, model_validator

from ..months import MONTH_PATTERN
from .base import Section


class Database(Section):
    url: str | None = Field(
        default=None,
        description="A SQLAlchemy URL without the password: postgresql+psycopg://USER@HOST/DB.",
    )
    password_variable: str

    @model_validator(mode="after")
    def _without_password(self) -> Self:
        # Raised here rather than for the field, whose error would repeat the value.
        if self.url and re.search(r"(?i)://[^/:]*:.*@|(pwd|passw(or)?d)\s*(=|%3d)", self.url):
            raise ValueError(
                "the url holds a password. Take it out, and put it in the variable "
                f"{self.password_variable} of the environment"
            )
        return self


class SourceSettings(Database):
    """The bank's database, from which `run` fetches the months that the warehouse lacks."""

    query: str | None = Field(
        default=None,
        description="One month's rows. Use :month (2024-06), :yyyymm, :first_day or :last_day.",
    )
    first_month: str | None = Field(
        default=None, pattern=MONTH_PATTERN, description="The first month to fetch."
    )
    last_month: str | None = Field(
        default=None,
        pattern=MONTH_PATTERN,
        description="The last one (default: the newest that has ended and has rows).",
    )
    password_variable: str = Field(
        default="CREDITFLOW_SOURCE_PASSWORD",
        description="The variable of the environment that holds the password.",
    )

    @model_validator(mode="after")
    def _coherent(self) -> Self:
        if any(given := [self.url, self.query, self.first_month]) and not all(given):
            raise ValueError("url, query and first_month are all needed")
        if self.query and not re.search(r":(month|yyyymm|first_day|last_day)\b", self.query):
            raise ValueError(
                "the query must pick a month by :month, :yyyymm, :first_day or :last_day"
            )
        if self.last_month and self.last_month < (self.first_month or ""):
            raise ValueError("last_month is before first_month")
        return self


class ExportSettings(Database):
    """The database that `creditflow export --database` writes a run's tables to."""

    password_variable: str = Field(
        default="CREDITFLOW_EXPORT_PASSWORD",
        description="The variable of the environment that holds the password.",
    )
    prefix: str = Field(
        default="creditflow_", pattern=r"^\w*$", description="What each table's name starts with."
    )
    db_schema: str | None = Field(default=None, description="Its schema, if not the user's own.")
