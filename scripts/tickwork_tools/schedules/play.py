"""Plays a schedule under each protocol, once for each combination of the flags that it has."""

import itertools
import json
import subprocess
from dataclasses import dataclass

from ..binaries import Binary, without_yielded_flags
from ..errors import EXIT_USAGE, UsageError
from ..planning.experiment import Lists, Settings, flag_words, settings_text
from ..planning.flag_lists import FlagCatalogue
from ..planning.lacks import lack_of
from ..results.record import Json
from ..running import machine
from ..text import last_line, say

TIME_LIMIT_S = 60


class ScheduleError(Exception):
    """rundb's own message, whose later lines point at the step."""


@dataclass(frozen=True)
class Play:
    label: str
    outcome: Json  # as `rundb --schedule --json` gives it; empty if it failed
    error: str = ""


def play_all(schedule: str, binaries: list[Binary], flags: Lists) -> list[Play]:
    binaries = without_yielded_flags(binaries, workloads=())
    lists = FlagCatalogue(binaries, machine.cores()).parse(flags)
    plays, left_out = [], []
    for binary in binaries:
        known = {flag.name for flag in binary.flags}
        if binary.servers_mean_cluster:
            known.add("servers")  # which no binary may ignore
        own = {name: values for name, values in lists.items() if name in known}
        for values in itertools.product(*own.values()):
            settings = dict(zip(own, values))
            if lack := lack_of(binary, settings):
                left_out.append(f"{binary.protocol} {lack}")
                continue
            varied = {name: value for name, value in settings.items() if len(own[name]) > 1}
            label = f"{binary.protocol} ({settings_text(varied)})" if varied else binary.protocol
            plays.append(play(schedule, binary, settings, label))
    if not plays:
        raise UsageError(f"none of the protocols is left: {left_out[0]}")
    for note in dict.fromkeys(left_out):
        say(f"left out: {note}")
    return plays


def play(schedule: str, binary: Binary, settings: Settings, label: str) -> Play:
    flags = [word for name, value in settings.items() for word in flag_words(name, value)]
    try:
        answer = subprocess.run([str(binary.path), "--schedule", schedule, *flags, "--json", "-"],
                                stdin=subprocess.DEVNULL, capture_output=True, encoding="utf-8",
                                errors="replace", timeout=TIME_LIMIT_S)
    except subprocess.TimeoutExpired:
        return Play(label, {}, f"no result after {TIME_LIMIT_S} s")
    if answer.returncode == EXIT_USAGE:
        raise ScheduleError(answer.stderr.rstrip().removeprefix("rundb: "))
    try:
        return Play(label, json.loads(answer.stdout))
    except ValueError:
        return Play(label, {}, last_line(answer.stderr) or f"exit code {answer.returncode}")
