"""Reads the facts in segments' journals, from outside their exchanges."""

from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Final

from precedence.clearing.posting.rows import FACTS_PER_PAGE
from precedence.exchange.config.load import Config
from precedence.exchange.journal.channels import Block, split_records

RUN_FACTS: Final = 8 * FACTS_PER_PAGE


def journal_folders(config: Config, only: str | None = None) -> list[tuple[str, Path]]:
    """Each segment that clears here, with the data folder of its exchange."""
    return [(each.segment, each.data_dir) for each in config.chosen(only)]


def numbered_records(blocks: Iterable[Block], first: int = 1) -> Iterator[tuple[int, bytes]]:
    for block in blocks:
        if block.first + block.count > first:
            skipped = max(first - block.first, 0)
            yield from enumerate(split_records(block.payload)[skipped:], block.first + skipped)
