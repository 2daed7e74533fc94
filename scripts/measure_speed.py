"""Measures the protocols in shuffled rounds, and writes the table in docs/performance.md.

A PROGRAM is a command that is given one more word: read-only, medium, high or tpcc. It runs that
setting on two threads and prints its commits a second, or prints nothing if it has no such setting.
"""

import argparse
import contextlib
import json
import math
import os
import random
import re
import shlex
import statistics
import subprocess
import sys
from collections import defaultdict
from dataclasses import dataclass
from pathlib import Path

from tickwork_tools import errors
from tickwork_tools.binaries import Binaries
from tickwork_tools.errors import RunError, UsageError
from tickwork_tools.files import read_text, replace_file
from tickwork_tools.running import machine
from tickwork_tools.text import counted, last_line, say

PAGE = Path(__file__).resolve().parents[1] / "docs/performance.md"
TABLE = re.compile(r"^Measured on .*\n\s*\n(?:\|.*\n?)+", re.M)
LONGEST_RUN_S = 600


@dataclass(frozen=True)
class Setting:
    name: str
    heading: str
    flags: str


SETTINGS = (Setting("read-only", "read-only", "--ops 2 -r1 -z0 --duration 1"),
            Setting("medium", "medium", "--ops 16 -r0.9 -z0.8 --duration 1"),
            Setting("high", "high", "--ops 16 -r0.5 -z0.9 --duration 1"),
            Setting("tpcc", "TPC-C", "--workload tpcc -n2 --duration 2"))
COMMON_FLAGS = "-t2 --warmup 0.2"
YCSB = SETTINGS[:3]
# The rows that follow the protocols' own, for those of VARIED.
VARIED = ("tictoc", "silo")
VARIANTS = {"--prefetch-next off": YCSB[:1], "--prefetch off": SETTINGS, "--index btree": YCSB,
            "--index array": YCSB, "--index array --prefetch off": YCSB}


@dataclass(frozen=True)
class Speed:
    commits_a_second: float
    is_steady: bool = True


@dataclass(frozen=True)
class Row:
    label: str
    command: tuple[str, ...]
    is_rundb: bool
    settings: tuple[Setting, ...] = SETTINGS

    def measure(self, setting: Setting) -> Speed | None:
        if self.is_rundb:
            result = json.loads(self._run(*f"{COMMON_FLAGS} {setting.flags} --json -".split()))
            printed, is_steady = str(result["throughput"]), not result["warnings"]
        else:
            printed, is_steady = self._run(setting.name), True
        if not printed:
            return None
        with contextlib.suppress(ValueError):
            if 0 < float(printed) < math.inf:
                return Speed(float(printed), is_steady)
        raise RunError(f"{self.label} printed {printed[:80]!r} for {setting.name}, where its "
                       "commits a second must be a number above 0")

    def _run(self, *arguments: str) -> str:
        command = [*self.command, *arguments]
        try:
            run = subprocess.run(command, stdin=subprocess.DEVNULL, capture_output=True,
                                 encoding="utf-8", errors="replace", timeout=LONGEST_RUN_S)
        except (OSError, subprocess.TimeoutExpired) as error:
            raise RunError(f"cannot run {shlex.join(command)}: {error}") from None
        if run.returncode != 0:
            raise RunError(f"{shlex.join(command)} failed: "
                           f"{last_line(run.stderr) or f'exit code {run.returncode}'}")
        return run.stdout.strip()


Speeds = dict[tuple[Row, Setting], list[Speed]]


def outside_row(text: str) -> Row:
    name, _, program = text.partition("=")
    try:
        command = tuple(shlex.split(program))
    except ValueError as error:
        raise argparse.ArgumentTypeError(f"{text!r}: {error}") from None
    if not name.split() or not command:
        raise argparse.ArgumentTypeError(f"{text!r} is not NAME=PROGRAM")
    return Row(re.sub(r"([\\|`*_<\[&])", r"\\\1", " ".join(name.split())), command, False)


def own_rows(protocols: list[str]) -> list[Row]:
    binaries = Binaries()
    paths = {binary.protocol: str(binary.path)
             for binary in binaries.load(binaries.expand(protocols)).values()}
    rows = [Row(f"`{name}`", (path,), True) for name, path in paths.items()]
    return rows + [Row(f"`{name} {flags}`", (paths[name], *flags.split()), True, settings)
                   for flags, settings in VARIANTS.items() for name in VARIED if name in paths]


