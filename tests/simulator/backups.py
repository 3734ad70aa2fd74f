"""A backup of a simulated venue, and what must hold when it is restored under a ledger that has gone further."""

from precedence.exchange.journal.channels import FACTS, split_records
from precedence.exchange.journal.files import JournalFiles
from tests.simulator.disk import FaultyDisk
from tests.simulator.trader import require

_UNAWARE_ROUNDS = 12


def journalled_facts(disk):
    blocks = (block for _, _, blocks in JournalFiles(disk).scan(0) for block in blocks)
    return [record for block in blocks if block.channel == FACTS for record in split_records(block.payload)]


class Backup:
    def __init__(self, world):
        self._files = {path: bytes(file.data) for path, file in world.disk.files.items()}
        self._memory = world.remember()

    def restore(self, world):
        """The operator forgets the ledger, and lets trading go on for a while before rebuilding it."""
        disk = FaultyDisk(world.chance, world.tally)
        for path, data in self._files.items():
            disk.create(f"{path}.new").write(0, data)
            disk.files[f"{path}.new"].sync()
            disk.rename(f"{path}.new", path)
        world.start_over(disk, self._memory)
        world.tally["backup restored"] += 1
        with world.clearing.books() as books:
            cleared = books.cleared("")
        if cleared > len(journalled_facts(disk)):
            self._check_refusal(world, cleared)
            world.clearing.lose_ledger()

    def _check_refusal(self, world, cleared):
        world.trade_with_no_faults(_UNAWARE_ROUNDS)
        facts = journalled_facts(world.disk)
        world.tally[f"restored journal {'behind' if len(facts) < cleared else 'past'} the ledger"] += 1
        with world.clearing.books() as books:
            require(books.cleared("") == cleared, "clearing added to a ledger of another history")
        require(world.process.publisher.lag().problem, "the exchange does not know that the ledger is not its own")
        require(world.clearing.breaks(facts), "verify passes a ledger that has vanished trades")
