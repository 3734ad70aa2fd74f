"""precedence lab"""

import os
import re
import sys
from dataclasses import replace
from pathlib import Path
from typing import Annotated

import typer

from precedence.exchange.base.errors import UserError

MAX_PROCESSES = 1024


def command(
    file: Annotated[Path | None, typer.Argument(help="The study.", show_default="the shipped study")] = None,
    seeds: Annotated[int | None, typer.Option(metavar="N", help="In place of the study's number.")] = None,
    processes: Annotated[
        int | None, typer.Option(metavar="N", help="Runs at a time.", show_default="every core")
    ] = None,
    csv: Annotated[Path | None, typer.Option(metavar="FILE", help="Write the figures as CSV.")] = None,
    html: Annotated[Path | None, typer.Option(metavar="FILE", help="Write one page, with plots.")] = None,
    plots: Annotated[Path | None, typer.Option(metavar="FOLDER", help="Write each plot as SVG.")] = None,
    show: Annotated[bool, typer.Option("--show", help="Print the study, to start one from, and run nothing.")] = False,
) -> None:
    """Run one order flow under several sets of market rules, and compare the markets that result."""
    from rich.console import Console
    from rich.progress import track

    from precedence.exchange.base.text_files import read_text
    from precedence.lab.findings import summarise
    from precedence.lab.page import as_html
    from precedence.lab.plots import plot
    from precedence.lab.runs import cores, run_all
    from precedence.lab.study import MAX_SEEDS, SHIPPED, load_study
    from precedence.lab.tables import as_csv, as_text

    file = file or SHIPPED
    text = read_text(file)
    if show:
        print(text, end="")
        return
    _check_range("--seeds", seeds, MAX_SEEDS)
    _check_range("--processes", processes, MAX_PROCESSES)
    study = load_study(file)
    study = replace(study, seeds=seeds or study.seeds)
    if study.seeds > 1 and not study.has_traders:
        raise UserError("a recording alone gives the same run with every seed: add a [[trader]], or ask for one seed")
    _check_outputs([file, *([study.feed.source.path] if study.feed else [])], [csv, html], plots)
    runs = run_all(study, processes or cores())
    total, console = study.seeds * len(study.venues), Console(stderr=True)
    findings = summarise(
        study, track(runs, f"{total:,} runs", total, console=console, transient=True, disable=not sys.stderr.isatty())
    )
    print(as_text(findings))
    if csv is not None:
        # Without the mark, Excel reads UTF-8 as a legacy code page.
        _write(csv, as_csv(findings), "utf-8-sig")
    if html is not None:
        _write(html, as_html(findings, text))
    if plots is not None:
        for section, rows in findings.sections.items():
            _write(plots / f"{re.sub('[^a-z]+', '-', section.title.lower())}.svg", plot(section, rows, findings.rules))


def _check_range(option: str, number: int | None, limit: int) -> None:
    if number is not None and not 1 <= number <= limit:
        raise UserError(f"{option} is 1 to {limit:,}")


def _check_outputs(inputs: list[Path], files: list[Path | None], folder: Path | None) -> None:
    """Before the runs, so that a slip does not cost their time."""
    taken = {path.resolve() for path in inputs}
    for path in filter(None, files):
        if path.resolve() in taken:
            raise UserError(f"{path} is already an input or an output of this study: choose another name")
        if path.is_dir() or not os.access(path if path.exists() else path.parent, os.W_OK):
            raise UserError(f"cannot write {path}: name a file, in a folder that exists and may be written")
        taken.add(path.resolve())
    try:
        if folder is not None:
            folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise UserError(f"cannot make the folder {folder}: {error.strerror}") from None


def _write(path: Path, text: str, encoding: str = "utf-8") -> None:
    try:
        path.write_text(text, encoding)
    except OSError as error:
        raise UserError(f"cannot write {path}: {error.strerror}") from None
    print(f"Wrote {path}", file=sys.stderr)