def measure(rows: list[Row], rounds: int) -> Speeds:
    """Runs of one setting stay together, so that the machine drifts little between them."""
    speeds: Speeds = defaultdict(list)
    for number in range(1, rounds + 1):
        say(f"round {number} of {rounds}")
        for setting in SETTINGS:
            for row in random.sample(rows, len(rows)):
                if setting in row.settings and (speed := row.measure(setting)):
                    speeds[row, setting].append(speed)
        for row in rows:
            if not any(speeds.get((row, setting)) for setting in SETTINGS):
                raise RunError(f"{row.label} printed nothing for any setting")
    return speeds


def median_of(runs: list[Speed]) -> Speed:
    """Of all of them, since a peer's have no warnings. It is steady if most of them are."""
    return Speed(statistics.median(run.commits_a_second for run in runs),
                 2 * sum(run.is_steady for run in runs) > len(runs))


def cell_of(runs: list[Speed], base: list[Speed]) -> str:
    if not runs:
        return ""
    speed = median_of(runs)
    text = f"{speed.commits_a_second / 1000:,.0f}{'' if speed.is_steady else '†'}"
    if not base or base is runs:
        return text
    ratio = speed.commits_a_second / median_of(base).commits_a_second
    return f"{text} ({ratio:.{3 if ratio < 0.15 else 2}f})"


def processor() -> str:
    """A virtual machine's name for it often leaves the generation out."""
    family, model = (machine.proc_field("cpuinfo", name) for name in ("cpu family", "model"))
    return machine.hardware() + (f" (CPU family {family}, model {model})" if family else "")


def spread_of(speeds: Speeds) -> str:
    shares = sorted(run.commits_a_second / median_of(runs).commits_a_second
                    for runs in speeds.values() for run in runs)
    tail = len(shares) // 20
    return (f" Nine runs in ten were {shares[tail]:.2f} to {shares[-1 - tail]:.2f} times their "
            "cell's median.")


def table_of(rows: list[Row], speeds: Speeds, rounds: int) -> str:
    """The first row is the base of the ratios."""
    lines = [f"Measured on {processor()}, in {counted(rounds, 'round')}. Ratios are to "
             f"{rows[0].label}.{spread_of(speeds) if rounds >= 3 else ''}", "",
             f"| | {' | '.join(setting.heading for setting in SETTINGS)} |",
             "|---" * (1 + len(SETTINGS)) + "|"]
    for row in rows:
        cells = (cell_of(speeds[row, setting], speeds[rows[0], setting]) for setting in SETTINGS)
        lines.append(f"| {' | '.join((row.label, *cells))} |".replace("  ", " "))
    return "\n".join(lines) + "\n"


def table_in(page: Path) -> re.Match[str]:
    found = list(TABLE.finditer(read_text(page)))
    if len(found) != 1:
        raise UsageError(f"{page} must have one table after a line that starts with `Measured on`, "
                         f"not {len(found)}")
    if not os.access(page.parent, os.W_OK):
        raise UsageError(f"cannot write to the folder of {page}")
    return found[0]


def main(arguments: list[str]) -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rounds", type=int, default=5, metavar="N", help="default 5")
    parser.add_argument("--protocols", default="all", metavar="A,B", help="default all")
    parser.add_argument("--base", type=outside_row, metavar="NAME=PROGRAM",
                        help="what the ratios are to; default: the protocol none")
    parser.add_argument("--peer", type=outside_row, metavar="NAME=PROGRAM", action="append",
                        default=[], help="one more row; can be repeated")
    parser.add_argument("--page", type=Path, default=PAGE, help="the page that has the table")
    options = parser.parse_args(arguments)
    if options.rounds < 1:
        raise UsageError("--rounds must be at least 1")
    if machine.cores() < 2:
        raise UsageError("the runs need 2 cores, and this process may use only 1")
    old_labels = re.findall(r"^\| ([^|\s].*?) \|", table_in(options.page)[0], re.M)

    rows = own_rows(["none", *options.protocols.split(",")]) + options.peer
    rows = list(dict.fromkeys([options.base or rows[0], *rows]))
    kept = {row.label for row in rows}
    if dropped := [label for label in old_labels if label not in kept]:
        say(f"warning: this run drops these rows from {options.page}: {', '.join(dropped)}")
    table = table_of(rows, measure(rows, options.rounds), options.rounds)
    print(table, end="", flush=True)
    old = table_in(options.page)
    replace_file(options.page, old.string[:old.start()] + table + old.string[old.end():])
    say(f"wrote {options.page}")


if __name__ == "__main__":
    try:
        main(sys.argv[1:])
    except (UsageError, RunError) as error:
        say(str(error))
        sys.exit(errors.EXIT_USAGE if isinstance(error, UsageError) else errors.EXIT_RUN_FAILED)
    except KeyboardInterrupt:
        sys.exit(errors.EXIT_INTERRUPTED)
