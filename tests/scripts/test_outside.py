"""Binaries from outside the tree. Each is a shipped one behind a script that changes its names."""

import json
import os
import shutil
import subprocess

import pytest
from made_up import rows_of, svg_text
from tickwork_tools import binary_folders
from tickwork_tools.binaries import Binary, Flag
from tickwork_tools.planning.experiment import Experiment, Sweep
from tickwork_tools.planning.flag_lists import FlagCatalogue
from tickwork_tools.planning.plan import make_plan

# By the name that the script shows: the shipped binary's.
PROTOCOL = {"mine": "silo", "patience": "commit-locks", "too.late": "read_changed"}
WORKLOAD = {"bank": "smallbank", "greed": "hot-txn-ratio", "take.all": "amalgamate"}
KIT = """\
list:
\t@for source in *.h; do basename $$source .h; done
%: %.h
\tsh -n $< && { cmp -s $< build/rundb_$@ || install -D $< build/rundb_$@; }
"""
CONTENDED = ("--simulate", "-t8")


def renaming(real, names):
    inward = "".join(f"s/{ours}/{theirs}/g;" for ours, theirs in names.items())
    outward = "".join(f"s/\\b{theirs}\\b/{ours}/g;" for ours, theirs in names.items())
    return (f"#!/bin/bash\nset -o pipefail\nprintf '%s\\0' \"$@\" | sed -z '{inward}' |\n"
            f"  xargs -0 '{real}' | sed '{outward}'\n")


def outside_folder(bench, name, sources):
    """In place of a compiler, its Makefile copies the script NAME.h to build/rundb_NAME."""
    folder = bench.folder / name
    folder.mkdir()
    (bench.folder / "kit.mk").write_text(KIT)
    (folder / "Makefile").write_text("TICKWORK ?= ..\ninclude $(TICKWORK)/kit.mk  # the rules\n")
    for stem, script in sources.items():
        (folder / f"{stem}.h").write_text(script)
    return folder


@pytest.fixture
def mine(bench):
    return outside_folder(bench, "my work", {"mine": renaming(bench.bin / "rundb_silo", PROTOCOL)})


def copy_of(bench, protocol, path):
    (bench.folder / path).parent.mkdir(parents=True, exist_ok=True)
    shutil.copy(bench.bin / f"rundb_{protocol}", bench.folder / path)


def ran(bench):
    return {run["tickwork"]["label"]: os.path.relpath(run["tickwork"]["command"][0], bench.folder)
            for run in bench.runs()}


def test_a_protocols_own_names_reach_the_report_the_comparison_and_explain(bench, mine):
    bench.sweep("--bin", mine, "--protocols", "mine,tictoc", *CONTENDED, "--patience", "wait,abort",
                report=True)
    assert [(row["label"], row["patience"]) for row in bench.summary()] == [
        ("mine", "wait"), ("mine", "abort"), ("tictoc", "")]
    assert ("mine", "too.late") in {(row["label"], row["reason"])
                                    for row in rows_of(bench.out / "aborts.csv")}
    figures = "".join(svg_text(path.read_bytes()) for path in bench.out.glob("figures/*.svg"))
    assert "mine, patience=abort" in figures and "tictoc" in figures and "TicToc" not in figures

    shutil.copytree(bench.out, bench.folder / "again")
    assert ["mine", "abort"] in [line.split()[:2] for line in
                                 bench.run("compare", "out", "again").stdout.splitlines()]
    played = bench.run("explain", "r1(x) w2(x) c2 w1(y) c1", "--bin", mine, "--patience", "abort")
    assert "mine: T1 at c1 aborts (too.late)" in played.stdout and "tictoc" in played.stdout


def test_a_workloads_folder_stands_in_for_the_protocols_that_it_builds(bench):
    bank = outside_folder(bench, "bank", {"tictoc": renaming(bench.bin / "rundb_tictoc", WORKLOAD)})
    sweep = ("--bin", bank, "--workload", "bank", "--greed", "0.5,0.9", *CONTENDED)
    assert "build silo in the workload's folder" in bench.sweep(*sweep, code=2).stderr
    bench.sweep(*sweep, "--protocols", "tictoc")
    assert ran(bench) == {"tictoc": "bank/build/rundb_tictoc"}
    assert [(row["workload"], row["greed"]) for row in bench.summary()] == [("bank", "0.5"),
                                                                            ("bank", "0.9")]
    assert "take.all" in {row["transaction"] for row in rows_of(bench.out / "aborts.csv")}


