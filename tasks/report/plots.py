"""Heat maps and box plots."""

from markupsafe import Markup

from ...schemas.text import Language, Text, local_number, say
from .blocks import Axis, BoxPlot, HeatMap
from .formats import MISSING, shown
from .markup import tag
from .scales import scale_of

_IN_PERCENT = Text("{title} (%)", "{title} (%)")
_BOX_KEY = Text(
    "Box: quartiles. Dashes: fences. Dots: earlier values. ◆ {label}: {value}",
    "Caixa: quartis. Tracejado: barreiras. Pontos: valores anteriores. ◆ {label}: {value}",
)
_WIDTH, _EDGE = 490, 34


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
            [_shaded(value, 1 if dense else 2, language) for value in values],
        )
        for words, values in zip(heat.rows, heat.values, strict=True)
    ]
    return tag(
        "figure",
        tag("figcaption", _IN_PERCENT.format(title=heat.title).say(language)),
        tag("table", tag("thead", head), tag("tbody", body), class_="heat" + " dense" * dense),
        class_="wide" if len(heat.columns) > 10 else None,
    )


def _shaded(value: float | None, decimals: int, language: Language) -> Markup:
    if value is None:
        return tag("td", MISSING)
    # The root keeps small probabilities visible beside a diagonal near one.
    shade = min(9, round(9 * max(value, 0) ** 0.4))
    least = 10**-decimals
    text = f"<{least}" if 0 < value * 100 < least / 2 else f"{value * 100:.{decimals}f}"
    return tag("td", local_number(text if value else "0", language), class_=f"h{shade}")


def draw_box_plot(box: BoxPlot, language: Language) -> Markup:
    values = [*box.fences, *box.earlier, box.value]
    scale = scale_of(Axis(Text("", ""), box.format), values, language, most=5, margin=None)

    def x(value: float) -> float:
        return round(_EDGE + scale.share(value) * (_WIDTH - 2 * _EDGE), 1)

    first, median, third = map(x, box.quartiles)
    low, high = map(x, box.fences)
    dots = "".join(f"M{x(value)} {14 + i * 7 % 25}h0" for i, value in enumerate(box.earlier))
    ticks = "".join(f"M{x(value)} 52v4" for value, _ in scale.ticks)
    outside = not box.fences[0] <= box.value <= box.fences[1]
    title = say(box.title, language)
    drawing = tag(
        "svg",
        tag("path", d=f"M{first} 10H{third}V42H{first}zM{median} 10V42", class_="box"),
        tag("path", d=f"M{low} 26H{first}M{third} 26H{high}", class_="base"),
        tag("path", d=f"M{low} 4V48M{high} 4V48", class_="base", stroke_dasharray="4 3"),
        tag("path", d=dots, class_="dots"),
        tag(
            "path", d=f"M{x(box.value)} 18l7 8-7 8-7-8z", class_="outside" if outside else "inside"
        ),
        tag("path", d=f"M{_EDGE} 52H{_WIDTH - _EDGE}{ticks}", class_="base"),
        [tag("text", label, x=x(value), y=68) for value, label in scale.ticks],
        viewBox=f"0 0 {_WIDTH} 74",
        role="img",
        aria_label=title,
    )
    key = _BOX_KEY.format(label=box.label, value=shown(box.value, box.format, language))
    return tag(
        "figure", tag("figcaption", title), drawing, tag("p", key.say(language), class_="legend")
    )
