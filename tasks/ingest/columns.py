"""Which column of an extract is which, from `[columns]` and the usual names."""

import difflib
import re
from collections.abc import Sequence
from functools import cache

from ...schemas.errors import InputError
from ...schemas.settings import Settings
from ..reading.dates import looks_like_date
from ..reading.expected import Expected
from ..reading.words import header_key, is_figure, plain, quoted, tidy
from .states import state_of_code

# After a column's own name come its plain synonyms, then words that may mean something else.
# A name of a later group is used only when the file has none of an earlier one.
HEADERS = {
    "operation_id": (
        "operation, loan id, contract id, account id, operacao, id operacao, numero operacao, "
        "n operacao, codigo operacao, contrato, id contrato, numero contrato, n contrato",
        "nr contrato, num contrato, nr operacao, num operacao, loan number",
        "id, loan, contract, account, conta",
    ),
    "month": (
        "reference month, reference date, mes, mes referencia, data referencia, ano mes",
        "data base, data posicao, as of date, reporting date",
        "period, date, periodo, data",
    ),
    "state": ("estado", "status, situacao"),
    "days_past_due": ("dpd, days in arrears, dias atraso, dias incumprimento, dias mora",),
    "watch_flag": ("flag vigilancia, vigilancia, vigilancia especial, flag indicios",),
    "external_arrears_share": ("percentagem vencido crc, vencido crc",),
    "default_flag": ("flag default, flag incumprimento, indicador incumprimento",),
    "segment": ("segmento",),
    "obligor_id": (
        "obligor, borrower id, customer id, devedor, id devedor, mutuario, id mutuario, id cliente",
    ),
    "rating": ("grade, notacao, classe risco, grau risco",),
    "model": ("modelo, rating model, modelo rating",),
    "exposure": ("ead, exposicao", "saldo devedor"),
    "lgd": ("loss given default, perda dado incumprimento",),
    "interest_rate": ("taxa juro, taxa juros",),
    "maturity_month": (
        "maturity, maturity date, maturidade, data maturidade, mes maturidade",
        "data vencimento",
    ),
    "year": ("ano",),
    "months_past_due": ("months delinquent, months in arrears, meses atraso",),
    "closing_code": ("zero balance code",),
    "origination_month": ("origination date, data concessao, data contratacao, data originacao",),
    "origination_rating": ("origination grade, notacao originacao, rating originacao",),
    "forborne_flag": ("forborne, flag reestruturado",),
    "credit_limit": ("limite credito",),
    "undrawn": ("undrawn amount, limite nao utilizado, montante nao utilizado",),
    "recovered": ("amount recovered, valor recuperado, montante recuperado",),
    "written_off": ("amount written off, valor abatido, montante abatido",),
    "currency": ("moeda",),
}
DRIVER = "driver "


def expected_of(settings: Settings) -> Expected:
    """How to recognise an extract's header row, or its absence."""
    given = [header for field in HEADERS for header in getattr(settings.columns, field)]
    keys = {key for field in HEADERS for group in _usual(field) for key in group}
    keys |= {header_key(header) for header in given if isinstance(header, str)}

    def is_data(cells: Sequence[str], below: Sequence[Sequence[str]]) -> bool:
        if settings.input.header is not None:
            return not settings.input.header
        if sum(map(looks_like_date, cells)) > 1 and header_key(cells[0]) in keys:
            return False
        return any(
            is_figure(cell) or looks_like_date(cell) or state_of_code(cell, settings.states)
            for cell in cells
            if cell
        )

    return Expected(frozenset(keys - {""}), is_data)