def test_inside_an_outside_folder_its_binaries_follow_each_edit(bench, mine):
    top, bench.folder = bench.folder, mine / "notes"
    bench.folder.mkdir()
    assert f"mine from {mine / 'build'}" in bench.sweep(*CONTENDED).stderr
    assert sorted(ran(bench)) == ["mine", "silo", "tictoc"]
    assert "3 of 3 runs" in bench.sweep(*CONTENDED).stderr

    with (mine / "mine.h").open("a") as source:
        source.write("# edited\n")
    assert "3 of 3 runs" in bench.sweep(*CONTENDED, "--bin", "../build").stderr
    for entry in ("../build/rundb_mine", "mine"):
        assert "another build of mine" in bench.sweep("--protocols", entry, code=2).stderr

    (mine / "mine.h").write_text("if")
    bench.out = top / "second"
    assert "`make mine` failed" in bench.sweep(code=3).stderr and not bench.out.exists()
    (top / "kit.mk").unlink()
    assert "`make list` failed" in bench.refusal("sweep")


def test_another_owners_makefile_further_up_is_not_run(mine, monkeypatch):
    if os.getuid() != 0:
        pytest.skip("only root can give a file away")
    (mine / "notes").mkdir()
    monkeypatch.chdir(mine / "notes")
    assert binary_folders.enclosing_outside_folder() == mine
    os.chown(mine / "Makefile", 1, 1)
    assert binary_folders.enclosing_outside_folder() is None


def test_the_first_folder_with_a_name_wins(bench):
    for path in ("a/build/rundb_one", "b/rundb_one", "b/rundb_two", "c/rundb_two", "c/rundb_silo"):
        copy_of(bench, "silo", path)
    bench.environment["TICKWORK_BIN"] = f"c:{bench.bin}:"
    bench.sweep("--bin", "a", "--bin=b", *CONTENDED)
    assert ran(bench) == {"one": "a/build/rundb_one", "two": "b/rundb_two", "silo": "c/rundb_silo",
                          "tictoc": "bin/rundb_tictoc"}


def test_two_builds_of_one_protocol_stay_apart_and_resume(bench):
    bench.wrap("tictoc", "")
    copy_of(bench, "tictoc", "old/build/rundb_tictoc")
    bench.add_protocol("tictoc")
    sweep = ("--protocols", "old/build/rundb_tictoc,tictoc,bin/rundb_silo,silo", *CONTENDED)
    bench.sweep(*sweep)
    bench.sweep(*sweep, "--repeat", "2")
    assert [(row["label"], row["protocol"], row["origin"], row["runs"])
            for row in bench.summary()] == [
        ("tictoc (old)", "tictoc", "", "2"), ("tictoc", "tictoc", "", "2"),
        ("silo", "silo", "", "2")]
    copy_of(bench, "tictoc", "old/build/rundb_tictoc")
    assert "another build of tictoc (old)" in bench.sweep(*sweep, code=2).stderr
    assert list(json.loads(bench.run("explain", "r1(x)", *sweep[:2], "--json", "-").stdout)) == [
        "tictoc (old)", "tictoc", "silo"]


def test_a_papers_paths_start_at_its_folder(bench, mine):
    copy_of(bench, "silo", "paper/rundb_old")
    (bench.folder / "paper/p.toml").write_text("""\
protocols = ["./rundb_old", "r/w", "mine", "./rundb_later"]
optional_protocols = ["./rundb_later"]
flags = { simulate = true, rows = 1000, txns = 100 }
variants."r/w".protocol = "../bin/rundb_tictoc"
measures.rate = { label = "Rate", unit = "", value = "throughput" }
sweep = [{ name = "S" }]
[[figure]]
name = "F"
sweep = "S"
plots = ["rate"]
claim = [{ text = "Alike", measure = "rate", of = "mine", over = "old", is = "similar" }]
""")
    plan = bench.run("reproduce", "paper/p.toml", "--bin", mine, "--dry-run").stdout.splitlines()
    assert [line.split()[3] for line in plan[:-1]] == ["old", "r/w", "mine"]
    assert f"{bench.bin}/rundb_tictoc" in plan[1]


