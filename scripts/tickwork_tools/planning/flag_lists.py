"""Gives each flag that a user wrote its long name and its typed values."""

import contextlib
import os
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path

from ..binaries import Binary, Flag
from ..errors import UsageError, suggestion
from .experiment import Lists, Value
from .values import are_numbers, items_of, parse_values

# These change what rundb prints, or keep it from running.
RESERVED = ("json", "dry-run", "describe", "help", "version", "schedule", "latencies")
# The flags that name a file to read, and those that name a place to write.
INPUT_FLAGS = ("properties",)
OUTPUT_FLAGS = ("history", "log-dir")
MOST_INPUT_MIB = 1
# From the one that takes the fewest values. The others take any word.
STRICT_TYPES = ("switch", "integer", "number")
OWN_FLAGS_ONLY = "; a sweep takes only the flags of `rundb --help`, and no other tool's"


def is_machine_file(value: Value, folder: Path = Path()) -> bool:
    """Of a value of --sim-machine, which may also be the name of a shipped machine."""
    return bool(value) and os.path.isfile(folder / str(value))


def relative_to(folder: Path, lists: Lists) -> Lists:
    """Takes the paths of input files from `folder`."""
    def located(name: str, written: Value | list[Value]) -> Value | list[Value]:
        if name not in (*INPUT_FLAGS, "P", "sim-machine", "sim_machine"):
            return written
        return [item if name.startswith("sim") and not is_machine_file(item, folder)
                else str((folder / item).resolve()) for item in items_of(written)]

    return {name: located(name, written) for name, written in lists.items()}


def check_input(path: Path) -> None:
    """The plan reads each file whole for its digest, before rundb can refuse it."""
    if os.path.exists(path) and not path.is_file():
        raise UsageError(f"{path} is not a regular file, and every run must read it anew")
    if os.path.isfile(path) and path.stat().st_size > MOST_INPUT_MIB << 20:
        raise UsageError(f"{path} is larger than {MOST_INPUT_MIB} MiB, the limit for properties")


class FlagCatalogue:
    """The flags of all the binaries of one experiment."""

    def __init__(self, binaries: Iterable[Binary], cores: int) -> None:
        binaries = list(binaries)
        self._protocols = ", ".join(binary.protocol for binary in binaries)
        self._cores = cores
        self._flags = {name: flag for binary in binaries for flag in binary.flags
                       for name in (flag.name, flag.short) if name}
        self._declared = [flag for binary in binaries for flag in binary.flags]

    def long_name(self, written: str) -> str:
        name, dot, key = written.partition(".")
        flag = self._flags.get(name.replace("_", "-"))
        if not flag:
            long_names = [known for known in self._flags if len(known) > 1]
            advice = suggestion(name, long_names, "--") or OWN_FLAGS_ONLY
            raise UsageError(f"{'-' if len(name) == 1 else '--'}{name} is not a flag of "
                             f"{self._protocols}{advice}")
        if flag.name in RESERVED and flag.scope == "output":
            raise UsageError(f"--{flag.name} cannot be part of a sweep")
        if dot and flag.type != "text":
            raise UsageError(f"--{flag.name} takes values, and no key such as {key!r}")
        return flag.name + dot + key

    def parse(self, lists: Lists) -> dict[str, list[Value]]:
        parsed: dict[str, list[Value]] = {}
        for written, values in lists.items():
            name = self.long_name(written)
            if name in parsed:
                raise UsageError(f"--{name} is given twice; list its values once, with commas")
            flag_name, _, key = name.partition(".")
            flags = [flag for flag in self._declared if flag.name == flag_name]
            if key and are_numbers(values):
                flags = [replace(flags[0], name=f"{flag_name} {key}", type="number")]
            parsed[name] = self._values(flags, values)
            if name in INPUT_FLAGS:
                for value in parsed[name]:
                    check_input(Path(str(value)))
        return parsed

    def _values(self, flags: list[Flag], written: Value | list[Value]) -> list[Value]:
        """Protocols and workloads may give one name several types. The strictest that fits wins."""
        *stricter, loosest = sorted(flags, key=lambda flag: (*STRICT_TYPES, flag.type).index(
            flag.type))
        for flag in stricter:
            with contextlib.suppress(UsageError):
                return parse_values(flag, written, self._cores)
        return parse_values(loosest, written, self._cores)
