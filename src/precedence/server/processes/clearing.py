"""The clearing process."""

import asyncio
import gc
from contextlib import closing

import structlog
import uvloop

from precedence.clearing.ledger.database import Database
from precedence.clearing.posting.journals import journal_folders
from precedence.clearing.service.process import clear
from precedence.exchange.config.load import Config
from precedence.exchange.journal.disk import make_folder
from precedence.server.host.signals import stop_requested

# A transaction's rows are many, short-lived and free of cycles.
_GC_THRESHOLDS = (200_000, 20, 100)


def run_clearing(config: Config) -> None:
    with closing(Database(config.ledger_url, writable=True)) as database:
        if database.file is not None and database.file.parent == config.data_dir:
            make_folder(config.data_dir)
        gc.freeze()
        gc.set_threshold(*_GC_THRESHOLDS)
        uvloop.run(_serve(config, database))


async def _serve(config: Config, database: Database) -> None:
    stopping = stop_requested()
    segments = [segment for segment, _ in journal_folders(config)]
    structlog.get_logger().info("clearing", ledger=database.name)
    tasks = [
        asyncio.create_task(clear(database, config.find_queue, config.comp_id, segments, config.replicas)),
        asyncio.create_task(stopping.wait()),
    ]
    done, _ = await asyncio.wait(tasks, return_when=asyncio.FIRST_COMPLETED)
    for task in done:
        task.result()
