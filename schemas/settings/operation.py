"""Settings that say what runs, when, and with how much of the machine."""

from typing import Annotated, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from ..months import MONTH_PATTERN
from .base import Section, Share, UserFile, as_list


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
    close: bool = Field(default=True, description="The roll-forward, disclosures and hindsight.")
    scorecard: bool = Field(default=True, description="The application scorecard.")
    projection: bool = Field(default=True, description="The open-portfolio projection.")


class QualitySettings(Section):
    """Data-quality checks."""

    max_exit_share: Share = Field(
        default=0.30,
        description="Stop when more than this share of operations vanish in one month.",
    )
    exit_multiple: float = Field(
        default=3,
        ge=0,
        description="Also stop at this multiple of the book's worst earlier month; 0 never does.",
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
        default=None,
        ge=1,
        description="Threads for DuckDB (default: all cores, or one for a small book and for "
        "each task on Dask). With 1, a run also keeps to one process.",
    )
    wait_seconds: float = Field(
        default=60,
        ge=0,
        description="How long to wait for another run or program to free the workspace.",
    )
    still_seconds: float | None = Field(
        default=None,
        ge=0,
        description="How long a file must lie unchanged before it is loaded (default: 2).",
    )
    server_idle_minutes: float = Field(
        default=5,
        ge=0,
        description="How long a run's own Prefect server stays for the next; 0 stops it at once.",
    )
    scheduler: str | None = Field(
        default=None, description="Address of a Dask scheduler to run on, as tcp://HOST:PORT."
    )
    shards: int = Field(
        default=8,
        ge=1,
        le=4096,
        description="The fewest parts that a count, or a load's ids, are split into on Dask.",
    )
    shard_folder: str | None = Field(
        default=None,
        description="A folder that Dask workers see at the same path, with room for a copy of the "
        "warehouse and of the files being loaded (default: the workspace).",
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
    public_url: str | None = Field(
        default=None,
        pattern=r"^https?://[^/\s()]+/?$",
        description="The address at which a proxy shows the UI, as https://HOST.",
    )
    on_arrival: bool = Field(default=False, description="Also run when new files arrive in inbox/.")
    arrival_seconds: float = Field(
        default=60,
        ge=0,
        description="How long inbox/ must then be still, for a month in several files.",
    )


class NoticeSettings(Section):
    """Who is told of a run. Nothing is sent unless an address or a webhook is given."""

    on: tuple[Literal["failure", "lateness", "completion"], ...] = Field(
        default=("failure", "lateness", "completion"), description="What they are told of."
    )
    email: Annotated[tuple[str, ...], BeforeValidator(as_list)] = Field(
        default=(), description="Addresses to write to."
    )
    sender: str | None = Field(
        default=None, description="The address to write from (default: the first)."
    )
    smtp_host: str | None = Field(default=None, description="The bank's mail server.")
    smtp_port: int = Field(default=587, ge=1, le=65535, description="Its port.")
    smtp_security: Literal["starttls", "ssl", "none"] = Field(
        default="starttls", description="How the connection is encrypted."
    )
    smtp_user: str | None = Field(
        default=None,
        description="Its user. The password is CREDITFLOW_SMTP_PASSWORD in the environment.",
    )
    webhook: str | None = Field(
        default=None,
        pattern=r"^https?://",
        description="A webhook's URL. CREDITFLOW_WEBHOOK in the environment may hold it instead.",
    )
    webhook_style: Literal["slack", "teams"] = Field(
        default="slack", description="The form of its message."
    )

    @model_validator(mode="after")
    def _has_a_server(self) -> Self:
        if self.email and not self.smtp_host:
            raise ValueError("email needs smtp_host")
        return self
