"""Random books, written in random dialects, read back as the same rows."""

import calendar
import csv
import gzip
import io
import random
import re

import pytest

from tests.extracts import ingested, shown, understood

PORTUGUESE = (
    "janeiro fevereiro março abril maio junho julho agosto setembro outubro novembro dezembro"
)
MONTH_FORMS = [
    "{y}-{m:02}",
    "{y}{m:02}",
    "{m:02}/{y}",
    "{d}/{m:02}/{y}",
    "{m}/{d}/{y}",
    "{d}{en}{y}",
    "{pt} de {y}",
    "{y}-{m:02}-{d}T00:00:00",
]
STATES = {"performing": "Regular", "watch": "Indícios", "default": "INCUMPRIMENTO"}
HEADERS = {
    "operation_id": ["operation_id", "Operation ID", "N.º Contrato"],
    "month": ["month", "MÊS", "Data de Referência"],
    "state": ["state", "Estado"],
    "segment": ["segment", "Segmento"],
    "exposure": ["exposure", "Exposição"],
    "lgd": ["lgd", "LGD"],
}
SEGMENTS = [
    "Habitação",
    "a'b;--",
    "=1+1",
    "<script>",
    "../x",
    'say "a", or|b',
    "PME norte",
    "Total",
]


def random_book(rng):
    ids = sorted(
        {rng.choice(["{}", "00{}", "A-{}", "T{}x"]).format(rng.randrange(99)) for _ in range(12)}
    )
    return [
        {
            "operation_id": operation,
            "month": f"{2023 + month // 12}-{month % 12 + 1:02}",
            "state": rng.choice(list(STATES)),
            "segment": rng.choice(SEGMENTS),
            "exposure": rng.choice([None, *[rng.randrange(-(10**4), 10**9) / 100] * 9]),
            "lgd": rng.randrange(1001) / 1000,
        }
        for month in sorted(rng.sample(range(24), 3))
        for operation in ids
        if rng.random() < 0.8
    ]


def written(book, rng, stray=False):
    """The file, and the line of its stray cell if it has one."""
    month_form, comma, percent, translate = (
        rng.choice(MONTH_FORMS),
        *(rng.random() < 0.5 for _ in range(3)),
    )
    amount = rng.choice(["{:.2f}", "{:,.2f}", "{:,.2f} €"])
    blank = rng.choice(["", "NA", ".", "n/d"])

    def cells(row):
        y, m = map(int, row["month"].split("-"))
        names = {"en": calendar.month_abbr[m].upper(), "pt": PORTUGUESE.split()[m - 1]}
        marks = str.maketrans(",.", ".,") if comma else {}
        return row | {
            "month": month_form.format(y=y, m=m, d=calendar.monthrange(y, m)[1], **names),
            "state": STATES[row["state"]] if translate else row["state"],
            "exposure": blank
            if row["exposure"] is None
            else amount.format(row["exposure"]).translate(marks),
            "lgd": (f"{row['lgd']:.1%}" if percent else f"{row['lgd']:.4f}").translate(marks),
        }

    order = rng.sample(list(HEADERS), len(HEADERS))
    header = [rng.choice(HEADERS[name]) for name in order]
    shuffled = rng.sample(book, len(book))
    rows = [[cells(row)[name] for name in order] for row in shuffled]
    odd = rng.choice(rows)
    if stray:
        # The same value, as someone with other habits would type it.
        row, name = shuffled[rows.index(odd)], rng.choice(["month", "exposure", "lgd"])
        y, m = map(int, row["month"].split("-"))
        number = f"{row[name]:.3f}" if name != "month" and row[name] is not None else "n.a.x"
        forms = (
            [f"{m}/28/{y}", f"28/{m}/{y}"]
            if name == "month"
            else [number, number.replace(".", ",")]
        )
        odd[order.index(name)] = (
            rng.choice(forms) if name == "month" else rng.choice(forms).removesuffix("0")
        )
    if rng.random() < 0.5:
        for extra in (header, [], [""] * len(order), rows[0]):
            rows.insert(rng.randrange(len(rows)), extra)
        total = sum(row["exposure"] or 0 for row in book) + (shuffled[0]["exposure"] or 0)
        label = {
            "operation_id": "Total",
            "exposure": cells(book[0] | {"exposure": total})["exposure"],
        }
        rows.append([label.get(name, "") for name in order])
    out = io.StringIO()
    writer = csv.writer(
        out,
        delimiter=rng.choice(",;\t| "),
        lineterminator=rng.choice(["\n", "\r\n", "\r"]),
        quoting=rng.choice([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]),
    )
    lines = [["Carteira de crédito"], []] * rng.randrange(2) + [header, *rows]
    writer.writerows(lines)
    content = out.getvalue().encode(rng.choice(["utf-8", "utf-8", "utf-8-sig", "utf-16", "cp1252"]))
    return gzip.compress(content) if rng.random() < 0.2 else content, lines.index(odd) + 1


@pytest.mark.parametrize("seed", range(30))
def test_a_random_book_survives_a_random_dialect(tmp_path, seed):
    rng = random.Random(seed)
    book = random_book(rng)
    assert understood(tmp_path, written(book, rng)[0]) == book


@pytest.mark.parametrize("seed", range(100, 140))
def test_a_stray_cell_gives_the_same_rows_or_a_refusal_that_names_its_line(tmp_path, seed):
    rng = random.Random(seed)
    book = random_book(rng)
    content, line = written(book, rng, stray=True)
    ended = ingested(tmp_path, content)
    assert re.search(rf"line {line}\b", ended.err) if ended.code else shown(tmp_path) == book
