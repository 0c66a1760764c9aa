"""The reader's choice of segment: which rows and blocks are of one, and the list to choose from."""

from collections.abc import Sequence

from markupsafe import Markup

from ...schemas.text import Language, Text, say
from .blocks import Cell, Grid
from .markup import tag

# Only so many of the largest have values on hover, and their detail in print unless chosen.
IN_FULL = 12
# Only so many have charts and folds of their own, or a browser would take minutes over the page.
DRAWN = 30
_SEGMENT = Text("Segment", "Segmento")
_ALL = Text("All segments", "Todos os segmentos")
_CHOSEN = Text(
    "Rows and charts of other segments are hidden. Findings and totals are still the whole book's.",
    "As linhas e os gráficos dos outros segmentos estão ocultos. As conclusões e os totais "
    "continuam a ser de toda a carteira.",
)


class Segments:
    """Names, the largest first. The page knows each by its place, so no name enters a style."""

    def __init__(self, names: Sequence[str] = ()) -> None:
        self.places = {name: at for at, name in enumerate(names)} if len(names) > 1 else {}

    def of_title(self, title: Cell) -> int | None:
        if isinstance(title, Text):
            start, _, name = title.en.partition(" ")
            return self.places.get(name) if start == _SEGMENT.en else None
        return self.places.get(title) if isinstance(title, str) else None

    def of_rows(self, grid: Grid, rows: Sequence[Sequence[Cell]]) -> list[int | None]:
        """A row names its segment under that heading, or after a cell that says `segment`."""
        heads = [str(words) if isinstance(words, Text) else "" for words, _ in grid.columns]
        column = next((i for i, x in enumerate(heads) if x.split(" ")[0] == _SEGMENT.en), None)

        def place(row: Sequence[Cell]) -> int | None:
            grouped = len(row) > 1 and isinstance(row[0], Text) and row[0].en.lower() == "segment"
            name = row[column] if column is not None else row[1] if grouped else None
            return self.places.get(name) if isinstance(name, str) else None

        return [place(row) for row in rows]

    def chooser(self, language: Language) -> Markup | None:
        if not self.places:
            return None
        names = sorted(self.places, key=str.casefold)
        options = [
            tag("option", _ALL.say(language), id="every"),
            [tag("option", say(name, language), id=f"o{self.places[name]}") for name in names],
        ]
        return tag(
            "div",
            tag("label", _SEGMENT.say(language), for_="segment"),
            tag("select", options, id="segment", autocomplete="off"),
            tag("p", _CHOSEN.say(language)),
            class_="choice",
        )

    def style(self) -> str:
        """Asked of `nav`, since a browser would search all of `body` again for each row."""
        rule = "nav:has(#o{0}:checked)+main .s.s{0}{{display:revert}}"
        return "".join(map(rule.format, self.places.values()))


def marked(place: int | None) -> str | None:
    return None if place is None else f"s s{place}"
