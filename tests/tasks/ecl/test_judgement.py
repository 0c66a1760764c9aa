"""Overlays and floors on a book small enough to work out by hand."""

import polars as pl
import pytest

from creditflow.schemas.errors import InputError
from creditflow.tasks.ecl.losses import measure
from creditflow.tasks.ecl.published import basis_of
from creditflow.tasks.ecl.report.section import section
from creditflow.tasks.ecl.stages import ecl
from tests.books import computed, make_run, preview
from tests.tasks.ecl.test_rules import curve_tables
from tests.tasks.macro.simulated import with_settings

HEADER = "operation_id,obligor_id,segment,stage,lgd,factor,amount,reason,expires\n"
FLOORS = "segment,days_past_due,share\n"
# A PD of 10% a year with two years left loses 10% of LGD x exposure in stage 1, and 19% in 2.
BOOK = [
    ("a", "x", "homes", "performing", 0, 1000, 0.5),
    ("b", "x", "homes", "watch", 45, 2000, 0.5),
    ("c", "y", "homes", "default", 200, 1000, 0.5),
    ("d", "z", "cards", "performing", 10, 4000, 0.5),
    ("e", "w", "cards", "performing", 0, 1000, None),
]
MODELLED = {"a": 50, "b": 190, "c": 500, "d": 200, "e": None}


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    names = ["operation_id", "obligor_id", "segment", "state", "days_past_due", "exposure", "lgd"]
    dates = {"month": "2024-06", "maturity_month": "2026-06"}
    rows = [dict(zip(names, row, strict=True)) | dates for row in BOOK]
    return make_run(tmp_path_factory.mktemp("judged"), rows)


def with_files(run, **files):
    settings = '[ecl]\npd = "curves"\n'
    for name, text in files.items():
        (run.workspace / f"{name}.csv").write_text(text, encoding="utf-8")
        settings += f'{name} = "{name}.csv"\n'
    return with_settings(run, settings)


def provide(run, **files):
    curves = {
        name: pl.concat(table.with_columns(segment=pl.lit(x)) for x in ("homes", "cards"))
        for name, table in curve_tables(performing=[0.1], watch=[0.1]).items()
    }
    return ecl.work(with_files(run, **files), curves=curves)


def overlays(*rows):
    return HEADER + "".join(f"{row},why {at},2024-06\n" for at, row in enumerate(rows))


def losses(output, name="ecl"):
    return dict(output.tables["ecl_operations"]["operation_id", name].rows())


def actions(output):
    return " ".join(note.text.en for note in output.notes if note.level == "action")


@pytest.mark.parametrize(
    ("rows", "changed", "statuses"),
    [
        (["a,,,2,,,"], {"a": 95}, ["applied"]),
        (["b,,,1,,,"], {"b": 100}, ["applied"]),
        ([",x,,3,,,"], {"a": 500, "b": 1000}, ["applied"]),
        ([",,homes,2,,,"], {"a": 95}, ["applied"]),
        ([",,homes,1,,,", "c,,,1,,,"], {}, ["changes nothing"] * 2),
        ([",,homes,3,,,", "a,,,1,,,"], {"b": 1000}, ["applied", "changes nothing"]),
        (
            [",,homes,,0.1,,", ",x,,,0.2,,", "a,,,,0.3,,"],
            {"a": 30, "b": 76, "c": 100},
            ["applied"] * 3,
        ),
        (["e,,,,0.4,,"], {"e": 40}, ["applied"]),
        ([",,homes,,,2.01,"], {"a": 100.5, "b": 381.9, "c": 1000}, ["applied"]),
        (
            [",,homes,,,3,", "a,,,,,0.5,"],
            {"a": 75, "b": 570, "c": 1000},
            ["not applied in full", "applied"],
        ),
        ([",,homes,,,,326"], {"a": 145, "b": 371, "c": 550}, ["applied"]),
        ([",x,,,,,-120"], {"a": 25, "b": 95}, ["applied"]),
        (["a,,,2,1,2,20"], {"a": 400}, ["applied"] * 4),
        (["a,,,,,,-60", "c,,,,,,600"], {"a": 0, "c": 1000}, ["not applied in full"] * 2),
        (["e,,,,,,5", "c,,,,,3,"], {"c": 1000}, ["not applied in full"] * 2),
        (["A,,,2,,,", ",,boats,,,,5"], {}, ["matches nothing"] * 2),
    ],
)
def test_an_overlay_gives_the_loss_worked_out_by_hand(run, rows, changed, statuses):
    output = provide(run, overlays=overlays(*rows))
    made, expected = output.tables, MODELLED | changed
    assert losses(output) == pytest.approx(expected)
    assert losses(output, "ecl_modelled") == pytest.approx(MODELLED)
    assert made["ecl_overlays"]["status"].to_list() == statuses
    asks = statuses[0] in ("matches nothing", "not applied in full")
    assert ("Some overlays" in actions(output)) == asks
    total = sum(filter(None, expected.values()))
    for name in ("weighted", "base"):
        assert made["ecl"].filter(scenario=name)["ecl"].sum() == pytest.approx(total)
    for name in ("ecl_overlays", "ecl_adjustments"):
        assert made[name]["effect"].sum() == pytest.approx(total - 940)
    again = measure(*vars(basis_of(made)).values())
    assert again["ecl"].to_list() == made["ecl_operations"]["ecl_modelled"].to_list()
    assert again["stage"].to_list() == made["ecl_operations"]["stage_modelled"].to_list()


