"""The one transaction in which files enter the warehouse and its spells catch up."""

import datetime as dt
import json
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from ...schemas.errors import InputError
from ...schemas.settings import Settings
from ..reading.cells import NotPlain
from ..reading.dates import month_in_name
from ..reading.sources import sources
from ..reading.words import quoted, tidy
from ..runtime.hashes import unreadable
from ..runtime.progress import Progress, log
from ..runtime.workspace import scratch
from ..warehouse.connection import connect
from ..warehouse.session import Connection, execute
from ..warehouse.spells import refresh
from .deliveries import Delivery, recognise
from .extract import Staged, stage_extract
from .loaded import Loaded
from .merge import incoming_months, merge, require_few_names, require_span, supersede
from .rules import apply_rules


def load_all(
    warehouse: Path,
    workspace: Path,
    settings: Settings,
    deliveries: Sequence[Delivery],
    parts: Sequence[Delivery],
    *,
    replace: bool,
    check: bool,
) -> Loaded:
    careful: set[Path] = set()
    while True:
        with connect(warehouse, settings.engine, write=True, workspace=workspace) as connection:
            connection.begin()
            load = _Load(connection, workspace, settings, replace, careful)
            try:
                load.run(deliveries, parts)
            except NotPlain:
                careful.add(load.current)
                continue
            if not check:
                connection.commit()
                connection.execute("checkpoint")
            return load.loaded


@dataclass
class _Load:
    connection: Connection
    workspace: Path
    settings: Settings
    replace: bool
    careful: set[Path]
    loaded: Loaded = field(default_factory=Loaded)
    current: Path = Path()
    held: set[int] = field(default_factory=set)
    given: set[int] = field(default_factory=set)
    replaced: set[int] = field(default_factory=set)
    layouts: set[str] = field(default_factory=set)

    def run(self, deliveries: Sequence[Delivery], parts: Sequence[Delivery]) -> None:
        reclassified = apply_rules(self.connection, self.settings)
        self.held = {m for (m,) in self.connection.execute("select month from months").fetchall()}
        progress = Progress("Loading", len(deliveries))
        seen: set[str] = set()
        for delivery in deliveries:
            progress.step(delivery.name)
            # The same file may lie in two places.
            if (
                delivery.sha256 in seen
                and recognise(self.connection, [delivery], self.settings)[0].known
            ):
                continue
            seen.add(delivery.sha256)
            self.loaded.files += 1
            for staged in self._tables(delivery):
                self._add(delivery, staged)
        for part in parts:
            if part.months & self.replaced and part.sha256 not in seen:
                seen.add(part.sha256)
                self._keep(part)
        if self.replaced:
            self._count_replaced()
        if changed := self.given.union(reclassified):
            refresh(self.connection, changed)
            require_few_names(self.connection, "With these files the book", "spells")
        self.loaded.months, self.loaded.replaced = sorted(self.given), sorted(self.replaced)

    def _tables(self, delivery: Delivery) -> Iterator[Staged]:
        self.current = delivery.path
        careful = delivery.path in self.careful
        with unreadable(delivery.path), scratch(self.workspace) as folder:
            for source in sources(delivery.path, delivery.name, folder):
                yield stage_extract(
                    self.connection, source, self.settings, self.workspace, folder, careful=careful
                )

    def _add(self, delivery: Delivery, staged: Staged) -> None:
        name = staged.cells.source.name
        if not (months := incoming_months(self.connection)):
            raise InputError(f"{name} has no row by [input] history_end. Correct that setting.")
        require_span(name, self.held.union(months))
        require_few_names(self.connection, name, "incoming")
        if self.replace and (restated := (months.keys() & self.held) - self.given):
            supersede(self.connection, restated)
            self.replaced |= restated
            self.held -= restated
        added = merge(
            self.connection,
            staged.cells,
            self.workspace,
            months=months,
            overlap=bool(months.keys() & self.held),
            replacing=self.replace,
        )
        self.held |= months.keys()
        self.given |= months.keys()
        self._log(delivery, staged, months, added)

    def _keep(self, part: Delivery) -> None:
        """Take a loaded file's rows again in each replaced month with none of its operations."""
        for staged in self._tables(part):
            self.connection.execute(
                """delete from incoming where month not in $months or month in (
                    select month from incoming semi join records using (operation_id, month))""",
                {"months": list(part.months & self.replaced)},
            )
            if incoming_months(self.connection):
                self._add(part, staged)

    def _log(self, delivery: Delivery, staged: Staged, months: dict[int, int], added: int) -> None:
        name, rows = staged.cells.source.name, sum(months.values())
        file_month = None if staged.named_month is None else month_in_name(delivery.name)
        execute(
            self.connection,
            "sql/ingest/log_load.sql",
            file=name,
            sha256=delivery.sha256,
            added=added,
            loaded_at=dt.datetime.now(dt.UTC).replace(tzinfo=None),
            reading=json.dumps(staged.record(self.settings) | {"file_month": file_month}),
            months=list(months),
            rows=list(months.values()),
        )
        self.loaded.rows += rows
        self.loaded.added += added
        self.loaded.repeated += rows - added
        if rows > added:
            plural = "s" * (rows - added > 1)
            log.warning("%s: %s repeated row%s, counted once", name, f"{rows - added:,}", plural)
        if (layout := _layout(staged)) and layout not in self.layouts:
            self.layouts.add(layout)
            log.info("%s: %s", name, layout)

    def _count_replaced(self) -> None:
        loaded = self.loaded
        [(loaded.removed, loaded.changed, before)] = execute(
            self.connection, "sql/ingest/replaced_rows.sql"
        )
        loaded.added -= before - loaded.removed
        self.connection.execute(
            "update loads set removed = $removed where load_id = (select max(load_id) from loads)",
            {"removed": loaded.removed},
        )


def _layout(staged: Staged) -> str:
    """What the user could not tell from the headers: which were renamed, and which not read."""
    headers = [tidy(header) for header in staged.cells.header.names]
    renamed = [
        f"{quoted(headers[position])} as {name}"
        for name, position in staged.columns.items()
        if headers[position].lower().replace(" ", "_") not in (name, "")
    ]
    unused = [quoted(h) for i, h in enumerate(headers) if h and i not in staged.columns.values()]
    parts = [f"reading {', '.join(renamed)}"] if renamed else []
    if unused:
        parts.append(f"not reading {', '.join(unused[:12])}{', ...' * (len(unused) > 12)}")
    return "; ".join(parts)
