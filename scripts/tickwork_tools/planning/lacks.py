"""What a protocol lacks, so that it is left out at that point of a sweep or a schedule."""

import functools
from pathlib import Path

from ..binaries import Binary
from .checks import complaint
from .experiment import Settings, flag_words, value_text

# How rundb says that a protocol, or one of its modes, has no rule for several servers.
ONE_SERVER = "needs --servers 1"


@functools.cache
def takes_one_server(path: Path, words: tuple[str, ...]) -> bool:
    return ONE_SERVER in complaint([str(path), *words, "--servers", "2", "--dry-run"])


def wants_cluster(binary: Binary, wanted: Settings) -> bool:
    return "servers" in wanted and binary.servers_mean_cluster


def lack_of(binary: Binary, wanted: Settings) -> str:
    """To follow the protocol's name. Empty if it has the isolation level and the cluster."""
    level = wanted.get("isolation", binary.isolation_levels[0])
    if level not in binary.isolation_levels:
        return f"has no --isolation {level}, only {', '.join(binary.isolation_levels)}"
    if not wants_cluster(binary, wanted):
        return ""
    if not binary.runs_on_cluster:
        return "does not run on --servers"
    own = tuple(word for name, value in wanted.items()
                if (flag := binary.flag(name, None)) and flag.scope == "protocol"
                for word in flag_words(name, value))
    if value_text(wanted["servers"]) != "1" and takes_one_server(binary.path, own):
        return f"takes only --servers 1{' with ' if own else ''}{' '.join(own)}"
    return ""
