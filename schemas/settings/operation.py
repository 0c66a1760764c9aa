"""Settings that say what runs, when, and with how much of the machine."""

from typing import Annotated

from pydantic import Field

from ..months import MONTH_PATTERN
from .base import Section, Share, UserFile


class AnalysisSettings(Section):
    """Set one to false to turn that analysis off."""

    quality: bool = Field(default=True, description="Data quality.")
    curves: bool = Field(default=True, description="PD curves, their backtest and correction.")
    static_pool: bool = Field(default=True, description="Static-pool validation of ratings.")
    migration: bool = Field(default=True, description="Migration matrices.")
    macro: bool = Field(default=True, description="Credit cycle, macro model and scenarios.")
    pd_model: bool = Field(default=True, description="The PD of each operation, and its backtest.")
    lgd: bool = Field(default=True, description="LGD from recoveries, and the CCF from limits.")
    ecl: bool = Field(default=True, description="Staging and expected credit loss.")
    scorecard: bool = Field(default=True, description="The application scorecard.")
    projection: bool = Field(default=True, description="The open-portfolio projection.")


class QualitySettings(Section):
    """Data-quality checks."""

    max_exit_share: Share = Field(
        default=0.30,
        description="Stop when more than this share of operations vanish in one month.",
    )
    min_operations: int = Field(
        default=100, ge=1, description="The smallest book that stop applies to."
    )
    accept_exits: tuple[Annotated[str, Field(pattern=MONTH_PATTERN)], ...] = Field(
        default=(),
        description="Months, as YYYY-MM, whose mass exit is real, such as a portfolio sale.",
    )
    fence: float = Field(
        default=1.5, gt=0, description="Interquartile ranges from quartile to fence."
    )
    min_history: int = Field(
        default=8, ge=4, description="Earlier values needed to draw the fences."
    )
    figures: UserFile | None = Field(
        default=None,
        description="A table (period, series, value) of reported figures to check too.",
    )


class EngineSettings(Section):
    """Use of the machine. None of these changes a result."""

    memory_limit: str = Field(
        default="750MB",
        pattern=r"^\d+(\.\d+)? ?[KMGT]i?B$",
        description="Memory for DuckDB, which spills to disk beyond it.",
    )
    threads: int | None = Field(
        default=None, ge=1, description="Threads for DuckDB (default: all cores)."
    )
    wait_seconds: float = Field(
        default=60,
        ge=0,
        description="How long to wait for another run or program to free the workspace.",
    )
    scheduler: str | None = Field(
        default=None, description="Address of a Dask scheduler to count on, as tcp://HOST:PORT."
    )
    shards: int = Field(
        default=8, ge=1, le=4096, description="Parts that the book is split into for Dask."
    )
    shard_folder: str | None = Field(
        default=None,
        description="A folder that Dask workers see at the same path (default: the workspace).",
    )


class ServeSettings(Section):
    """The Prefect server and the monthly deployment of `creditflow serve`."""

    host: str = Field(
        default="127.0.0.1",
        description="Address to listen on. Any but loopback needs authentication.",
    )
    port: int = Field(default=4200, ge=1, le=65535, description="Port of the Prefect UI and API.")
    schedule: str = Field(
        default="0 6 5 * *", description='When to run, in cron form; "" for no schedule.'
    )
    timezone: str = Field(
        default="UTC", description="Time zone of the schedule, such as Europe/Lisbon."
    )
