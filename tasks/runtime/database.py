"""Connecting to one of the bank's databases, with errors that never hold its password."""

import os
from collections.abc import Iterator
from contextlib import contextmanager

import sqlalchemy as sa
from sqlalchemy.exc import ArgumentError, SQLAlchemyError

from ...schemas.errors import InputError, SettingsError
from ...schemas.settings.database import Database


@contextmanager
def connected(database: Database, section: str, outcome: str) -> Iterator[sa.Connection]:
    """`section` names its settings, and `outcome` says what a failure leaves."""
    password, opened = os.environ.get(database.password_variable), False
    try:
        url = sa.make_url(database.url or "").set(password=password)
        engine = sa.create_engine(url, poolclass=sa.NullPool, hide_parameters=True)
    except ImportError as error:
        raise SettingsError(
            f"[{section}] url needs the driver {error.name}. Install it where creditflow is "
            "installed."
        ) from None
    except (ArgumentError, ValueError):
        raise SettingsError(
            f"[{section}] url is not one that SQLAlchemy knows. Write it as postgresql+psycopg://USER@HOST/DB."
        ) from None
    try:
        with engine.connect() as connection:
            opened = True
            yield connection
            return
    except SQLAlchemyError as error:
        # The driver's own error is left behind here, since it may repeat what it was given.
        said = (str(getattr(error, "orig", None) or error).strip().splitlines() or [""])[0]
        cause = (said.replace(password, "***") if password else said).rstrip(".")
        lost = getattr(error, "connection_invalidated", False)
    if not opened:
        unset = "" if password else ", which is not set"
        raise InputError(
            f"The database of [{section}] url did not let creditflow in: {cause}. {outcome}. "
            f"Check the url, and the password in the variable {database.password_variable}{unset}."
        )
    if lost:
        raise InputError(
            f"The connection to the database was lost: {cause}. {outcome}. Run the command again."
        )
    raise InputError(
        f"The database refused: {cause}. {outcome}. Check [{section}], and the user's rights."
    )
