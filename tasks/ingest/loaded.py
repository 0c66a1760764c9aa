"""What a load did."""

from collections.abc import Sequence
from dataclasses import dataclass, field

from ...schemas.months import month_ranges


@dataclass
class Loaded:
    """What one call did. `removed` and `changed` count the rows that a replacement affected."""

    files: int = 0
    skipped: int = 0
    rows: int = 0
    added: int = 0
    repeated: int = 0
    removed: int = 0
    changed: int = 0
    months: Sequence[int] = ()
    replaced: Sequence[int] = ()
    # For the first file of each layout: a line about it, and a row for each of its columns.
    layouts: dict[str, list[tuple[str, ...]]] = field(default_factory=dict)

    def summary(self, *, check: bool = False) -> str:
        skipped = f"{self.skipped:,} already loaded" if self.skipped else ""
        if not self.files:
            return f"Nothing new to load ({skipped or 'no files'})."
        text = (
            f"{'Would load' if check else 'Loaded'} {self.files:,} file{'s' * (self.files > 1)}"
            f"{f' ({skipped})' if skipped else ''}: {self.rows:,} rows, {self.added:,} of them "
            f"new, for {month_ranges(sorted(self.months))}."
        )
        if self.replaced:
            text += (
                f" Replacing {month_ranges(sorted(self.replaced))} removes {self.removed:,} "
                f"row{'s' * (self.removed != 1)} and changes {self.changed:,}."
            )
        return text
