"""A fitted scorecard: plain data, stored as JSON, that holds all it takes to score."""

import codecs
import math
from itertools import pairwise
from pathlib import Path
from typing import Literal, Self

from pydantic import BaseModel, ConfigDict, Field, ValidationError, model_validator

from ...schemas.errors import InputError

Kind = Literal["as_is", "categories", "bins"]


class _Part(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)


class Bin(_Part):
    """A range of numbers, some categories, one sentinel, or the blanks.

    `rows` and `bads` are of the training sample. `effect` is added to the log-odds of bad.
    """

    label: str
    categories: tuple[str, ...] = ()
    sentinel: float | None = None
    missing: bool = False
    rows: int = Field(ge=0)
    bads: int = Field(ge=0)
    woe: float
    effect: float

    @property
    def is_range(self) -> bool:
        return not self.categories and self.sentinel is None and not self.missing


class Line(_Part):
    """A number that enters as it is: its training mean, spread and range, and its coefficient.

    A blank or a sentinel counts as the mean, plus its own bin's effect. If `capped`, a value
    outside the range counts as the nearer end.
    """

    mean: float
    std: float = Field(gt=0)
    low: float
    high: float
    slope: float
    capped: bool = False


class Feature(_Part):
    """One column. Its ranges come first among the bins, and each edge opens the next range."""

    name: str
    kind: Kind
    numeric: bool
    bins: tuple[Bin, ...] = Field(min_length=1)
    edges: tuple[float, ...] = ()
    sentinels: tuple[float, ...] = ()
    line: Line | None = None
    df: int = Field(default=1, ge=1)
    # The least and the most that training had, for a feature in bins.
    span: tuple[float, float] | None = None

    @model_validator(mode="after")
    def _coherent(self) -> Self:
        ranges = [index for index, group in enumerate(self.bins) if group.is_range]
        if (ranges or self.edges) and ranges != list(range(len(self.edges) + 1)):
            raise ValueError("its ranges do not match its edges")
        if any(low >= high for low, high in pairwise(self.edges)):
            raise ValueError("its edges do not rise")
        if (self.kind == "as_is") != (self.line is not None):
            raise ValueError("a line belongs to a feature that enters as it is, and to no other")
        return self


class Scorecard(_Part):
    """The logit, its scale of points, its bands, and how the training sample was spread.

    Attributes:
        format: Marks the file as a scorecard.
        version: The version of that format.
        intercept: The constant of the log-odds of bad.
        features: The selected features, each with its bins and their effects on the log-odds.
        base_points: The score at `base_odds`.
        base_odds: Good loans for each bad one at `base_points`.
        points_to_double: The points that double those odds.
        approve_pd: Applications are approved under this PD.
        decline_pd: They are declined from this PD, and referred in between.
        log_odds_edges: The cuts between the tenths of the training sample's log-odds.
        log_odds_rows: The training rows in each tenth, for the stability index.
        identifiers: The columns that name a row, which `apply_scorecard` passes on.
        factor: The points lost for each unit of log-odds of bad.
        offset: The points at even odds.
    """

    format: Literal["creditflow scorecard"] = "creditflow scorecard"
    version: Literal[1] = 1
    intercept: float
    features: tuple[Feature, ...]
    base_points: float
    base_odds: float = Field(gt=0)
    points_to_double: float = Field(gt=0)
    approve_pd: float = Field(gt=0, lt=1)
    decline_pd: float = Field(gt=0, lt=1)
    log_odds_edges: tuple[float, ...]
    log_odds_rows: tuple[int, ...]
    identifiers: tuple[str, ...] = ()

    @model_validator(mode="after")
    def _coherent(self) -> Self:
        if self.approve_pd > self.decline_pd:
            raise ValueError("approve_pd is above decline_pd")
        if len(self.log_odds_rows) != len(self.log_odds_edges) + 1:
            raise ValueError("log_odds_rows does not match log_odds_edges")
        return self

    @property
    def factor(self) -> float:
        """The points lost for each unit of log-odds of bad."""
        return self.points_to_double / math.log(2)

    @property
    def offset(self) -> float:
        """The points at even odds."""
        return self.base_points - self.factor * math.log(self.base_odds)

    def to_json(self) -> str:
        """The text of a model file, which `load_scorecard` reads."""
        return self.model_dump_json(indent=2) + "\n"


def load_scorecard(path: Path | str) -> Scorecard:
    """Read a model file, checking every part of it.

    Args:
        path: A JSON file from `creditflow scorecard fit`, a monthly run or `Scorecard.to_json`.

    Returns:
        The scorecard, ready for `apply_scorecard`.

    Raises:
        InputError: The file cannot be read, is damaged, or is in an unknown format.

    Example:
        >>> import pathlib, tempfile
        >>> import polars as pl
        >>> from creditflow.tasks.scorecard import fit_scorecard, load_scorecard
        >>> past = pl.DataFrame({"housing": ["own"] * 200 + ["rent"] * 100})
        >>> bad = [True] * 10 + [False] * 190 + [True] * 50 + [False] * 50
        >>> model = fit_scorecard(past, bad, test_share=0).model
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     path = pathlib.Path(folder, "scorecard.json")
        ...     _ = path.write_text(model.to_json(), encoding="utf-8")
        ...     load_scorecard(path) == model
        True
    """
    try:
        return Scorecard.model_validate_json(Path(path).read_bytes().removeprefix(codecs.BOM_UTF8))
    except OSError as error:
        raise InputError(
            f"{path} cannot be read: {error.strerror}. Name the JSON file that "
            "`creditflow scorecard fit` wrote."
        ) from None
    except ValidationError as error:
        faults = {".".join(map(str, fault["loc"])): fault["msg"] for fault in error.errors()}
        if "version" in faults:
            raise InputError(
                f"{path} is a scorecard in a format that this creditflow does not know. "
                "Upgrade creditflow, or fit the model again."
            ) from None
        place, problem = next(iter(faults.items()))
        raise InputError(
            f"{path} is not a scorecard model ({place or 'file'}: {problem}). Name the JSON file "
            "that `creditflow scorecard fit` wrote, before the file of applications."
        ) from None
