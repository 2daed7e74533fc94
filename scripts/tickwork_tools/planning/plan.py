"""Expands an experiment into runs, in the order in which they are to start."""

import itertools
import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace
from pathlib import Path

from ..binaries import Binaries, Binary, without_yielded_flags
from ..errors import UsageError
from ..files import digest_of
from .experiment import Experiment, Settings, Sweep, Value, Variant
from .flag_lists import INPUT_FLAGS, FlagCatalogue, is_machine_file
from .lacks import lack_of, wants_cluster
from .run import Run
from .values import items_of

MOST_RUNS = 100_000


@dataclass
class Plan:
    experiment: Experiment
    binaries: dict[str, Binary]
    default_numactl: str
    runs: list[Run] = field(default_factory=list)
    axes: dict[str, str] = field(default_factory=dict)  # by sweep, where it chose one
    paired: dict[str, list[str]] = field(default_factory=dict)  # by sweep
    notes: list[str] = field(default_factory=list)  # what was left out, and why


def make_plan(experiment: Experiment, cores: int, default_numactl: str) -> Plan:
    """Builds missing binaries. A flag goes only to the protocols and workloads that have it."""
    found = Binaries(experiment.bin_folders)
    absent = [name for name in experiment.optional_protocols if not found.has(name)]
    rivals = [[variant for variant in variants_of(sweep, experiment, found)
               if variant.protocol not in absent] for sweep in experiment.sweeps]
    if not all(rivals):
        raise UsageError(f"a sweep has no protocol left without {', '.join(absent)}")
    loaded = found.load(variant.protocol for each in rivals for variant in each)
    binaries = without_yielded_flags(loaded.values(), workloads_of(experiment, loaded.values()))
    plan = Plan(experiment, {each.protocol: each for each in binaries}, default_numactl)
    if absent:
        plan.notes.append(f"left out, since this build lacks them: {', '.join(absent)}")

    planner = Planner(plan, FlagCatalogue(plan.binaries.values(), cores))
    for sweep, variants in zip(experiment.sweeps, rivals):
        planner.add(sweep, named(variants, experiment, loaded))
    planner.finish()
    return plan


def workloads_of(experiment: Experiment, binaries: Iterable[Binary]) -> set[str]:
    """Those that it names anywhere, and the default."""
    every = (experiment.flags, experiment.overrides, *(sweep.flags for sweep in experiment.sweeps),
             *(variant.flags for variant in experiment.variants.values()))
    return {*(name for lists in every for name in items_of(lists.get("workload", []))),
            *(str(flag.default) for binary in binaries if (flag := binary.flag("workload", None)))}


def variants_of(sweep: Sweep, experiment: Experiment, found: Binaries) -> list[Variant]:
    """The name "all" also stands for every variant that the experiment defines."""
    more = list(experiment.variants) if "all" in sweep.protocols else []
    return [experiment.variants.get(label, Variant(label, label))
            for label in found.expand([*sweep.protocols, *more])]


def named(variants: list[Variant], experiment: Experiment,
          loaded: dict[str, Binary]) -> list[Variant]:
    """Puts each binary's name in place of its path."""
    by_label: dict[str, Variant] = {}
    for variant in variants:
        name = loaded[variant.protocol].protocol
        label = variant.label if variant.label in experiment.variants else name
        renamed = Variant(label, name, variant.flags)
        if by_label.setdefault(label, renamed) != renamed:
            raise UsageError(f"{label!r} names both a variant and a binary; rename the variant")
    return list(by_label.values())


