"""Loading extracts: deciding which files are new, and taking all of them or none."""

from collections.abc import Sequence
from pathlib import Path

from ...schemas.errors import InputError
from ...schemas.settings import Settings
from ..runtime.workspace import INBOX, WAREHOUSE, scratch
from ..warehouse.connection import connect, create_warehouse
from .deliveries import Delivery, find_files, recognise
from .loaded import Loaded
from .rules import rules_of, stored_rules


def ingest(
    workspace: Path,
    settings: Settings,
    paths: Sequence[Path] = (),
    *,
    replace: bool = False,
    check: bool = False,
) -> Loaded:
    """Load what is new among `paths`, or in the inbox. The caller holds the workspace's lock."""
    inbox = [workspace / INBOX] if (workspace / INBOX).is_dir() else []
    deliveries = find_files(workspace, paths or inbox)
    warehouse = workspace / WAREHOUSE
    same_rules = True
    if warehouse.exists():
        with connect(warehouse, settings.engine) as connection:
            deliveries = recognise(connection, deliveries, settings)
            same_rules = stored_rules(connection) in (None, rules_of(settings))
    new = [delivery for delivery in deliveries if _is_wanted(delivery, replace)]
    if not new and same_rules:
        return Loaded(skipped=len(deliveries))

    from .transaction import load_all

    # A month may come in several files, and those that were not restated are still part of it.
    parts = [other for other in deliveries if replace and other.months and other not in new]
    with scratch(workspace) as folder:
        # A first warehouse is built aside, so that a refusal leaves none behind.
        target = warehouse if warehouse.exists() else folder / WAREHOUSE
        if target != warehouse:
            create_warehouse(target)
        loaded = load_all(target, workspace, settings, new, parts, replace=replace, check=check)
        if target != warehouse and not check:
            # The log of a deleted warehouse must not be replayed into this one.
            warehouse.with_name(f"{WAREHOUSE}.wal").unlink(missing_ok=True)
            target.rename(warehouse)
    loaded.skipped = len(deliveries) - loaded.files
    return loaded


def _is_wanted(delivery: Delivery, replace: bool) -> bool:
    if delivery.misread and not replace:
        raise InputError(
            f"{delivery.misread} has changed since {delivery.name} was loaded, and would read it "
            "differently. Load it again with `creditflow ingest --replace`, or restore the setting."
        )
    return not delivery.known or (replace and (delivery.named or bool(delivery.misread)))
