"""One run of rundb, complete enough to carry out on another machine."""

import hashlib
import json
import shlex
from dataclasses import dataclass
from functools import cached_property

from .experiment import Settings, flag_words, settings_text

NO_NUMACTL = "none"
# In the value of a text flag, this stands for the run's id.
RUN_PLACEHOLDER = "{run}"
DEFAULT_DURATION_S = 3.0
SPARE_TIME_S = 3600


@dataclass(frozen=True)
class Run:
    sweep: str
    label: str  # the protocol's name, or its variant's
    protocol: str
    settings: Settings  # the swept flags that apply, with "workload" and "numactl"
    variant: Settings
    protocol_flags: list[str]  # which of the settings are the protocol's own
    repeat: int  # from 0
    seed: int
    timeout_s: float | None
    binary: str
    build: str  # the binary's digest
    inputs: dict[str, str]  # the digest of each file that it reads, by path
    is_on_cluster: bool = False

    @cached_property
    def id(self) -> str:
        """The same for the same request, whatever the build, the machine or the flags' order."""
        request = [self.sweep, self.label, self.protocol, self.settings, self.variant, self.repeat]
        return hashlib.sha256(json.dumps(request, sort_keys=True).encode()).hexdigest()[:16]

    @property
    def flags(self) -> Settings:
        flags: Settings = {**self.settings, **self.variant, "seed": self.seed}
        del flags["numactl"]
        return flags

    @property
    def mode(self) -> str:
        return "simulated" if self.is_on_cluster or self.flags.get("simulate") else "measured"

    @property
    def requested_s(self) -> float:
        """The wall time that the flags promise. `--txns` and `--warmup auto` promise none."""
        if self.mode == "simulated":
            return 0
        default = 0 if "txns" in self.flags else DEFAULT_DURATION_S
        parts = self.flags.get("duration", default), self.flags.get("warmup", 0)
        return sum(part for part in parts if not isinstance(part, str))

    @property
    def time_limit_s(self) -> float:
        limit = self.flags.get("warmup-limit", 0)
        longest_warmup_s = 0 if isinstance(limit, str) else limit  # text is a user's own flag
        return self.timeout_s or self.requested_s + longest_warmup_s + SPARE_TIME_S

    def command(self, *, numactl: bool = True) -> list[str]:
        policy = str(self.settings["numactl"])
        words = ["numactl", *shlex.split(policy)] if numactl and policy != NO_NUMACTL else []
        words.append(self.binary)
        for name, value in self.flags.items():
            words += [word.replace(RUN_PLACEHOLDER, self.id) for word in flag_words(name, value)]
        return words

    def __str__(self) -> str:
        shown = {name: value for name, value in self.settings.items() if name != "numactl"}
        return f"{self.label} ({settings_text(shown)})"