@pytest.mark.parametrize("arguments, cause", [
    (("--bin", "typo"), "typo holds no rundb_* binary"),
    (("--protocols", "bin/rundb_typo"), "bin/rundb_typo does not exist"),
    (("--protocols", "bin/"), "give it to --bin"),
    (("--protocols", "rundb_silo"), "did you mean silo?"),
])
def test_a_wrong_place_is_refused(bench, arguments, cause):
    assert cause in bench.refusal("sweep", *arguments)


@pytest.mark.parametrize("step", [1, -1])
def test_one_name_may_have_two_types(step):
    flags = (Flag("mix", None, "workload", "tpcc", "text", "full"),
             Flag("mix", None, "workload", "bank", "integer", 1))[::step]
    catalogue = FlagCatalogue([Binary("p", None, "", "", "", (), flags)], 1)
    assert catalogue.parse({"mix": "1..3"}) == {"mix": [1, 2, 3]}
    assert catalogue.parse({"mix": "np,full"}) == {"mix": ["np", "full"]}


def with_own_flag(bench, name, scope, workload=None):
    """Silo, as if it had declared that flag too. It runs without it."""
    described = json.loads(subprocess.check_output([bench.bin / "rundb_silo", "--describe"]))
    described["flags"].append({"name": name, "short": None, "scope": scope, "workload": workload,
                               "type": "integer", "default": 1})
    return described_as(bench, described, name)


def described_as(bench, described, name="no-flag"):
    (bench.folder / "described").write_text(json.dumps(described))
    path = bench.folder / "rundb_mine"
    path.write_text(f"""#!/bin/bash
[ "$1" != --describe ] || exec cat '{bench.folder}/described'
printf '%s\\0' "$@" | sed -z '/^--{name}$/{{N;d}};/^--{name}=/d' | xargs -0 '{bench.bin}/rundb_silo'
""")
    path.chmod(0o755)
    return str(path)


def plan_with(bench, monkeypatch, mine, flags):
    monkeypatch.setenv("TICKWORK_BIN", str(bench.bin))
    return make_plan(Experiment((Sweep(protocols=(mine, "tictoc")),), flags=flags), 2, "none").runs


@pytest.mark.parametrize("name", ["index", "partitions", "rate", "servers", "replicas",
                                  "latencies"])
def test_a_name_that_we_took_later_stays_a_protocols_own(bench, monkeypatch, name):
    mine = with_own_flag(bench, name, "protocol")
    runs = plan_with(bench, monkeypatch, mine, {name: "2,3"})
    assert sorted((run.label, run.flags.get(name), run.mode) for run in runs) == [
        ("mine", 2, "measured"), ("mine", 3, "measured"), ("tictoc", None, "measured")]
    played = bench.run("explain", "r1(x) c1", "--protocols", f"{mine},tictoc", f"--{name}", "2,3")
    assert f"mine ({name}=3)" in played.stdout and "tictoc (" not in played.stdout


@pytest.mark.parametrize("name, value, mode", [
    ("index", "array", "measured"), ("rate", 1000, "measured"), ("servers", 2, "simulated")])
def test_an_older_build_takes_no_name_from_the_others(bench, monkeypatch, name, value, mode):
    described = json.loads(subprocess.check_output([bench.bin / "rundb_tictoc", "--describe"]))
    for flag in described["flags"]:
        del flag["yields"]
    runs = plan_with(bench, monkeypatch, described_as(bench, described), {name: value})
    assert [(run.flags.get(name), run.mode) for run in runs] == [(value, mode)] * 2


@pytest.mark.parametrize("name", ["partitions", "rate", "servers"])
def test_it_stays_a_workloads_own_in_the_experiments_that_have_it(bench, monkeypatch, name):
    mine = with_own_flag(bench, name, "workload", "smallbank")
    runs = plan_with(bench, monkeypatch, mine, {name: 2, "workload": "smallbank,ycsb"})
    assert [(run.label, run.flags["workload"]) for run in runs if name in run.flags] == [
        ("mine", "smallbank")]
    assert {run.mode for run in runs} == {"measured"}
    assert [run.flags[name] for run in plan_with(bench, monkeypatch, mine, {name: 2})] == [2, 2]
