"""What a reader must be told about the LGD and the CCF. Only a backtest can pass."""

import polars as pl

from ....schemas.settings import LgdSettings
from ....schemas.text import Text, some
from ...runtime.handover import Level as NoteLevel
from ...runtime.handover import Note, Stake, Tables
from ..terms import Fate, Flag, Level, Measure, Oddity, Predictor, Verdict, When
from .labels import BOOK

_FLAGGED = Text("{measure}, {flag}: {segments}.", "{measure}, {flag}: {segments}.")
_SHARE = Text("{name} ({share:.1%})", "{name} ({share:.1%})")
_UNEXPLAINED = Text(
    "Part of the defaulted balance left with no cash or write-off, and counts as lost: {segments}. "
    "Deliver the closing rows with recovered and written_off, or set [lgd] vanished.",
    "Parte do saldo em incumprimento saiu sem cobrança nem abate, e conta como perda: {segments}. "
    "Entregue as linhas de fecho com recovered e written_off, ou defina [lgd] vanished.",
)
_UNSEEN = Text(
    "The history is shorter than the workouts, so the LGD extends the last months observed to "
    "part of the balance: {segments}.",
    "O histórico é mais curto do que as recuperações, pelo que a LGD prolonga os últimos meses "
    "observados a parte do saldo: {segments}.",
)
_OUTLASTING = Text(
    "Part of the defaulted balance is still open after {months} months, and counts as lost: "
    "{segments}. Raise [lgd] longest_months if it is still collected.",
    "Parte do saldo em incumprimento continua em aberto após {months} meses, e conta como perda: "
    "{segments}. Aumente [lgd] longest_months se ainda for cobrado.",
)
_MISLED = Text(
    "The thin segments are unlike the book that they lean on: the segments' LGDs average "
    "{mean:.1%}, but their defaults taken together lose {as_one:.1%}. Merge those that are alike, "
    "or set their LGD.",
    "Os segmentos com poucos casos diferem da carteira em que se apoiam: a média das LGD dos "
    "segmentos é {mean:.1%}, mas os seus incumprimentos, em conjunto, perdem {as_one:.1%}. Junte "
    "os que forem semelhantes, ou defina a sua LGD.",
)
_COARSE = Text(
    "The book comes every {step} months, so recovered and written_off are read as totals since the "
    "delivery before. Defaults that end between two deliveries are not seen.",
    "A carteira chega a cada {step} meses, pelo que recovered e written_off são lidos como totais "
    "desde a entrega anterior. Não se veem os incumprimentos que terminam entre duas entregas.",
)
_CASES = Text("{measure}, {what} (cases: {cases:,}).", "{measure}, {what} (casos: {cases:,}).")
_LEFT_OUT = Text("{reason}: left out", "{reason}: excluído")
_SET_A_RATE = Text("{what}; set [lgd] discount_rate", "{what}; defina [lgd] discount_rate")
_WARNED = (
    Oddity.COSTS,
    Oddity.GAP,
    Oddity.UNSEEN,
    Oddity.CONVERTED,
    Oddity.HUGE,
    Oddity.MIXED,
    Oddity.NEVER_DEFAULTED,
)
_UNTESTED = Text(
    "The {measure} estimate is untested: that needs an estimate of a year before, and defaults "
    "since.",
    "A estimativa de {measure} não foi testada: isso requer uma estimativa de um ano antes, e "
    "incumprimentos desde então.",
)
_MISS = Text(
    "{name}, {when} ({expected:.1%} against {observed:.1%})",
    "{name}, {when} ({expected:.1%} contra {observed:.1%})",
)
_VERDICTS: dict[Verdict, tuple[NoteLevel, Text]] = {
    Verdict.UNDERESTIMATED: (
        "action",
        Text(
            "The {measure} ({whose}) was below what happened later: {groups}. Review it.",
            "O valor de {measure} ({whose}) ficou abaixo do que aconteceu depois: {groups}. "
            "Reveja-o.",
        ),
    ),
    Verdict.OVERESTIMATED: (
        "action",
        Text(
            "The {measure} ({whose}) was above what happened later: {groups}. Review it.",
            "O valor de {measure} ({whose}) ficou acima do que aconteceu depois: {groups}. "
            "Reveja-o.",
        ),
    ),
    Verdict.INCONCLUSIVE: (
        "inconclusive",
        Text(
            "The evidence cannot tell whether the {measure} ({whose}) is within {points:g} points: "
            "{groups}.",
            "Os dados não permitem dizer se o valor de {measure} ({whose}) está a menos de "
            "{points:g} pontos: {groups}.",
        ),
    ),
    Verdict.PASSED: (
        "passed",
        Text(
            "The {measure} ({whose}) was within {points:g} points of what happened later: "
            "{groups}.",
            "O valor de {measure} ({whose}) ficou a menos de {points:g} pontos do que aconteceu "
            "depois: {groups}.",
        ),
    ),
}