def test_an_overlay_holds_from_its_start_to_the_end_of_its_last_month(run):
    text = "devedor;fator;motivo;início;validade\nx;2;seca;;2024-05\n"
    text += "y;1,5;cheia;2024-06;30/06/2024\nz;2;greve;2024-07;2025-01\n"
    output = provide(run, overlays=text)
    assert losses(output) == pytest.approx(MODELLED | {"c": 750})
    statuses = output.tables["ecl_overlays"]["status"].to_list()
    assert statuses == ["expired", "applied", "not yet in force"]
    assert "expired, and are left out (lines: 2)" in actions(output)


def test_a_floor_is_the_last_step_reached_and_comes_after_overlays(run):
    steps = "homes,0,0.01\nhomes,45,0.2\nhomes,201,1\n,10,0.1\n,0,0.9\nboats,0,1\n"
    output = provide(run, floors=FLOORS + steps, overlays=overlays("a,,,,,0,"))
    assert losses(output) == pytest.approx({"a": 10, "b": 400, "c": 500, "d": 400, "e": None})
    floors = output.tables["ecl_floors"]
    assert floors["raised"].to_list() == [1, 1, 0, 1, 0, 0]
    assert floors["effect"].to_list() == pytest.approx([10, 210, 0, 200, 0, 0])
    assert output.tables["ecl_judgement"].row(1)[1:] == pytest.approx((740, -50, 220, 910))
    assert "does not have (lines: 7)" in actions(output)


@pytest.mark.parametrize(
    ("name", "text", "complaint"),
    [
        ("overlays", overlays("a,,,2,,,", "b,,,4,,,"), "line 3.*not a stage"),
        ("overlays", overlays("a,,,,45,,"), "line 2.*not a fraction"),
        ("overlays", overlays("a,,,,,-1,"), "line 2.*not from 0"),
        ("overlays", overlays("a,,,,,,1", "b,,,,,,lots"), "line 3.*not a number"),
        ("overlays", overlays("a,,homes,2,,,"), "line 2.*exactly one"),
        ("overlays", overlays("a,,,,,,"), "line 2.*none of stage"),
        ("overlays", overlays("a,,,2,,,", "a,,,3,,,"), "line 2.*another row.*line 3"),
        ("overlays", HEADER + "a,,,,,,5,why,2025-01\n" * 2, "line 2.*repeated"),
        ("overlays", HEADER + "a,,,2,,,,,2025-01\n", "line 2.*its reason"),
        ("overlays", HEADER + "a,,,2,,,,why,\n", "line 2.*its last month"),
        ("overlays", HEADER + "a,,,2,,,,why,soon\n", "line 2.*not a date"),
        ("overlays", "loan,stage,reason,expires\na,2,why,2025-01\n", "whom an overlay is for"),
        (
            "overlays",
            "segment,stage,factr,reason,expires\nhomes,2,1.5,why,2025-01\n",
            "factr.*Did you mean",
        ),
        ("floors", FLOORS + "homes,30,0.1\nhomes,60,30\n", "line 3.*not a fraction"),
        ("floors", FLOORS + "homes,,0.1\n", "line 2.*blank or negative"),
        ("floors", FLOORS + "homes,30,0.1\nhomes,30,0.2\n", "line 2.*two floors"),
    ],
)
def test_a_bad_file_is_refused_with_its_line(run, name, text, complaint):
    with pytest.raises(InputError, match=f"{name}.csv.*{complaint}"):
        provide(run, **{name: text})


def test_an_edited_file_is_never_answered_from_the_store(run):
    found = [
        computed(ecl, with_files(run, overlays=overlays(f"c,,,,,,{amount}"))).opened()["ecl"]
        for amount in (10, 20)
    ]
    assert [x.filter(scenario="weighted")["ecl"].sum() for x in found] == [510, 520]


@pytest.mark.parametrize(
    ("language", "words"),
    [
        ("en", ["Modelled loss", "put in stage 2 by an overlay", "Least share"]),
        ("pt", ["Perda modelada", "posta no estágio 2 por ajustamento", "Qualquer outro"]),
    ],
)
def test_the_report_has_both_losses_and_keeps_a_reason_as_text(run, tmp_path, language, words):
    text = HEADER + "a,,,2,,,,<b>{drought}</b>,2025-01\n"
    made = provide(run, overlays=text, floors=FLOORS + ",30,0.3\n").tables
    preview(section(made, run.settings), tmp_path / "ecl.html", language)
    page = (tmp_path / "ecl.html").read_text(encoding="utf-8")
    assert [x for x in [*words, "&lt;b&gt;{drought}"] if x not in page] == []
