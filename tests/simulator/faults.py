"""What may befall a simulation between two rounds. The network, the queue and the disk have more of their own."""

from precedence.exchange.journal.files import ARCHIVE, file_bases, file_path
from precedence.exchange.journal.snapshot import SNAPSHOTS
from precedence.exchange.messages.commands import RewindClock
from tests.simulator.backups import Backup, journalled_facts
from tests.simulator.trader import require
from tests.support.fix import SECOND

MAX_SKEW_NS = 20 * SECOND
_HOUR = 3600 * SECOND


def _any_trader(world):
    return world.chance.choice(list(world.traders.values()))


def kill(world):
    world.tally["kill"] += 1
    world.die(power_cut=False)


def power_cut(world):
    world.die(power_cut=world.durable)


def arm_disk(world, within=20):
    faults = ("death at a disk operation", "death at a disk operation", "full disk", "failed sync")
    world.disk.arm(world.chance.choice(faults), world.chance.randrange(within))


def flip_snapshot(world):
    """Without the journal's start to fall back on, one of the two snapshots must stay sound."""
    names = [name for name in world.disk.names(SNAPSHOTS) if name.endswith(".snapshot")]
    if names and (world.keeps_archive or not world.tally["flipped byte in a snapshot"]):
        world.tally["flipped byte in a snapshot"] += 1
        file = world.disk.files[f"{SNAPSHOTS}/{names[-1]}"]
        file.flip(world.chance.randrange(file.size()))


def delete_archive(world):
    for base in () if world.keeps_archive else file_bases(world.disk, ARCHIVE):
        world.tally["archived file deleted"] += 1
        world.deleted[path] = world.disk.files.pop(path := file_path(base, ARCHIVE))


def step_clock(world):
    before, world.skew_ns = world.skew_ns, world.chance.randint(-MAX_SKEW_NS, MAX_SKEW_NS)
    if world.skew_ns < before and world.chance.random() < 0.3:
        world.issue(RewindClock("operator"))
    world.tally["clock set back" if world.skew_ns < before else "clock set forward"] += 1


def leap_clock(world):
    """It stays wrong until the next leap, through any restarts."""
    hours = 0 if world.leap_ns and world.chance.random() < 0.7 else world.chance.choice((1, 24, 365 * 24, -24))
    world.leap_ns = hours * _HOUR
    world.tally["clock leap held back" if world.venue_clock.held_step_ns() else "clock leap undone"] += 1


def pause_machine(world):
    """Its uptime stands still meanwhile, so the right time looks like a step, which an operator confirms."""
    for trader in world.traders.values():
        trader.disconnect()
    # What is still on its way would be rejected for its SendingTime.
    for link in world.links:
        link.drop(at_once=True)
    while world.process.turn(True):
        pass
    pause_ns, world.leap_ns = world.chance.choice((1, 24, 72)) * _HOUR, 0
    world.now_ns += pause_ns
    world.paused_ns += pause_ns
    require(world.venue_clock.held_step_ns() > 0, "a step of the clock was not held back")
    world.venue_clock.confirm()
    world.tally["clock leap confirmed"] += 1


def disconnect(world):
    world.tally["disconnect"] += 1
    _any_trader(world).disconnect()


def garble(world):
    trader = _any_trader(world)
    if trader.logged_on:
        trader.send("35=0")
        trader.link.garble()


def deafen(world):
    _any_trader(world).deaf = True


def stall(world):
    if link := _any_trader(world).link:
        link.stalled = True


def reset(world):
    trader = _any_trader(world)
    trader.plan_reset()
    trader.disconnect()


def ask_again(world):
    if (trader := _any_trader(world)).logged_on and trader.expected > 1:
        trader.ask_for_resend(world.chance.randrange(1, trader.expected))


def kill_clearing(world):
    world.tally["kill of clearing"] += 1
    world.clearing.restart()


def lose_ledger(world):
    if world.keeps_archive:
        world.tally["ledger deleted"] += 1
        world.clearing.lose_ledger()


def damage_ledger(world):
    """`verify` must find it, and the operator then rebuilds the ledger."""
    if world.keeps_archive and (damage := world.clearing.damage_ledger()):
        world.tally["ledger damaged"] += 1
        require(world.clearing.breaks(journalled_facts(world.disk)), "verify passes a damaged ledger:", damage)
        world.clearing.lose_ledger()


def back_up(world):
    """It is restored once the run has been audited."""
    if world.keeps_archive:
        world.backup = Backup(world)


def empty_queue(world):
    world.tally["queue emptied"] += bool(world.clearing.facts.messages)
    world.clearing.facts.messages.clear()


# The chance of each in a round. A seed leaves some of them out, and makes others more likely.
ODDS = {
    kill: 0.008,
    power_cut: 0.012,
    arm_disk: 0.03,
    flip_snapshot: 0.01,
    delete_archive: 0.05,
    step_clock: 0.01,
    leap_clock: 0.015,
    pause_machine: 0.003,
    disconnect: 0.1,
    garble: 0.05,
    deafen: 0.05,
    stall: 0.02,
    reset: 0.01,
    ask_again: 0.02,
    kill_clearing: 0.03,
    lose_ledger: 0.01,
    damage_ledger: 0.008,
    back_up: 0.003,
    empty_queue: 0.02,
}
