"""What a user asks for, from the command line or a file, before any binary has been asked."""

from dataclasses import dataclass, field, replace

from ..errors import UsageError, suggestion

Value = bool | int | float | str
Settings = dict[str, Value]
# By flag, as written: a text is still a list with commas or a range, and a list holds single
# values and ranges. `-p key=value` is named "p.key".
Lists = dict[str, Value | list[Value]]


@dataclass(frozen=True)
class Variant:
    """A protocol with fixed flags, under a name of its own. Its flags override all others."""
    label: str
    protocol: str  # a name, or the path of a binary
    flags: Lists = field(default_factory=dict)


@dataclass(frozen=True)
class Sweep:
    """Every combination of the flags' values, for each protocol or variant."""
    name: str = ""
    description: str = ""
    protocols: tuple[str, ...] = ("all",)
    flags: Lists = field(default_factory=dict)
    repeat: int = 1
    numactl: tuple[str, ...] = ()  # one run for each; empty for the default policy
    timeout_s: float | None = None
    x: str | None = None  # the flag on the figures' horizontal axis
    paired: tuple[str, ...] = ()  # flags whose lists advance together
    plots: tuple[str, ...] = ()  # more fields to draw, or formulas of them


@dataclass(frozen=True)
class Experiment:
    """A sweep's flags override `flags`, and `overrides` override both."""
    sweeps: tuple[Sweep, ...] = (Sweep(),)
    title: str = ""
    description: str = ""
    flags: Lists = field(default_factory=dict)
    overrides: Lists = field(default_factory=dict)
    variants: dict[str, Variant] = field(default_factory=dict)
    optional_protocols: tuple[str, ...] = ()  # left out where they do not exist
    bin_folders: tuple[str, ...] = ()  # searched for binaries before the usual ones
    source: str = ""  # the text of its file

    def only(self, names: list[str]) -> "Experiment":
        known = [sweep.name for sweep in self.sweeps]
        for name in names:
            if name not in known:
                raise UsageError(f"no sweep is named {name!r}" + suggestion(name, known))
        return replace(self, sweeps=tuple(sweep for sweep in self.sweeps if sweep.name in names))


def value_text(value: object) -> str:
    """As rundb reads it."""
    if isinstance(value, bool):
        return "true" if value else "false"
    return str(value).removesuffix(".0") if isinstance(value, float) else str(value)


def flag_words(name: str, value: Value) -> list[str]:
    """As on rundb's command line."""
    flag, _, key = name.partition(".")
    if isinstance(value, bool):
        return [f"--{flag}" if value else f"--{flag}=false"]
    return [f"--{flag}", f"{key}={value_text(value)}" if key else value_text(value)]


def settings_text(settings: Settings) -> str:
    return ", ".join(f"{name}={value_text(value)}" for name, value in settings.items())
