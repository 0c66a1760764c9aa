"""The report's first screen."""

from collections.abc import Mapping, Sequence

from markupsafe import Markup

from ...schemas.months import month_number
from ...schemas.text import Language, Text
from ..runtime.stage import Analysis
from .blocks import Axis, Chart, Format, Series, Waterfall
from .briefing import VERDICTS, Briefing, money_words
from .charts import draw_chart
from .formats import shown
from .markup import Content, tag
from .outcome import words
from .palette import STAGES
from .plots import draw_waterfall
from .signs import badge

_PROVISION, _EXPOSURE = Text("Provision", "Imparidade"), Text("Exposure", "Exposição")
_MONTH = Axis(Text("Month", "Mês"), "month")
_SHARES = {
    "watch_share": Text("On watch", "Com indícios"),
    "default_share": Text("In default", "Em incumprimento"),
}
_DECIDE = Text("To decide", "A decidir")
_HEADINGS = (
    Text("What happened", "O que aconteceu"),
    Text("What rests on it", "O que depende disso"),
    Text("What to do", "O que fazer"),
)
_MORE = Text("{count} more, among all findings", "Mais {count}, em todas as conclusões")
_NOTHING = Text("Nothing needs a decision.", "Nada requer decisão.")
_NO_PROVISION = Text("This run has no provision.", "Esta execução não tem imparidade.")
_NO_CHANGE = Text(
    "There is no earlier provision to start from.", "Não há imparidade anterior de que partir."
)
_WHY = Text("Why", "Porquê")
_SMALL = (330, 62)


def first_screen(analyses: Sequence[Analysis], brief: Briefing, language: Language) -> Content:
    titles = {analysis.name: analysis.title.say(language) for analysis in analyses}
    panels = [_change(brief, language), _trends(brief, language), _models(brief, titles, language)]
    return [
        tag("div", _headlines(brief, language), _stages(brief, language), class_="top"),
        tag("div", panels, class_="middle"),
        _decisions(brief, titles, language),
    ]


def _panel(title: Text, link: str, language: Language, *content: Content) -> Markup:
    return tag("div", tag("h2", tag("a", title.say(language), href=link)), content, class_="panel")


def _headlines(brief: Briefing, language: Language) -> Markup:
    book = brief["book"]
    figures: list[tuple[Text, float | None, Format]] = [
        (Text("Operations", "Operações"), book.get("operations"), "count"),
        *((label, book.get(name), "share") for name, label in _SHARES.items()),
    ]
    if brief["provision"] is not None:
        figures = [(_PROVISION, brief["provision"], "money")]
        if change := brief["change"]:
            since = Text("Since {month}", "Desde {month}").format(month=change["month"])
            figures.append((since, brief["provision"] - change["steps"][0][1], "change"))
        figures.append((Text("Coverage", "Cobertura"), brief["coverage"], "share"))
        figures.append((_EXPOSURE, brief["exposure"], "money"))
    return tag(
        "dl",
        [
            tag("div", tag("dt", label.say(language)), tag("dd", shown(value, format, language)))
            for label, value, format in figures
            if value is not None
        ],
    )


def _stages(brief: Briefing, language: Language) -> Markup | None:
    if brief["provision"] is None:
        return None
    head = [
        tag(
            "th", tag("i", class_=f"stage{n}"), Text("Stage", "Estágio").say(language), f"\u00a0{n}"
        )
        for n in STAGES
    ]
    rows = []
    for label, amounts in zip(
        (_EXPOSURE, _PROVISION), zip(*brief["stages"], strict=True), strict=True
    ):
        shares = [amount / (sum(amounts) or 1) for amount in amounts]
        bar = [
            tag("i", class_=f"stage{n}", style=f"width:{share:.1%}")
            for n, share in zip(STAGES, shares, strict=True)
        ]
        cells = [tag("td", shown(share, "share", language)) for share in shares]
        named = tag("th", label.say(language), scope="row")
        rows.append(tag("tr", named, tag("td", tag("div", bar), class_="bar"), cells))
    top = tag("thead", tag("tr", tag("td", colspan=2), head))
    return tag("table", top, tag("tbody", rows), class_="mix")


def _change(brief: Briefing, language: Language) -> Markup:
    if change := brief["change"]:
        title, steps = words(change["title"]), [(words(x), y) for x, y in change["steps"]]
        return _panel(title, "#moved", language, draw_waterfall(Waterfall(title, steps), language))
    absent, link = (_NO_PROVISION, "#ecl") if brief["provision"] is None else (_NO_CHANGE, "#close")
    why = tag("a", _WHY.say(language), href=link)
    return _panel(_PROVISION, link, language, tag("p", absent.say(language), " ", why))


def _trends(brief: Briefing, language: Language) -> Markup:
    def series(label: Text, rows: Sequence[tuple[str, float]]) -> Series:
        months = [month_number(month) for month, _ in rows]
        # A line between a few months far apart would show what nobody measured.
        kind = "line" if len(rows) > 12 else "bars" if label is _PROVISION else "points"
        return Series(label, kind, months, [y for _, y in rows])

    charts = []
    if len(brief["trend"]) > 1:
        line = [series(_PROVISION, brief["trend"])]
        charts.append(Chart(_PROVISION, _MONTH, Axis(_PROVISION, "money", from_zero=True), line))
    if lines := [series(_SHARES[name], rows) for name, rows in brief["arrears"].items() if rows]:
        title = Text("Share of operations", "Proporção das operações")
        charts.append(Chart(title, _MONTH, Axis(title, "share", from_zero=True), lines))
    size = _SMALL if len(charts) > 1 else (_SMALL[0], 150)
    drawn = [tag("div", draw_chart(chart, language, small=size)) for chart in charts]
    return _panel(Text("Over the months", "Ao longo dos meses"), "#quality", language, drawn)


def _models(brief: Briefing, titles: Mapping[str, str], language: Language) -> Markup:
    rows = [
        tag("li", tag("a", titles[name], href=f"#{name}"), badge(VERDICTS[verdict], language))
        for name, verdict in brief["models"].items()
    ]
    title = Text("Did the models hold?", "Os modelos confirmaram-se?")
    return _panel(title, "#findings", language, tag("ul", rows, class_="models"))


def _decisions(brief: Briefing, titles: Mapping[str, str], language: Language) -> Markup:
    if not brief["decisions"]:
        return tag("div", tag("h2", _DECIDE.say(language)), tag("p", _NOTHING.say(language)))
    rows = []
    for item in brief["decisions"]:
        name, what = item["analysis"], item["what"][language]
        if name:
            link, rest = tag("a", titles[name], href=f"#{name}"), what.removeprefix(titles[name])
            what = [link, rest] if rest != what else [link, ". ", what]
        said = [what, money_words(item).say(language), item["remedy"][language]]
        cells = [
            tag("td", content, data_h=heading.say(language))
            for content, heading in zip(said, _HEADINGS, strict=True)
        ]
        rows.append(tag("tr", cells))
    head = tag("tr", [tag("th", heading.say(language), scope="col") for heading in _HEADINGS])
    more = _MORE.format(count=brief["other_decisions"]).say(language)
    link = tag("a", more, href="#findings") if brief["other_decisions"] else None
    table = tag("table", tag("thead", head), tag("tbody", rows))
    return tag("div", tag("h2", _DECIDE.say(language)), link, table, class_="decide")