def lgd_notes(tables: Tables, step: int, settings: LgdSettings, as_one: float | None) -> list[Note]:
    """`as_one` is the LGD of all segments together, where their mean is far from it."""
    segments = tables["lgd_segments"].drop_nulls("segment")
    notes = _flag_notes(segments, Measure.LGD)
    if as_one is not None:
        mean = tables["lgd_segments"].filter(pl.col("segment").is_null())["lgd"].item()
        notes.append(Note("inconclusive", _MISLED.format(mean=mean, as_one=max(as_one, 0))))
    for column, text in (
        ("unexplained", _UNEXPLAINED),
        ("unseen", _UNSEEN),
        ("outlasting", _OUTLASTING),
    ):
        # What is left of a balance that nobody has followed so far is the same doubt twice.
        seen = pl.col("unseen") <= settings.tolerance if column == "outlasting" else pl.lit(True)
        found = segments.filter(pl.col(column) > settings.tolerance / 5, seen)
        found = found.sort(column, descending=True, maintain_order=True)
        if found.height:
            names = [_SHARE.format(name=a, share=b) for a, b in found["segment", column].rows()]
            level = "inconclusive" if found[column][0] > settings.tolerance else "warning"
            words = text.format(segments=some(names), months=settings.longest_months)
            notes.append(Note(level, words))
    if step > 1:
        notes.append(Note("warning", _COARSE.format(step=step)))
    return notes + _case_notes(tables, Measure.LGD)


def ccf_notes(tables: Tables) -> list[Note]:
    # A segment with no defaulted line most often has no lines, and its CCF meets nothing.
    return _flag_notes(tables["ccf"].filter(pl.col("defaults") > 0), Measure.CCF) + _case_notes(
        tables, Measure.CCF
    )


def backtest_notes(
    tests: pl.DataFrame, measure: Measure, tolerance: float, *, on_estimates: bool
) -> list[Note]:
    """For each predictor, its failures. With none, a pass or a doubt for each group.

    `on_estimates` says that the provision takes the estimates, and not the bank's own values.
    """
    notes = []
    if tests.filter(predictor=Predictor.ESTIMATE).is_empty():
        notes.append(Note("inconclusive", _UNTESTED.format(measure=measure.text)))
    for (predictor,), rows in tests.group_by("predictor", maintain_order=True):
        if rows.filter(level=Level.SEGMENT)["key"].n_unique() == 1:
            rows = rows.filter(pl.col("level") != Level.TOTAL)
        failed = rows["verdict"].is_in([Verdict.UNDERESTIMATED, Verdict.OVERESTIMATED]).any()
        for verdict, (level, text) in _VERDICTS.items():
            if level == "action":
                groups = [
                    _MISS.format(
                        **row | {"name": row["key"] or BOOK, "when": When(row["when"]).text}
                    )
                    for row in rows.filter(verdict=verdict).iter_rows(named=True)
                ]
            else:
                groups = [] if failed else _groups_with(rows, verdict)
            if groups:
                whose, points = Predictor(predictor).text, 100 * tolerance
                words = text.format(
                    measure=measure.text,
                    whose=whose,
                    points=points,
                    groups=some(groups, separator="; "),
                )
                named = rows.filter(verdict=verdict, level=Level.SEGMENT)["key"]
                stake = Stake(part="whole", segments=tuple(sorted(set(named))))
                if on_estimates != (predictor == Predictor.ESTIMATE):
                    stake = Stake(provision=0)
                notes.append(Note(level, words, stake=stake))
    return notes


def _groups_with(rows: pl.DataFrame, verdict: Verdict) -> list[Text | str]:
    """A group passes only if it passed both at default and in default."""
    groups = rows.filter(pl.col("level") != Level.BAND).group_by("key", maintain_order=True)
    passed = groups.agg((pl.col("verdict") == Verdict.PASSED).all()).iter_rows()
    return [key or BOOK for key, holds in passed if holds == (verdict == Verdict.PASSED)]


def _flag_notes(segments: pl.DataFrame, measure: Measure) -> list[Note]:
    notes = []
    for flag in (Flag.THIN_BOOK, Flag.LEANS, Flag.FLOORED, Flag.CAPPED):
        if names := segments.filter(flag=flag)["segment"].to_list():
            words = _FLAGGED.format(measure=measure.text, flag=flag.text, segments=some(names))
            notes.append(Note("warning" if flag == Flag.LEANS else "inconclusive", words))
    return notes


def _case_notes(tables: Tables, measure: Measure) -> list[Note]:
    oddities = dict(tables[f"{measure.lower()}_oddities"].iter_rows())
    fates = dict(tables[f"{measure.lower()}_defaults"].select("reason", "defaults").iter_rows())
    found: list[tuple[NoteLevel, Text, int]] = [
        ("warning", x.text, oddities.get(x, 0)) for x in _WARNED
    ]
    undiscounted = oddities.get(Oddity.NO_RATE, 0)
    most = undiscounted > sum(fates.values()) / 10
    found.extend(
        [
            (
                "inconclusive" if most else "warning",
                _SET_A_RATE.format(what=Oddity.NO_RATE.text),
                undiscounted,
            ),
            ("warning", Fate.VANISHED.text, fates.get(Fate.VANISHED, 0)),
        ]
    )
    for fate in (Fate.OVER_LIMIT, Fate.NO_BALANCE, Fate.ON_ARRIVAL):
        found.append(("warning", _LEFT_OUT.format(reason=fate.text), fates.get(fate, 0)))
    return [
        Note(level, _CASES.format(measure=measure.text, what=what, cases=cases))
        for level, what, cases in found
        if cases
    ]
