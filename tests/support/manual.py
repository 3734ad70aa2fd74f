"""The manual's pages, and the blocks of code in them."""

import os
import re
import subprocess
import sys
from pathlib import Path
from typing import NamedTuple

from tests.support.venue import PATIENCE_SECONDS

ROOT = Path(__file__).parents[2]
PAGES = ["README.md", *sorted(f"docs/{page.name}" for page in ROOT.glob("docs/*.md"))]
FENCED = re.compile(r"^(?:<!-- ([^\n]*?) -->\n+)? *```(\w*)\n(.*?)^ *```$", re.MULTILINE | re.DOTALL)


class Block(NamedTuple):
    """`note` is the comment before it, which says how it is tested."""

    note: str
    language: str
    code: str


def text_of(page):
    return (ROOT / page).read_text()


def blocks_of(page):
    return [Block(*found) for found in FENCED.findall(text_of(page))]


def block_with(page, words):
    [block] = [block for block in blocks_of(page) if words in block.code]
    return block


def play(blocks, folder, http_port, fix_port, **variables):
    """Runs them as a reader would, in one shell in `folder`, against the venue on these ports. Returns the output."""
    for name in ("examples", "config"):
        (folder / name).unlink(missing_ok=True)
        (folder / name).symlink_to(ROOT / name)
    lines = [f"python - <<'END'\n{code}END\n" if language == "python" else code for _, language, code in blocks]
    script = "".join(lines).replace(":8080", f":{http_port}").replace(":9878", f":{fix_port}")
    # What a page says to install comes with the tests.
    script = re.sub(r"^pip install .*$", "", script, flags=re.MULTILINE)
    path = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
    result = subprocess.run(
        ["bash", "-eo", "pipefail", "-c", script],
        cwd=folder,
        env=os.environ | {"PATH": path, "no_proxy": "127.0.0.1"} | variables,
        stdin=subprocess.DEVNULL,
        capture_output=True,
        text=True,
        timeout=2 * PATIENCE_SECONDS,
    )
    assert result.returncode == 0, result.stdout + result.stderr
    return result.stdout