class Planner:
    def __init__(self, plan: Plan, catalogue: FlagCatalogue) -> None:
        self._plan = plan
        self._catalogue = catalogue
        self._shared = catalogue.parse(plan.experiment.flags)
        self._overrides = catalogue.parse(plan.experiment.overrides)
        self._lacks: dict[tuple[str, str], str] = {}  # by sweep and label: why it lost a run

    def add(self, sweep: Sweep, variants: list[Variant]) -> None:
        own = self._catalogue.parse(sweep.flags)
        lists: dict[str, list[Value]] = {**self._shared, **own, **self._overrides}
        lists["numactl"] = list(sweep.numactl or [self._plan.default_numactl])
        paired = [self._catalogue.long_name(name) for name in sweep.paired]
        self._plan.paired[sweep.name] = paired
        choices = choices_of(lists, paired)
        size = math.prod(map(len, choices)) * len(variants) * sweep.repeat
        if len(self._plan.runs) + size > MOST_RUNS:
            raise UsageError(f"the lists make {size:,} combinations; the limit is {MOST_RUNS:,}")

        fixed = {variant.label: self._fixed_flags(variant) for variant in variants}
        runs: dict[str, Run] = {}
        for repeat in range(sweep.repeat):
            # Each repeat starts with another protocol, so that none always runs first.
            turn = repeat % len(variants)
            for parts in itertools.product(*choices):
                point = {name: value for part in parts for name, value in part.items()}
                for variant in variants[turn:] + variants[:turn]:
                    for run in self._run_at(sweep, variant, fixed[variant.label], point, repeat):
                        runs.setdefault(run.id, run)

        labels = {run.label for run in runs.values()}
        for variant in variants:
            # "all" stands for those that can run.
            is_named = variant.label in sweep.protocols or "all" not in sweep.protocols
            if variant.label not in labels and (is_named or not labels):
                raise UsageError(self._lacks[sweep.name, variant.label])
        for level in lists.get("isolation", []):
            if not any(run.flags["isolation"] == level for run in runs.values()):
                raise UsageError(f"--isolation {level} applies to none of the protocols")
        refuse_unused(own, list(runs.values()))
        if sweep.x:
            axis = sweep.x if sweep.x == "numactl" else self._catalogue.long_name(sweep.x)
            if axis not in lists:
                raise UsageError(f"x is {sweep.x!r}, but the sweep gives that flag no values")
            self._plan.axes[sweep.name] = axis
        self._plan.runs += runs.values()

    def finish(self) -> None:
        refuse_unused({**self._shared, **self._overrides}, self._plan.runs)
        for label, variant in self._plan.experiment.variants.items():
            if runs := [run for run in self._plan.runs if run.label == label]:
                refuse_unused(self._catalogue.parse(variant.flags), runs)
        self._plan.runs.sort(key=lambda run: (run.mode == "simulated", run.repeat))
        self._plan.notes = list(dict.fromkeys(self._plan.notes))

    def _fixed_flags(self, variant: Variant) -> Settings:
        lists = self._catalogue.parse(variant.flags)
        for name, values in lists.items():
            if len(values) > 1:
                raise UsageError(f"variant {variant.label!r} must give --{name} a single value")
        return {name: values[0] for name, values in lists.items()}

    def _refuse_outside_workload(self, lacking: Binary, workload: str) -> None:
        """A name that no binary has is left for rundb to refuse."""
        for other in self._plan.binaries.values():
            if other.has_workload(workload):
                raise UsageError(f"{other.path} has the workload {workload}, but {lacking.path} "
                                 f"has not; build {lacking.protocol} in the workload's folder, or "
                                 "leave it out of --protocols")

    def _run_at(self, sweep: Sweep, variant: Variant, fixed: Settings, point: Settings,
                repeat: int) -> Iterator[Run]:
        """Yields nothing where the protocol lacks the isolation level, or the cluster."""
        binary = self._plan.binaries[variant.protocol]
        defaults = {flag.name: flag.default for flag in binary.flags}
        wanted = {**point, **fixed}
        workload = str(wanted.get("workload", defaults["workload"]))
        if not binary.has_workload(workload):
            self._refuse_outside_workload(binary, workload)
        if lack := lack_of(binary, wanted):
            self._plan.notes.append(f"left out: {variant.label} {lack}")
            self._lacks[sweep.name, variant.label] = f"{variant.label} {lack}"
            return
        for name in fixed:
            if name.partition(".")[0] not in defaults:
                raise UsageError(f"variant {variant.label!r}: {binary.protocol} has no --{name}")

        is_on_cluster = wants_cluster(binary, wanted)
        in_force = {"simulation": is_on_cluster or bool(wanted.get("simulate")),
                    "cluster": is_on_cluster, "log": bool(wanted.get("log-dir"))}
        scopes = {name: flag.scope for name in wanted
                  if (flag := binary.flag(name.partition(".")[0], workload))
                  and in_force.get(flag.scope, True)}
        settings: Settings = {"workload": workload, **{
            name: value for name, value in point.items()
            if name == "numactl" or (name in scopes and name not in fixed)}}
        run = Run(
            sweep=sweep.name, label=variant.label, protocol=binary.protocol, settings=settings,
            variant={name: value for name, value in fixed.items() if name in scopes},
            protocol_flags=[name for name in settings if scopes.get(name) == "protocol"],
            repeat=repeat, seed=int(wanted.get("seed", str(defaults["seed"]))) + repeat,
            timeout_s=sweep.timeout_s, binary=str(binary.path), build=binary.digest, inputs={},
            is_on_cluster=is_on_cluster)
        paths = [str(run.flags[name]) for name in INPUT_FLAGS if name in run.flags]
        if is_machine_file(machine := run.flags.get("sim-machine", "")):
            paths.append(str(machine))
        yield replace(run, inputs={path: digest_of(Path(path)) for path in paths})


def choices_of(lists: dict[str, list[Value]], paired: list[str]) -> list[list[Settings]]:
    """A point takes one entry from each. Paired flags share theirs."""
    if paired and (len({len(lists.get(name, [])) for name in paired}) > 1
                   or paired[0] not in lists):
        raise UsageError(f"the paired flags {', '.join(paired)} need lists of one length, "
                         "each without a repeated value")
    bundles = [paired if name in paired else [name]
               for name in lists if name not in paired or name == paired[0]]
    return [[dict(zip(names, values)) for values in zip(*(lists[name] for name in names))]
            for names in bundles]


def refuse_unused(lists: dict[str, list[Value]], runs: list[Run]) -> None:
    for name in lists:
        if not any(name in run.flags for run in runs):
            protocols = ", ".join(dict.fromkeys(run.protocol for run in runs))
            workloads = ", ".join(dict.fromkeys(str(run.flags["workload"]) for run in runs))
            modes = " and ".join(dict.fromkeys(run.mode for run in runs))
            raise UsageError(f"--{name} applies to none of the runs: {protocols} on {workloads}, "
                             f"{modes}")