def find_columns(name: str, headers: Sequence[str], settings: Settings) -> dict[str, int]:
    """The position of each column that the file has."""
    found: dict[str, int] = {}
    for field in HEADERS:
        if given := getattr(settings.columns, field):
            position = _given(name, headers, field, given)
            if position is not None:
                found[field] = position
    free = {i: header for i, header in enumerate(headers) if i not in found.values()}
    for field in HEADERS:
        if not getattr(settings.columns, field):
            matches = (_only(name, free, field, group) for group in _usual(field))
            if (position := next((i for i in matches if i is not None), None)) is not None:
                found[field] = position
    if "days_past_due" in found:
        _require_days(name, headers[found["days_past_due"]])
        found.pop("months_past_due", None)
    states = found.keys() & {"state", "days_past_due", "months_past_due"}
    # A file of ratings may know only obligors. Each then stands as one operation.
    if (settings.input.layout == "history" or not states) and found.keys() >= {
        "obligor_id",
        "rating",
    }:
        found.setdefault("operation_id", found["obligor_id"])
    if "operation_id" not in found:
        raise missing_column(name, headers, "operation_id")
    if not states and "rating" not in found:
        if len(month_headers(headers)) > 1:
            raise InputError(
                f'{name} has a column for each month. Set [input] layout = "wide", and '
                "wide_values if they hold anything but days past due."
            )
        raise missing_column(name, headers, "state", " (nor days_past_due or rating)")
    found = {field: found[field] for field in HEADERS if field in found}
    for driver in sorted({*settings.pd_model.drivers, *settings.static_pool.further_columns}):
        # A driver may instead be in the applications, and in a file with no header is a position.
        at = _only(name, dict(enumerate(headers)), driver, {header_key(driver)})
        if driver.isdigit() and not any(headers) and 0 < int(driver) <= len(headers):
            at = int(driver) - 1
        found |= {} if at is None else {DRIVER + driver: at}
    return found


def month_headers(headers: Sequence[str]) -> list[int]:
    return [position for position, header in enumerate(headers) if looks_like_date(header)]


def _require_days(name: str, header: str) -> None:
    if re.search(r"\b(meses|months|prestacoes|instal+ments)\b", plain(header).replace("_", " ")):
        raise InputError(
            f"{name}: [columns] days_past_due names {quoted(header)}, which counts months. Name "
            "it as months_past_due instead."
        )


def missing_column(name: str, headers: Sequence[str], field: str, also: str = "") -> InputError:
    if not any(headers):
        return InputError(
            f"{name} has no header row, and no position is given for {field}{also}. Add a header, "
            f"or give positions from 1 under [columns], as in {field} = 1."
            + " If its fields have no delimiter, set [input] widths too."
            * (len(headers) == 1)
        )
    return InputError(
        f"{name} has no column {field}{also}. Its columns are {_listed(headers)}. Add it, or name "
        f'it under [columns] in creditflow.toml, as in {field} = "YOUR HEADER".'
    )


def _given(name: str, headers: Sequence[str], field: str, given: Sequence[str | int]) -> int | None:
    for wanted in given:
        if isinstance(wanted, int):
            if wanted <= len(headers):
                return wanted - 1
        elif not wanted:
            return None
        elif len(exact := [i for i, h in enumerate(headers) if tidy(h) == tidy(wanted)]) == 1:
            return exact[0]
        elif (i := _only(name, dict(enumerate(headers)), field, {header_key(wanted)})) is not None:
            return i
    # A bank that has moved to the standard names keeps its old settings.
    if (own := _only(name, dict(enumerate(headers)), field, {header_key(field)})) is not None:
        return own
    close = difflib.get_close_matches(str(given[0]), headers, n=1)
    raise InputError(
        f"{name} has no column {' or '.join(map(repr, given))}, which [columns] {field} names. "
        f"Its columns are {_listed(headers)}. "
        + (f"Did you mean {quoted(close[0])}?" if close else "Correct the setting or the file.")
        + f' If some files lack it, write {field} = [{given[0]!r}, ""].'
    )


def _only(name: str, headers: dict[int, str], field: str, keys: set[str]) -> int | None:
    found = [i for i, header in headers.items() if header and header_key(header) in keys]
    if len(found) > 1:
        raise InputError(
            f"{name}: {_listed([headers[i] for i in found])} could each be {field}. Say which "
            f"under [columns], by name or by position, as in {field} = {found[0] + 1}."
        )
    return found[0] if found else None


@cache
def _usual(field: str) -> list[set[str]]:
    return [{header_key(name) for name in group.split(", ")} for group in (field, *HEADERS[field])]


def _listed(headers: Sequence[str]) -> str:
    if not any(headers):
        return f"{len(headers)}, without names"
    named = [quoted(header) for header in headers if header]
    return ", ".join(named[:40]) + (", ..." if len(named) > 40 else "")
