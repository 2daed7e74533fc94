"""Finds the rundb binaries that a command names, and asks each what it takes."""

import json
import os
import subprocess
from collections import defaultdict
from collections.abc import Collection, Iterable
from dataclasses import dataclass, replace
from pathlib import Path

from .binary_folders import PREFIX, search_path
from .errors import UsageError, suggestion
from .files import digest_of
from .text import last_line, say


@dataclass(frozen=True)
class Flag:
    """One entry of `rundb --describe`. `workload` is set only where the scope is "workload"."""
    name: str
    short: str | None
    scope: str
    workload: str | None
    type: str
    default: object
    choices: tuple[str, ...] = ()  # for a number, the words that it also takes
    yields: bool = False  # to a protocol's or a workload's of the same name

    @property
    def place(self) -> tuple[str, str, str | None]:
        return self.name, self.scope, self.workload


@dataclass(frozen=True)
class Binary:
    protocol: str  # its name in tables, which a renamed copy does not give itself
    path: Path
    digest: str
    commit: str
    guarantee: str
    isolation_levels: tuple[str, ...]
    flags: tuple[Flag, ...]
    runs_on_cluster: bool = False
    servers_mean_cluster: bool = True  # False where --servers is a user's own flag

    def flag(self, name: str, workload: str | None) -> Flag | None:
        """The flag, if this binary takes it with that workload."""
        return next((flag for flag in self.flags
                     if flag.name == name and flag.workload in (None, workload)), None)

    def has_workload(self, workload: str) -> bool:
        return any(flag.name == "workload" and workload in flag.choices for flag in self.flags)


def describe(protocol: str, path: Path) -> Binary:
    try:
        answer = subprocess.run([path, "--describe"], stdin=subprocess.DEVNULL, timeout=60,
                                capture_output=True, encoding="utf-8", errors="replace")
    except (OSError, subprocess.TimeoutExpired) as error:
        raise UsageError(f"cannot run {path}: {error}") from None
    try:
        about = json.loads(answer.stdout)
        flags = tuple(Flag(flag["name"], flag["short"], flag["scope"], flag["workload"],
                           flag["type"], flag["default"], tuple(flag.get("choices") or ()),
                           bool(flag.get("yields")))
                      for flag in about["flags"])
        return Binary(protocol, path, digest_of(path), about["commit"], about["guarantee"],
                      tuple(about["isolation_levels"]), flags, bool(about.get("runs_on_cluster")))
    except (ValueError, KeyError, TypeError):
        cause = last_line(answer.stderr) or f"exit code {answer.returncode}"
        raise UsageError(f"{path} --describe gave no description: {cause}") from None


def without_yielded_flags(binaries: Collection[Binary], workloads: Collection[str]) -> list[Binary]:
    """A name that one of the protocols or of those workloads has taken means only their flag."""
    # An older build does not say which of its flags yield, so any binary may speak for it.
    yielding = {flag.place for binary in binaries for flag in binary.flags if flag.yields}
    taken = {flag.name for binary in binaries for flag in binary.flags
             if flag.place not in yielding
             and (flag.scope == "protocol" or flag.workload in workloads)}
    return [replace(binary, servers_mean_cluster="servers" not in taken,
                    flags=tuple(flag for flag in binary.flags
                                if not (flag.place in yielding and flag.name in taken)))
            for binary in binaries]


def is_path(entry: str) -> bool:
    """Of an entry in a list of protocols, which is otherwise a name."""
    return "/" in entry


def names_of(paths: dict[str, Path]) -> dict[str, str]:
    """By entry. A path whose name another binary has too is told apart by its folder."""
    def choices(path: Path) -> list[str]:
        name = path.name.removeprefix(PREFIX)
        folder = path.parent.parent if path.parent.name in ("build", "bin") else path.parent
        return [name, f"{name} ({folder.name})", str(path)]

    def name_of(entry: str) -> str:
        taken = {name for path in paths.values() if path != paths[entry] for name in choices(path)}
        return next(name for name in choices(paths[entry]) if name not in taken)

    return {entry: name_of(entry) if is_path(entry) else entry for entry in paths}


class Binaries:
    """The first folder that has a name wins. `folders` come before the usual ones."""

    def __init__(self, folders: Iterable[str] = ()) -> None:
        self._folders = search_path(folders)
        self._homes = {name: folder for folder in reversed(self._folders) for name in folder.names}

    def protocols(self) -> list[str]:
        """Those that are built, or that can be."""
        return list(dict.fromkeys(name for folder in self._folders for name in folder.names))

    def has(self, entry: str) -> bool:
        return os.path.isfile(self._path(entry)) if is_path(entry) else entry in self._homes

    def expand(self, names: Iterable[str]) -> list[str]:
        """Spells "all" out, and drops duplicates."""
        return list(dict.fromkeys(each for name in names
                                  for each in (self.protocols() if name == "all" else [name])))

    def load(self, entries: Iterable[str]) -> dict[str, Binary]:
        """By entry. Builds first, where a folder does that."""
        entries = list(dict.fromkeys(entries))
        for entry in entries:
            if not self.has(entry):
                raise UsageError(self._why_unknown(entry))
        paths = {entry: self._path(entry) for entry in entries}
        for folder in self._folders:
            own = {folder.binary(name): name for name, home in self._homes.items()
                   if home is folder}
            folder.prepare([own[path] for path in paths.values() if path in own])
        binaries = {entry: describe(name, paths[entry]) for entry, name in names_of(paths).items()}
        if any(path.parent != self._folders[-1].path for path in paths.values()):
            say_origins(binaries.values())
        return binaries

    def _path(self, entry: str) -> Path:
        if not is_path(entry):
            return self._homes[entry].binary(entry)
        # A link keeps its own name.
        path = Path(os.path.expanduser(entry))
        return Path(os.path.realpath(path.parent), path.name)

    def _why_unknown(self, entry: str) -> str:
        if is_path(entry):
            return (f"{entry} is a folder; name a binary in it, or give it to --bin"
                    if os.path.isdir(self._path(entry)) else f"the binary {entry} does not exist")
        known = self.protocols()
        return f"protocol {entry!r} is not one of: {', '.join(known)}" + (
            suggestion(entry.removeprefix(PREFIX), known) or "; --bin adds a folder of binaries")


def say_origins(binaries: Iterable[Binary]) -> None:
    names = defaultdict(list)
    for binary in {binary.path: binary for binary in binaries}.values():
        names[binary.path.parent].append(binary.protocol)
    say("; ".join(f"{', '.join(each)} from {folder}" for folder, each in names.items()))
