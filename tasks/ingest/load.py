"""Loading extracts: deciding which files are new, and taking all of them or none."""

from collections.abc import Collection, Sequence
from pathlib import Path
from typing import Literal

from ...schemas.errors import InputError
from ...schemas.settings import Settings
from ..runtime.workspace import FORMAT_VERSION, INBOX, WAREHOUSE, scratch
from ..warehouse.connection import connect, create_warehouse, format_of
from .deliveries import Delivery, find_files, hashed, recognise
from .loaded import Loaded
from .rules import rules_of, stored_rules


def ingest(
    workspace: Path,
    settings: Settings,
    paths: Sequence[Path] = (),
    *,
    replace: bool = False,
    check: bool = False,
    fetch: Collection[int] | Literal["lacking", "all"] = (),
    cluster: bool = False,
) -> Loaded:
    """Load what is new among `paths`, or in the inbox. The caller holds the workspace's lock.

    `fetch` are months to take from `[source]`. With `replace` or a list, no file is taken.
    With `cluster`, which takes a flow, the workers of `[engine] scheduler` read the files.
    """
    inbox = [workspace / INBOX] if (workspace / INBOX).is_dir() else []
    only_source = fetch and fetch != "lacking"
    found = [] if only_source else find_files(workspace, paths or inbox, settings.engine)
    warehouse, same_rules, held = workspace / WAREHOUSE, True, []
    outdated, deliveries = False, found
    # With none to recognise, the files are hashed while they are loaded.
    if warehouse.exists():
        with hashed(found, threads=4) as known:
            outdated = _format(warehouse, settings) != FORMAT_VERSION
            deliveries = list(known)
    with scratch(workspace) as folder:
        # A first warehouse, or one of a newer format, is built aside and takes its place whole.
        target = folder / WAREHOUSE
        if warehouse.exists():
            target = _upgrade(warehouse, target, settings, check=check) if outdated else warehouse
            with connect(target, settings.engine, workspace=workspace) as connection:
                deliveries = recognise(connection, deliveries, settings)
                same_rules = stored_rules(connection) in (None, rules_of(settings))
                held = [x for (x,) in connection.execute("select month from months").fetchall()]
        new = [delivery for delivery in deliveries if _is_wanted(delivery, replace)]
        if fetch and settings.source.url:
            from .database import fetch_months

            fetched = fetch_months(settings, fetch, held, folder)
            deliveries, new = deliveries + fetched, new + fetched
        if not new and same_rules:
            return Loaded(skipped=len(deliveries))

        from .transaction import load_all

        # A month may come in several files, and those that were not restated are still part of it.
        parts = [other for other in deliveries if replace and other.months and other not in new]
        if not target.exists():
            create_warehouse(target)
        loaded = load_all(
            target, workspace, settings, new, parts, replace=replace, check=check, cluster=cluster
        )
        if target != warehouse and not check:
            _put_in_place(target, warehouse)
    loaded.skipped = len(deliveries) - loaded.files
    return loaded


def _format(warehouse: Path, settings: Settings) -> int:
    with connect(warehouse, settings.engine) as connection:
        return format_of(connection)


def _upgrade(warehouse: Path, draft: Path, settings: Settings, *, check: bool) -> Path:
    """The warehouse in today's format. A check leaves an older one as it is, and uses a copy."""
    from .upgrade import upgraded

    # This waits for whoever else has it open, and folds in the log of a load that was killed.
    with connect(warehouse, settings.engine, write=True) as connection:
        connection.execute("checkpoint")
    upgraded(warehouse, draft, settings.engine)
    if check:
        return draft
    _put_in_place(draft, warehouse)
    return warehouse


def _put_in_place(draft: Path, warehouse: Path) -> None:
    # The log of another warehouse must not be replayed into this one.
    warehouse.with_name(f"{WAREHOUSE}.wal").unlink(missing_ok=True)
    draft.replace(warehouse)


def _is_wanted(delivery: Delivery, replace: bool) -> bool:
    if delivery.misread and not replace:
        raise InputError(
            f"{delivery.misread} has changed since {delivery.name} was loaded, and would read it "
            "differently. Load it again with `creditflow ingest --replace`, or restore the setting."
        )
    return not delivery.known or (replace and (delivery.named or bool(delivery.misread)))
