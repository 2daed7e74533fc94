"""rundb on a simulated machine: its flags, its files, and what it reports."""

import os

import pytest
from test_rundb import assert_refused, result, rundb

HOT = ["--simulate", "--rows", "1000", "--txns", "2000", "--warmup", "0"]
FILE = "# two small sockets\nsockets = 2\ncores_per_socket = 3\nsocket_ns = 500.5  # far\n"


def counts(run):
    return [run[name] for name in ("seconds", "commits", "aborts_by_reason", "hot_lines")]


def written(tmp_path, data):
    path = tmp_path / "small.toml"
    path.write_bytes(data if isinstance(data, bytes) else data.encode())
    return path


@pytest.mark.parametrize("protocol", ["tictoc", "wound_wait", "mvto", "hekaton", "maat", "ncc"])
def test_a_seed_fixes_every_count_wherever_memory_is(protocol):
    flags = ["--simulate", "-t6", "--pin", "spread", "--workload", "tpcc", "--txns", "1500",
             "--backoff", "exp"]
    moved = {**os.environ, "MALLOC_CONF": "tcache:false,narenas:1,junk:true", "PAD": "x" * 999}
    first = counts(result(*flags, protocol=protocol))
    assert first == counts(result(*flags, protocol=protocol, env=moved))
    assert first != counts(result(*flags, "--seed", "2", protocol=protocol))


def test_flat_is_the_released_model_and_its_costs_choose_it():
    flags = [*HOT, "-t1", "-r1"]
    named = result(*flags, "--sim-machine", "flat", "--sim-jitter", "0")
    assert named["simulated_machine"] == {"name": "flat"} and named["hot_lines"] == []
    assert counts(result(*flags, "--sim-access-ns", "600", "--sim-jitter", "0")) == counts(named)
    assert named["seconds"] == pytest.approx(2000 * 16 * (600 + 2 * 40) / 1e9, rel=0.01)


@pytest.mark.parametrize("flags", [["--sim-machine", "flat", "--sim-slowdown", "2"],
                                   ["--sim-machine", "xeon-8176", "--sim-word-ns", "5"]])
def test_a_setting_of_the_other_model_is_reported_as_ignored(flags):
    assert any(warning["code"] == "ignored_setting" and flags[2] in warning["text"]
               for warning in result(*HOT, "-t1", *flags)["warnings"])


@pytest.mark.parametrize("name, pin, ends", [
    ("xeon-8176", "compact", [28, 56, 84, 112, 140, 168, 196]),
    ("xeon-8176", "siblings", [56, 112, 168]), ("xeon-8375c", "spread", []),
    ("xeon-8180", "siblings", list(range(56, 1568, 56))),
    ("xeon-e7-4850", "siblings", [20, 40, 60])])
def test_a_shipped_machine_is_named_with_its_sockets(name, pin, ends):
    flags = [*HOT, "-t2", "--sim-machine", name, "--pin", pin]
    machine = result(*flags)["simulated_machine"]
    assert (machine["name"], machine["socket_ends"]) == (name, ends)
    assert f"on machine {name}" in rundb(*flags).stdout


def test_the_default_machine_holds_1024_workers():
    run = result("--simulate", "-t1024", "--rows", "100000", "-z0", "--txns", "3000", "--verify")
    assert (run["commits"], run["verified"]) == (3000, True)
    assert_refused(rundb(*HOT, "-t225", "--sim-machine", "xeon-8176"), "225", "224", "xeon-8176")


def test_crossing_sockets_slows_a_contended_run():
    near, far = (result(*HOT, "-t8", "--pin", pin)["throughput"] for pin in ("compact", "spread"))
    assert near > 1.5 * far


def test_each_kind_of_hint_gains_as_on_threads():
    flags = ["--simulate", "-t1", "--rows", "200000", "--ops", "2", "-z0", "--txns", "2000"]
    none, own, both = (result(*flags, *hints)["throughput"]
                       for hints in (["--prefetch", "off"], ["--prefetch-next", "off"], []))
    assert both > 1.2 * own > 1.2 * 1.2 * none


def test_an_array_saves_the_miss_in_the_index():
    flags = ["--simulate", "-t1", "--rows", "200000", "-z0", "--txns", "500", "--prefetch", "off"]
    tree, hashed, array = (result(*flags, "--index", index)["throughput"]
                           for index in ("btree", "hash", "array"))
    assert array > 1.3 * hashed > 1.3 * tree


def test_hot_lines_name_a_row_or_a_counter():
    row = result("--simulate", "-t16", "--workload", "tpcc", "--mix", "np", "--txns", "2000")
    first = row["hot_lines"][0]
    assert (first["kind"], first["table"]) == ("row", "warehouse") and first["key"] in first["name"]
    assert 0 < first["seconds"] < 16 * row["seconds"] and first["moves"] > row["commits"]
    flags = ["--simulate", "-t64", "--rows", "10000", "-r1", "-z0", "--ops", "1", "--txns", "5000"]
    word = result(*flags, protocol="hekaton")["hot_lines"][0]
    assert (word["kind"], word["table"]) == ("word", None) and "timestamp" in word["name"]
    assert word["name"] in " ".join(rundb(*flags, protocol="hekaton").stdout.split())


def test_a_row_can_cost_more_than_it_takes():
    flags = ["--simulate", "-t4", "--rows", "20000", "--txns", "2000"]
    real = result(*flags, "--row-bytes", "1000")
    charged = result(*flags, "--row-bytes", "8", "--sim-row-bytes", "1000")
    assert charged["throughput"] == pytest.approx(real["throughput"], rel=0.02)
    assert result(*flags, "--row-bytes", "8")["throughput"] > 1.5 * real["throughput"]


@pytest.mark.parametrize("data", [
    FILE, FILE.replace("\n", "\r\n"), "\ufeff" + FILE, FILE.rstrip(), FILE.encode("utf-16"),
    FILE.replace(" = ", "\t=\t").replace("\n", "  \n\n")],
    ids=["clean", "CRLF", "BOM", "no last line end", "UTF-16", "tabs and blank lines"])
def test_a_file_as_people_save_it(tmp_path, data):
    machine = result(*HOT, "-t6", "--sim-machine", written(tmp_path, data))["simulated_machine"]
    default = result(*HOT, "-t1")["simulated_machine"]
    assert machine == default | {"name": "small", "sockets": 2, "cores_per_socket": 3,
                                 "socket_ns": 500.5, "socket_ends": [3]}


@pytest.mark.parametrize("text, words", [
    ("", ["no keys"]), ("socket = 2", ["line 1", "socket", "cores_per_socket"]),
    ("\nsockets = 0", ["line 2", "sockets"]), ("core_ns = fast", ["core_ns", "fast"]),
    ("core_ns = nan", ["core_ns"]), ("sockets = 1\nsockets = 2", ["line 2", "twice"]),
    ("[machine]", ["key = value"]), ('name = "open', ["quote"])])
def test_a_bad_file_is_refused_with_its_line(tmp_path, text, words):
    assert_refused(rundb(*HOT, "--sim-machine", written(tmp_path, text)), "small.toml", *words)


def test_an_unknown_endless_or_misnamed_machine_is_refused(tmp_path):
    assert_refused(rundb(*HOT, "--sim-machine", written(tmp_path, "name = flat")), "name flat")
    assert_refused(rundb(*HOT, "--sim-machine", "xeon"), "xeon-8176", "flat")
    assert_refused(rundb(*HOT, "--sim-machine", "/dev/zero"), "/dev/zero")
