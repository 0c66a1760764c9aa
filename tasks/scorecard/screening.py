"""Which columns can be features, and in what form, judged without looking at the outcome."""

import re
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field

import polars as pl

from ...schemas.errors import InputError
from ...schemas.settings import ScorecardSettings
from ..reading.evidence import words_are_stray
from .binning import HandBins
from .columns import require
from .model import Kind
from .terms import Omission, Reason

_ID_NAME = re.compile(r"(?i:(^|[\W_])(id|nif|cpf)$|^(id|nif|cpf)[\W_])|[a-z]I[dD]$")
_DATE_TEXT = r"^(\d{4}[-/]\d\d?([-/]\d\d?)?|(\d\d?[-/.]){2}\d{4}|\d\d/\d{4})([ T].*)?$"
_NUMBER_TEXT = r"^[-+]?[\d .,]*\d$"
_FEW_VALUES = 20


@dataclass(frozen=True)
class Screening:
    """The candidates with their form, and why each other column that was asked for is not one.

    `descriptive` also holds the columns that describe an applicant but were not asked for.
    `insisted` holds those that the settings name under a form.
    """

    kinds: dict[str, Kind] = field(default_factory=dict)
    sentinels: dict[str, tuple[float, ...]] = field(default_factory=dict)
    by_hand: dict[str, HandBins] = field(default_factory=dict)
    left_out: dict[str, Omission] = field(default_factory=dict)
    identifiers: list[str] = field(default_factory=list)
    descriptive: list[str] = field(default_factory=list)
    insisted: list[str] = field(default_factory=list)


def screen(
    columns: Mapping[str, pl.Series], settings: ScorecardSettings, barred: Mapping[str, Reason]
) -> Screening:
    """`barred` gives the columns that may not be features, each with the reason."""

    def named(names: Collection[str], key: str) -> list[str]:
        return [require(name, {**barred, **columns}, f"named under {key}") for name in names]

    by_hand = dict(zip(named(settings.bins, "bins"), settings.bins.values(), strict=True))
    forms: dict[str, Kind] = dict.fromkeys(by_hand, "bins")
    forms |= dict.fromkeys(named(settings.as_is, "as_is"), "as_is")
    forms |= dict.fromkeys(named(settings.categorical, "categorical"), "categories")
    forms |= dict.fromkeys(named(settings.binned, "binned"), "bins")
    barred = dict.fromkeys(named(settings.exclude, "exclude"), Reason.EXCLUDED) | dict(barred)
    coded = named(settings.sentinels, "sentinels")
    found = Screening(sentinels=dict(zip(coded, settings.sentinels.values(), strict=True)))
    found.insisted.extend(forms)
    found.by_hand.update(by_hand)
    for name in [*coded, *named(settings.as_is, "as_is")]:
        if name in columns and not columns[name].dtype.is_numeric():
            raise InputError(
                f"Column {name!r} is named under as_is or sentinels, but holds text such as "
                f"{_first_text(columns[name])!r}. Correct or blank those cells."
            )
    wanted = named(settings.features, "features") or [*columns, *barred]
    for name in dict.fromkeys([*wanted, *columns]):
        fault = _fault(name, columns[name], name in forms) if name in columns else None
        if fault == Omission(Reason.IDENTIFIER):
            found.identifiers.append(name)
        elif fault is None and barred.get(name, Reason.EXCLUDED) == Reason.EXCLUDED:
            found.descriptive.append(name)
        if name not in wanted:
            continue
        if omission := Omission(barred[name]) if name in barred else fault:
            found.left_out[name] = omission
        else:
            binned = settings.selection == "penalised" or columns[name].dtype.is_numeric()
            found.kinds[name] = forms.get(name, "bins" if binned else "categories")
    return found


def _fault(name: str, series: pl.Series, insisted: bool) -> Omission | None:
    filled = series.drop_nulls()
    if filled.is_empty() or (not series.has_nulls() and filled.min() == filled.max()):
        return Omission(Reason.ONE_VALUE)
    if insisted:
        return None
    if series.dtype.is_numeric():
        return Omission(Reason.IDENTIFIER) if _numbers_identify(name, filled) else None
    levels = filled.unique()
    if levels.str.contains(_DATE_TEXT).all():
        return Omission(Reason.DATE)
    if len(levels) <= _FEW_VALUES and len(levels) < len(series):
        words = int(filled.is_in(levels.filter(~levels.str.contains(_NUMBER_TEXT)).implode()).sum())
        stray = words and words_are_stray(words, len(filled), len(levels))
        return Omission(Reason.MIXED, repr(_first_text(levels))) if stray else None
    numbers = levels.str.contains(_NUMBER_TEXT).sum()
    if not _ID_NAME.search(name) and 0.8 * len(levels) < numbers < len(levels):
        return Omission(Reason.MIXED, repr(_first_text(levels)))
    return Omission(Reason.IDENTIFIER) if len(levels) > len(filled) / 2 else None


def _numbers_identify(name: str, filled: pl.Series) -> bool:
    """Whole numbers under an identifier's name, or ones that never repeat and look issued."""
    if filled.dtype.is_float() and not (filled == filled.floor()).all():
        return False
    distinct = filled.n_unique()
    if _ID_NAME.search(name):
        return distinct > min(_FEW_VALUES, len(filled) / 2)
    numbers = filled.cast(pl.Float64).to_numpy()
    # Amounts drawn at random from this range would repeat about 20 times.
    crowded = len(numbers) ** 2 > 40 * (numbers.max() - numbers.min())
    digits = {len(f"{number:.0f}") for number in (numbers.min(), numbers.max())}
    one_long_width = len(digits) == 1 and min(digits) >= 8
    return distinct == len(filled) and bool(crowded or one_long_width)


def _first_text(series: pl.Series) -> str:
    filled = series.drop_nulls()
    words = filled.filter(~filled.str.contains(_NUMBER_TEXT))
    return str((filled if words.is_empty() else words).min())
