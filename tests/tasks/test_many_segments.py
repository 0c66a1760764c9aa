"""A report of many segments stays small, and says what it leaves out."""

from creditflow.tasks.report.blocks import Fold, Paragraph, Series
from creditflow.tasks.report.palette import paints
from creditflow.tasks.report.renderer import Renderer
from creditflow.tasks.report.segments import DRAWN, IN_FULL, Segments


def test_only_the_largest_segments_are_drawn():
    names = [f"branch {number}" for number in range(DRAWN + 5)]
    folds = [Fold(name, [Paragraph(f"All about {name}.")]) for name in sorted(names)]
    page = Renderer("en", "view", Segments(names)).render(folds)
    assert [name for name in names if f"All about {name}." in page] == names[:DRAWN]
    for most, where in ((DRAWN, "on-screen"), (IN_FULL, "on-paper")):
        assert page.count(f'{where}">Only the {most} largest segments') == 1


def test_no_two_lines_of_a_chart_are_drawn_alike():
    painted = paints([Series(f"grade {number}", "line", [0], [0]) for number in range(25)])
    assert len({(paint.colour, paint.dash) for paint in painted}) == 25
