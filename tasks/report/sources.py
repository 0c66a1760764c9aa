"""Naming the tables that each chart and grid is drawn from, for whoever must check it."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from functools import wraps
from typing import Any, Concatenate, ParamSpec, TypeVar, cast

import polars as pl

from ...schemas.tables import is_published
from ..runtime.handover import Tables
from .blocks import Block, Exhibit, Fold

P = ParamSpec("P")
Drawn = TypeVar("Drawn")


def citing(tables: str, *blocks: Block) -> list[Block]:
    """The blocks, with these tables, parted by spaces, as the source of those that name none."""

    def one(block: Block) -> Block:
        if isinstance(block, Fold):
            return replace(block, blocks=citing(tables, *block.blocks))
        if isinstance(block, Exhibit) and not block.source:
            return replace(block, source=tables.split())
        return block

    return [one(block) for block in blocks]


def cited(
    draw: Callable[Concatenate[Tables, P], Drawn],
) -> Callable[Concatenate[Tables, P], Drawn]:
    """For a function from tables to a block or a list of them: its source is what it reads."""

    @wraps(draw)
    def citing_what_is_read(tables: Tables, /, *args: P.args, **options: P.kwargs) -> Drawn:
        watched = _Watched(tables)
        drawn: Any = draw(watched, *args, **options)
        names = " ".join(filter(is_published, watched.read))
        found = citing(names, *drawn) if isinstance(drawn, list) else citing(names, drawn)[0]
        return cast(Drawn, found)

    return citing_what_is_read


class _Watched(Mapping[str, pl.DataFrame]):
    def __init__(self, tables: Tables) -> None:
        self.tables, self.read = tables, dict[str, None]()

    def __getitem__(self, name: str) -> pl.DataFrame:
        frame, self.read[name] = self.tables[name], None
        return frame

    def __contains__(self, name: object) -> bool:
        return name in self.tables

    def __iter__(self) -> Iterator[str]:
        return iter(self.tables)

    def __len__(self) -> int:
        return len(self.tables)
