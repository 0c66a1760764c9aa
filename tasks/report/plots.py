"""Heat maps, box plots and waterfalls."""

from itertools import accumulate

from markupsafe import Markup

from ...schemas.text import Language, Text, local_number, say
from .axes import text_width
from .blocks import Axis, BoxPlot, HeatMap, Waterfall
from .formats import MISSING, shown
from .markup import classes, tag, together
from .scales import scale_of

_BOX_KEY = Text(
    "Box: quartiles. Dashes: fences. Dots: earlier values. ◆ {label}: {value}{outside}",
    "Caixa: quartis. Tracejado: barreiras. Pontos: valores anteriores. ◆ {label}: {value}{outside}",
)
_OUTSIDE = Text(", outside the fences", ", fora das barreiras")
_CUT = Text("The scale does not start at zero.", "A escala não começa em zero.")
_WIDTH = 460


def draw_heat_map(heat: HeatMap, language: Language) -> Markup:
    dense = len(heat.columns) > 14
    head = [
        tag(
            "tr", tag("td"), tag("th", say(heat.column_title, language), colspan=len(heat.columns))
        ),
        tag(
            "tr",
            tag("th", say(heat.row_title, language), scope="col"),
            [tag("th", say(words, language), scope="col") for words in heat.columns],
        ),
    ]
    body = [
        tag(
            "tr",
            tag("th", say(words, language), scope="row"),
            Markup("".join(_shaded(value, 1 if dense else 2, language) for value in values)),
        )
        for words, values in zip(heat.rows, heat.values, strict=True)
    ]
    table = tag("table", tag("thead", head), tag("tbody", body), class_="heat" + " dense" * dense)
    return tag("div", table, class_="scroll", tabindex=0)


def _shaded(value: float | None, decimals: int, language: Language) -> str:
    if value is None:
        return f"<td>{MISSING}</td>"
    # The root keeps small probabilities visible beside a diagonal near one.
    shade = min(9, round(9 * max(value, 0) ** 0.4))
    least = 10**-decimals
    text = f"&lt;{least}" if 0 < value * 100 < least / 2 else f"{value * 100:.{decimals}f}"
    return f'<td class="h{shade}">{local_number(text if value else "0", language)}</td>'


def draw_box_plot(box: BoxPlot, language: Language) -> Markup:
    values = [*box.fences, *box.earlier, box.value]
    scale = scale_of(Axis(Text("", ""), box.format), values, language, most=4, margin=None)
    edge = max(10, *(text_width(label) / 2 + 2 for _, label in scale.ticks))

    def x(value: float) -> float:
        return round(edge + scale.share(value) * (_WIDTH - 2 * edge), 1)

    first, median, third = map(x, box.quartiles)
    low, high = map(x, box.fences)
    dots = "".join(f"M{x(value)} {14 + i * 7 % 25}h0" for i, value in enumerate(box.earlier))
    ticks = "".join(f"M{x(value)} 52v4" for value, _ in scale.ticks)
    every = 1 + (2 * edge * len(scale.ticks) > _WIDTH)
    outside = not box.fences[0] <= box.value <= box.fences[1]
    drawing = tag(
        "svg",
        tag("path", d=f"M{first} 10H{third}V42H{first}zM{median} 10V42", class_="box"),
        tag("path", d=f"M{low} 26H{first}M{third} 26H{high}", class_="base"),
        tag("path", d=f"M{low} 4V48M{high} 4V48", class_="base", stroke_dasharray="4 3"),
        tag("path", d=dots, class_="dots"),
        tag(
            "path", d=f"M{x(box.value)} 18l7 8-7 8-7-8z", class_="outside" if outside else "inside"
        ),
        tag("path", d=f"M{edge:.1f} 52H{_WIDTH - edge:.1f}{ticks}", class_="base"),
        [tag("text", label, x=x(value), y=69) for value, label in scale.ticks[::every]],
        viewBox=f"0 0 {_WIDTH} 75",
        role="img",
        aria_label=say(box.title, language),
    )
    value = shown(box.value, box.format, language)
    key = _BOX_KEY.format(label=box.label, value=value, outside=_OUTSIDE if outside else "")
    return together(
        [tag("div", drawing, class_="plot"), tag("p", key.say(language), class_="legend")]
    )


def draw_waterfall(fall: Waterfall, language: Language) -> Markup:
    """A table with a bar in each row. Its scale leaves zero if the causes would not show."""
    levels = list(accumulate(amount for _, amount in fall.steps[:-1]))
    low, high = min(levels), max(levels)
    start = max(min(low, 0), low - (high - low) / 3) if high > low else 0

    def at(level: float) -> float:
        return (level - start) / (high - start) if high > start else 0

    rows = []
    for index, (label, amount) in enumerate(fall.steps):
        balance = index in (0, len(levels))
        ends = (start, amount) if balance else (levels[index - 1], levels[index])
        kind = "balance" if balance else "more" if amount > 0 else "less"
        bar = tag(
            "span",
            class_=classes(kind, "cut" * (balance and start > 0)),
            style=f"left:{at(min(ends)):.1%};width:{at(max(ends)) - at(min(ends)):.1%}",
        )
        link = tag("i", style=f"left:{at(levels[index]):.1%}") if index < len(levels) else None
        cells = [
            tag("th", say(label, language), scope="row"),
            tag("td", tag("div", link, bar), class_="track"),
            tag("td", shown(amount, "money" if balance else "change", language)),
        ]
        rows.append(tag("tr", cells, class_="sum" if balance else None))
    cut = tag("p", _CUT.say(language), class_="legend") if start > 0 else None
    return together([tag("table", tag("tbody", rows), class_="fall"), cut])
