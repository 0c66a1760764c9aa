import pytest

from creditflow.schemas.text import Text, some


@pytest.mark.parametrize(
    ("share", "written"),
    [(0, "0%"), (1 / 389, "<1%"), (0.5, "50%"), (0.998, ">99%"), (1 - 1e-15, "100%")],
)
def test_a_small_part_never_reads_as_none(share, written):
    assert Text("{x:.0%}", "{x:.0%}").format(x=share) == Text(written, written)


def test_a_long_list_says_how_many_it_leaves_out():
    names = [Text("one", "um"), "B", "C", "D"]
    assert some(names, 2) == Text("one, B, … (+2)", "um, B, … (+2)")
    assert some(names, 4).en == "one, B, C, D"
