"""Compiles the order path with mypyc. Without a C compiler the same source is installed as it is."""

import os
import shlex
import shutil
import subprocess
import sys
import sysconfig
import tempfile
from pathlib import Path

from setuptools import setup

# Every module under these folders is compiled, except those below.
COMPILED = ["exchange", "gateway/fix"]
NOT_COMPILED = [
    # A module that defines msgspec structs cannot be.
    "exchange/messages/*",
    "exchange/book/order_terms",
    "exchange/state/records",
    # These are off the order path, and would only lengthen the build.
    "exchange/config/*",
    "exchange/face",
    "exchange/base/addresses",
    "exchange/base/codes",
    "exchange/base/errors",
    "exchange/base/numbers",
    "exchange/base/text_files",
    "exchange/base/thirty_seconds",
    "exchange/base/worker",
    "exchange/journal/disk",
    "exchange/journal/files",
    "exchange/journal/lock",
    "exchange/journal/reader",
    "exchange/journal/recovery",
    "exchange/journal/snapshot",
    "exchange/journal/snapshotter",
    "exchange/journal/paging",
    "exchange/recovery/offline",
    "exchange/admin/*",
    "exchange/rules/custom_steps",
    "exchange/state/kinds",
    "gateway/fix/acceptor",
    "gateway/fix/app/*",
    "gateway/fix/codec/rejects",
    "gateway/fix/dictionary/export",
    "gateway/fix/dictionary/source",
]
# The exceptions to those.
COMPILED_ANYWAY = [
    "exchange/messages/order_request",
    "gateway/fix/app/order_entry",
    "gateway/fix/app/reports",
    "gateway/fix/app/vocabulary",
    "clearing/money/balances",
    "clearing/posting/engine",
    "clearing/posting/journals",
    "sim/answers",
    "sim/books",
    "sim/engine",
    "sim/order_path",
]


def compiled_paths() -> list[str]:
    root = Path("src/precedence")

    def matching(patterns: list[str]) -> set[Path]:
        return {path for pattern in patterns for path in root.glob(f"{pattern}.py")}

    paths = matching([f"{folder}/**/[a-z]*" for folder in COMPILED]) - matching(NOT_COMPILED)
    return sorted(map(str, paths | matching(COMPILED_ANYWAY)))


COMPILER = shlex.split(os.environ.get("CC") or sysconfig.get_config_var("CC") or "cc")


def can_compile() -> bool:
    return bool(shutil.which(COMPILER[0])) and Path(sysconfig.get_path("include"), "Python.h").exists()


def optional_flags() -> list[str]:
    """mypyc writes one large file. Link-time optimisation lets every core work on it, and inlines just as well.

    Checking its indentation would take as long as compiling it.
    """
    flags = ["-flto=auto", "-fno-plt", "-Wno-misleading-indentation"]
    with tempfile.TemporaryDirectory() as folder:
        probe = [*COMPILER, *flags, "-shared", "-x", "c", os.devnull, "-o", f"{folder}/probe.so"]
        return flags if subprocess.run(probe, capture_output=True).returncode == 0 else []


def extensions() -> list:
    if os.environ.get("PRECEDENCE_COMPILE") == "0" or not can_compile():
        print("precedence: not compiling, so the venue will be many times slower", file=sys.stderr)
        return []
    from mypyc.build import mypycify

    # The build environment has only the libraries that the compiled modules use.
    flags = ["--config-file=", "--ignore-missing-imports", "--follow-imports=silent"]
    modules = mypycify([*flags, *compiled_paths()], opt_level="3", debug_level="0", group_name="precedence.core")
    # The first holds all the code, and the rest only import it.
    extra = optional_flags()
    modules[0].extra_compile_args = [*modules[0].extra_compile_args, *extra]
    modules[0].extra_link_args = [*modules[0].extra_link_args, *extra]
    return modules


# The small modules are built beside the large one.
setup(ext_modules=extensions(), options={"build_ext": {"parallel": 2}})
