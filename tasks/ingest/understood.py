"""Telling the user how a file was understood."""

from ..reading.words import quoted, tidy
from .extract import Staged
from .merge import shown


def in_brief(staged: Staged) -> str:
    """What the user could not tell from the headers: which were renamed, and which not read."""
    headers, columns = staged.cells.header.names, staged.reading.columns
    renamed = [
        f"{quoted(headers[position])} as {name}"
        for name, position in columns.items()
        if headers[position].lower().replace(" ", "_") not in (name, "")
    ]
    unused = [quoted(h) for i, h in enumerate(headers) if h and i not in columns.values()]
    parts = [f"reading {', '.join(renamed)}"] if renamed else []
    if unused:
        parts.append(f"not reading {', '.join(unused[:12])}{', ...' * (len(unused) > 12)}")
    return "; ".join(parts)


def in_full(staged: Staged) -> list[tuple[str, ...]]:
    """For each column: its header, its name, a cell, that cell's value, and what was decided."""
    reading = staged.reading
    names = {key: name for name, key in list(reading.keys.names.items())}
    rows = []
    for name, position in reading.columns.items():
        cell, value = staged.samples.get(name, ("", None))
        value = tidy(cell) if name.endswith("_id") and value else value
        value = f"{value:.15g}" if isinstance(value, float) else value
        understood = shown("month" if name == "year" else name, value, names).strip("'")
        header = staged.cells.header.names[position] or f"column {position + 1}"
        unit = " days" * (name == "months_past_due" and value is not None)
        rows.append((header, name, tidy(cell), understood + unit, reading.decided.get(name, "")))
    if "month" not in reading.columns:
        rows.append(("", "month", "", shown("month", min(staged.months), names), "from the name"))
    return rows
