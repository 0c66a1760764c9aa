"""When some cells of a column may decide how the others, which read two ways, are read."""

_ENOUGH, _LEAST_SHARE = 3, 0.02
_FEW_VALUES = 16


def decides(deciding: int, open_to_both: int) -> bool:
    """A stray cell or two never outvote a column."""
    many = deciding >= max(_ENOUGH, _LEAST_SHARE * open_to_both)
    return deciding > 0 and (many or deciding >= open_to_both)


def words_are_stray(words: int, filled: int, distinct: int) -> bool:
    """Whether a column with so many is of numbers all the same, and not of categories.

    Among few values a rare one such as 5+ may be meant, unless it stands in only a cell or two.
    """
    return (distinct > _FEW_VALUES or words < _ENOUGH) and not decides(words, filled - words)
