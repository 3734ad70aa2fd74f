import subprocess
import sys
from pathlib import Path

import pytest

from tests.failover.drill import Drill
from tests.failover.network import can_partition
from tests.support.services import postgres_programs


@pytest.mark.skipif(not postgres_programs(), reason="needs PostgreSQL")
def test_nothing_is_lost_or_doubled_whichever_part_fails(tmp_path):
    """The short form of `make failover`. It holds nothing to a time, for the machine may be busy."""
    with Drill(tmp_path, orders_per_second=200) as drill:
        drill.set_up()
        drill.freeze_a_follower_and_kill_the_primary()
        drill.freeze_the_primary()
        drill.kill_the_nats_leader()
        drill.restart_postgresql()
        drill.check()


@pytest.mark.skipif(not postgres_programs() or not can_partition(), reason="needs PostgreSQL and network namespaces")
def test_trading_goes_on_while_the_primary_or_a_nats_node_is_cut_off():
    options = ["--only", "cut_off", "--rounds", "1", "--partitions", "0", "--rate", "100", "--untimed"]
    line = [sys.executable, "-m", "tests.failover", *options]
    result = subprocess.run(line, cwd=Path(__file__).parents[2], capture_output=True, text=True)
    assert result.returncode == 0, result.stdout + result.stderr
    assert result.stdout.count("cut off") == 2
