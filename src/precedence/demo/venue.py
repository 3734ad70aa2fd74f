"""Sets the demo up in a temporary folder, runs it, and clears it away."""

import asyncio
import json
import os
import secrets
import signal
from importlib.resources import files
from pathlib import Path
from string import Template
from tempfile import TemporaryDirectory

from precedence.gateway.web import DEMO_LOGINS_VARIABLE
from precedence.server.host.logs import configure_logs
from precedence.server.host.ports import LOOPBACK, reserve_port
from precedence.server.processes.supervisor import Supervisor

# Easy to type. The demo listens only on loopback, and nothing in it is worth anything.
PASSWORD = "demo"
LOGINS = [
    {"name": "ALICE", "password": PASSWORD, "operator": False, "note": "a trader"},
    {"name": "BOB", "password": PASSWORD, "operator": False, "note": "a market maker"},
    {"name": "ADMIN", "password": PASSWORD, "operator": True, "note": "the operator"},
]
_WELCOME = """
Precedence is open, with traders in every market.

  Browser  {url}   press ALICE to trade, or ADMIN to operate the venue
  API      {url}/docs   log in as ALICE or BOB, password {password}
  FIX      {fix}, TargetCompID EXCHANGE, SenderCompID GUEST with no password,
           or ALICE or BOB with Password(554) {password}

Things to try
  Sell priority  In UST10Y press TAKE all: you win a workup. Press VEND, and an acquirer takes your place.
                 When the workup ends, your rebate arrives under Fees and rebates.
  Buy priority   In UST5Y press ACQUIRE when a side turns amber.
  Jump a queue   In BANK join the bid with a swap bid of 0.005, and watch the quantity ahead of you.
  Get quotes     Press RFQ and send a request, or answer someone else's.
  Check it all   precedence verify --config {config}
                 (statement, journal and admin take the same option)

Ctrl-C stops the demo and removes its data.
"""


async def run_demo(http_port: int, fix_port: int) -> None:
    configure_logs("demo")
    # A closed terminal must clear the folder away too.
    asyncio.get_running_loop().add_signal_handler(signal.SIGHUP, signal.raise_signal, signal.SIGTERM)
    http_port = reserve_port(http_port)
    fix_port = reserve_port(fix_port, {http_port})
    http, fix = f"{LOOPBACK}:{http_port}", f"{LOOPBACK}:{fix_port}"
    url, seeded_password = f"http://{http}", secrets.token_hex(16)
    os.environ[DEMO_LOGINS_VARIABLE] = json.dumps(LOGINS)
    template = Template(files(__package__).joinpath("venue.toml").read_text("utf-8"))
    with TemporaryDirectory(prefix="precedence-demo-") as folder:
        config = Path(folder, "venue.toml")
        config.write_text(template.substitute(http=http, fix=fix, people=PASSWORD, seeded=seeded_password), "utf-8")
        async with Supervisor(config) as venue:
            # The supervisor first logs what it started, so that the welcome is last on the screen.
            await asyncio.sleep(0)
            print(_WELCOME.format(url=url, fix=fix, password=PASSWORD, config=config), flush=True)
            await venue.wait()
