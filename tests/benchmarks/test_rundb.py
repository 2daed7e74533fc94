"""rundb as a script sees it: flags, fields, exit codes and signals."""

import json
import os
import pty
import resource
import signal
import subprocess
from pathlib import Path

import pytest

BIN = Path(os.environ.get("TICKWORK_BIN", Path(__file__).resolve().parents[2] / "build"))
SMALL = ["--rows", "1000", "--txns", "2000"]
CPUS = sorted(os.sched_getaffinity(0))
MIB = 1 << 20


def rundb(*flags, protocol="tictoc", prefix=(), limit=None, **options):
    def set_limit():
        resource.setrlimit(limit[0], (limit[1], limit[1]))

    options.setdefault("stdout", subprocess.PIPE)
    return subprocess.run([*prefix, BIN / f"rundb_{protocol}", *flags], stderr=subprocess.PIPE,
                          text=True, timeout=300, preexec_fn=limit and set_limit, **options)


def result(*flags, **options):
    process = rundb(*flags, "--json", "-", **options)
    assert process.returncode == 0, process.stderr
    return json.loads(process.stdout)


def assert_refused(process, *words, code=2):
    assert (process.returncode, process.stdout or "") == (code, "")
    assert process.stderr.count("\n") == 1, process.stderr
    assert all(word in process.stderr for word in words), process.stderr


def test_the_result_adds_up():
    run = result("--workload", "tpcc", "-t2", "--txns", "20000", "--verify", "--breakdown")
    assert (run["format"], run["protocol"], run["workload"]) == (1, "tictoc", "tpcc")
    assert (run["threads"], run["mode"], run["verified"]) == (2, "measured", True)
    assert run["commits"] + run["rollbacks"] == 20000 and run["rollbacks"] > 0
    assert run["throughput"] == pytest.approx(run["commits"] / run["seconds"])
    assert run["abort_rate"] == pytest.approx(run["aborts"] / (run["aborts"] + 20000))
    assert sum(run["aborts_by_reason"].values()) == run["aborts"]
    types = run["transactions"]
    assert list(types) == ["new_order", "payment", "order_status", "delivery", "stock_level"]
    for count in ("commits", "aborts", "rollbacks"):
        assert sum(counts[count] for counts in types.values()) == run[count]
    for count in ("commits", "aborts", "rollbacks", "seconds"):
        assert sum(interval[count] for interval in run["timeline"]) == pytest.approx(run[count])
    for reason, aborts in run["aborts_by_reason"].items():
        assert sum(counts["aborts_by_reason"][reason] for counts in types.values()) == aborts
        assert run["meanings"]["abort_reasons"][reason]
    assert len(run["timeline"]) >= 20 and "conflicts" not in run
    latencies = [run["latency_us"][name] for name in ("p50", "p95", "p99", "p999", "max")]
    assert latencies == sorted(latencies) and latencies[0] > 0
    assert run["counters"]["orders_delivered"] == 10 * types["delivery"]["commits"]
    assert run["breakdown_seconds"]["index"] > 0
    assert run["peak_rss_bytes"] > 100 * MIB
    assert run["machine"]["allocator"].startswith("jemalloc")
    assert run["memory"]["jemalloc_allocated_bytes"] > 0


def test_every_flag_that_rundb_gained_after_the_first_release_yields_to_a_users():
    released = """
        workload threads duration txns warmup seed isolation backoff backoff-us simulate
        op-delay-us clock-skew-us log-dir verify breakdown prefetch prefetch-next pin
        epoch-us max-memory-mb prefault-mb sim-access-ns sim-word-ns sim-atomic-ns
        sim-install-ns sim-jitter recover print-durable log-epoch-ms log-buffer-mb
        checkpoint-mb schedule json dry-run describe help""".split()
    flags = json.loads(rundb("--describe").stdout)["flags"]
    assert [flag["name"] for flag in flags
            if flag["scope"] not in ("protocol", "workload") and not flag["yields"]] == released


def test_config_has_every_flag_that_describe_lists_for_the_run():
    described = json.loads(rundb("--describe").stdout)
    assert (described["protocol"], described["guarantee"]) == ("tictoc", "serializable")
    assert described["workloads"][0] == "ycsb" and "tpcc" in described["workloads"]
    wanted = {flag["name"].replace("-", "_") for flag in described["flags"]
              if flag["scope"] not in ("output", "log") and flag["workload"] in (None, "ycsb")}
    of_cluster = {flag["name"].replace("-", "_") for flag in described["flags"]
                  if flag["scope"] == "cluster"}
    assert set(result(*SMALL, "--simulate")["config"]) == wanted - of_cluster
    assert set(result(*SMALL, "--servers", "1")["config"]) == wanted
    text = rundb("--help").stdout
    assert all(f"--{flag['name']}" in text for flag in described["flags"])


def test_short_flags_work_joined_or_apart_from_any_folder(tmp_path):
    run = result("-t1", "-z0.9", "-s", "500", "-R4", "-r", "1", "--txns=10", cwd=tmp_path)
    config = run["config"]
    assert [config[name] for name in ("threads", "theta", "rows", "ops", "read_ratio")] == [
        1, 0.9, 500, 4, 1]
    assert run["verified"] is None and run["breakdown_seconds"] is None
    assert result(*SMALL)["threads"] == len(CPUS)


@pytest.mark.parametrize("flags, named", [
    ("--bogus", "--bogus"), ("-x", "-x"), ("stray", "stray"), ("--theta 0,9", "--theta"),
    ("--theta 0.9x", "--theta"), ("-z nan", "--theta"), ("-z2.1", "--theta"),
    ("--threads 0", "--threads"), ("-t -1", "--threads"), ("-t 1.5", "--threads"),
    ("-t1025", "--threads"), ("--rows 99999999999999999999", "--rows"), ("--rows=", "--rows"),
    ("--duration 0", "--duration"), ("--txns", "--txns"), ("--json --verify", "--json"),
    ("--workload tpcd", "--workload"), ("--verify=maybe", "--verify"),
    ("--warehouses 2", "--warehouses"), ("-z0.5 --workload tpcc", "--theta"),
    ("--silo-epoch-ms 5", "--silo-epoch-ms"), ("--isolation read-committed", "--isolation"),
    ("--rows 4 --ops 5", "--ops"), ("--sim-jitter 0", "--simulate"),
    ("--recover", "--log-dir"),
    ("--history h.edn", "--history"), ("--workload append --history h.txt", "--history"),
    ("--schedule c1 --threads 2", "--threads"), ("--json /no/such/folder/r.json", "--json"),
    ("--json .", "--json"), ("--workload append --history /no/such/h.edn", "--history"),
    ("--workload append --history same.json --json ./same.json", "--history"),
    ("--theta=" + "1" * 100000, "--theta"),
], ids=lambda text: text[:40])
def test_bad_usage_gets_one_line_that_names_it(flags, named, tmp_path):
    assert_refused(rundb(*flags.split(), cwd=tmp_path), named)
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("flags, limit, source", [
    (["--rows", "2000000000", "--row-bytes", "1000000"], None, "memory"),
    (["--workload", "tpcc", "-n8", "--max-memory-mb", "500"], None, "--max-memory-mb"),
    (["--rows", "10000000"], (resource.RLIMIT_AS, 1000 * MIB), "ulimit -v"),
    (["--rows", "10000000"], (resource.RLIMIT_DATA, 1000 * MIB), "ulimit -d"),
])
def test_a_database_that_cannot_fit_is_refused_with_the_estimate(flags, limit, source):
    assert_refused(rundb(*flags, limit=limit), "needs about", "iB", source)


@pytest.mark.parametrize("flags, limit", [
    (["--max-memory-mb", "250"], None),
    (["--max-memory-mb", "250", "--simulate"], None),
    ([], (resource.RLIMIT_AS, 500 * MIB)),
])
def test_memory_that_runs_out_ends_the_run_and_keeps_an_earlier_result(flags, limit, tmp_path):
    earlier = tmp_path / "result.json"
    earlier.write_text("earlier")
    process = rundb("--workload", "tpcc", "-t1", "--duration", "250", "--json", earlier, *flags,
                    limit=limit, prefix=["taskset", "-c", str(CPUS[0])])
    assert_refused(process, "out of memory", code=3)
    assert earlier.read_text() == "earlier"


def test_prefaulted_memory_is_resident_and_counts_against_the_limit():
    plain = result(*SMALL, "-t2")["peak_rss_bytes"]
    touched = result(*SMALL, "-t2", "--prefault-mb", "50", "--verify")["peak_rss_bytes"]
    assert touched - plain > 90 * MIB
    assert_refused(rundb(*SMALL, "-t2", "--prefault-mb", "100", "--max-memory-mb", "200"),
                   "does not fit in memory")
    assert_refused(rundb("--simulate", "--prefault-mb", "1"), "--prefault-mb", "--simulate")


@pytest.mark.parametrize("ops", ["2", "33", "100"])
def test_hints_change_no_count_and_skip_no_operation(ops):
    def counts(*flags):
        run = result(*SMALL, "-t1", "-r0.5", "--ops", ops, "--verify", *flags)
        return run["verified"], run["commits"], run["counters"]

    assert counts() == counts("--prefetch-next", "off") == counts("--prefetch", "off")


@pytest.mark.parametrize("mode", [["-t1"], ["--simulate", "--sim-machine", "flat", "-t8"],
                                  ["--servers", "3", "-t6"]])
def test_every_index_gives_the_same_run(mode):
    def counts(index):
        run = result(*SMALL, *mode, "-r0.5", "--verify", "--index", index)
        assert (run["config"]["index"], run["verified"]) == (index, True)
        return run["commits"], run["aborts"], run["counters"]

    assert counts("hash") == counts("array") == counts("btree")


def test_scans_choose_the_tree_and_refuse_another_index():
    scans = ["-p", "recordcount=100", "-p", "scanproportion=1", "--txns", "100"]
    assert result(*scans)["config"]["index"] == "btree"
    assert result(*scans, "--index", "btree")["counters"]["rows_scanned"] > 0
    for index in ("hash", "array"):
        assert_refused(rundb(*scans, "--index", index), "scanproportion", "--index btree")
    assert_refused(rundb("--workload", "tpcc", "--index", "array"), "--index does not apply")


def test_a_result_file_replaces_a_longer_one_and_the_summary_is_printed_too(tmp_path):
    path = tmp_path / "result.json"
    path.write_text("x" * 100000)
    assert "commits/s" in rundb(*SMALL, "--json", path).stdout
    assert json.loads(path.read_text())["commits"] == 2000


def test_a_full_disk_fails_the_run():
    with open("/dev/full", "w") as full:
        assert_refused(rundb(*SMALL, stdout=full), "cannot write", code=3)


@pytest.mark.parametrize("workload", ["--rows 100 --theta 0.99", "--workload tpcc"])
def test_none_fails_verification_on_two_threads(workload):
    process = rundb(*workload.split(), "-t2", "--duration", "0.5", "--verify", "--json", "-",
                    protocol="none")
    assert process.returncode == 1
    assert json.loads(process.stdout)["verified"] is False
    assert all(word in process.stderr for word in ("of worker", "key", "expected", "saw"))


def test_ctrl_c_prints_the_result_so_far_after_a_progress_line():
    terminal, its_stderr = pty.openpty()
    process = subprocess.Popen([BIN / "rundb_tictoc", "--rows", "1000", "--duration", "1000",
                                "--json", "-"], stdout=subprocess.PIPE, stderr=its_stderr)
    os.close(its_stderr)
    shown = b""
    while shown.count(b"transactions") < 2:
        shown += os.read(terminal, 1000)
    process.send_signal(signal.SIGINT)
    run = json.loads(process.communicate(timeout=60)[0])
    os.close(terminal)
    assert (process.returncode, run["interrupted"]) == (130, True)
    assert run["commits"] > 0 and 0 < run["seconds"] < 1000


def test_it_stays_within_an_inherited_cpu_mask_and_warns_of_too_many_threads():
    prefix = ["taskset", "-c", str(CPUS[-1])]
    assert rundb(*SMALL, prefix=prefix).stderr == ""
    process = rundb(*SMALL, "-t3", "--verify", "--json", "-", prefix=prefix)
    assert json.loads(process.stdout)["machine"]["pin_map"] == [CPUS[-1]] * 3
    assert "warning" in process.stderr and "--simulate" in process.stderr


def test_warnings_and_conflicts_are_in_the_result_and_the_summary():
    flags = ["--simulate", "-t8", "--workload", "tpcc", "--mix", "np", "--txns", "500",
             "--conflicts", "--warmup", "auto", "--backoff-slots", "3"]
    run = result(*flags)
    assert {"few_commits", "ignored_setting"} <= {warning["code"] for warning in run["warnings"]}
    assert run["config"]["warmup"] == "auto" and run["warmup_seconds"] > 0
    assert run["breakdown_seconds"] is None
    assert {"table": "warehouse", "key": "warehouse 1", "kind": "row", "reason": "preemptive",
            "winner": "payment"}.items() <= run["conflicts"][0].items()
    assert sum(line["aborts"] for line in run["conflicts_by_table"]) == run["aborts"]
    assert run["waits"][0]["seconds"] >= run["waits"][-1]["seconds"] > 0
    summary = rundb(*flags).stdout
    assert "WARNING      few_commits: " in summary
    assert "new_order loses to payment on a row of warehouse (warehouse 1)" in summary
    assert_refused(rundb("--warmup", "soon"), "--warmup", "or auto")


def test_it_keeps_an_inherited_memory_policy():
    run = result(*SMALL, "--verify", prefix=["numactl", "--interleave=all"])
    assert run["machine"]["numa_policy"].startswith("interleave") and run["verified"]


def test_a_simulation_is_labelled_and_takes_1024_workers():
    flags = ["--simulate", "-t1024", "--rows", "100000", "-z0.5", "--txns", "4000", "--verify"]
    run = result(*flags)
    assert (run["mode"], run["verified"], run["machine"]["pin_map"]) == ("simulated", True, [])
    process = rundb(*flags)
    assert "virtual second" in process.stdout and "commits/s" not in process.stdout
    assert process.stderr == ""


def test_a_seed_fixes_a_simulation_of_tpcc_however_it_was_loaded():
    def counts(seed, **options):
        run = result("--simulate", "-t8", "--workload", "tpcc", "--txns", "4000", "--epoch-us",
                     "100", "--seed", seed, **options)
        return [run[name] for name in ("seconds", "transactions", "counters")]

    first = counts("1")
    assert counts("1", prefix=["taskset", "-c", str(CPUS[0])]) == first
    assert counts("2") != first


def test_a_schedule_as_json():
    played = result("--schedule", "x=10 y=20; r1(x) r1(q) w1(y=21) i1(z=3) d1(q) s1(a..y) c1 "
                    "r2(x) w3(x=5) c3 w2(x=6) c2 r4(z)")
    assert played["transactions"][0] == {"id": 1, "status": "committed", "ops": [
        {"op": "r", "key": "x", "value": 10}, {"op": "r", "key": "q", "value": None},
        {"op": "w", "key": "y", "value": 21}, {"op": "i", "key": "z", "value": 3, "ok": True},
        {"op": "d", "key": "q", "ok": False},
        {"op": "s", "from": "a", "to": "y", "rows": {"x": 10, "y": 21}}]}
    assert [(txn["status"], txn.get("reason")) for txn in played["transactions"][1:]] == [
        ("aborted", "preemptive"), ("committed", None), ("rolled_back", None)]
    assert played["final"] == {"x": 5, "y": 21, "z": 3}


def test_a_schedule_for_people_and_a_malformed_one():
    text = rundb("--schedule", "r1(x) w2(x) c2 w1(x) c1").stdout
    assert "T1 aborts (preemptive)" in text and "x: wts=1 rts=1" in text
    process = rundb("--schedule", "r1(x) w2(x c2")
    assert process.returncode == 2 and "step 2" in process.stderr and "^" in process.stderr


@pytest.mark.parametrize("name", ["history.json", "history.edn"])
@pytest.mark.parametrize("protocol, exit_code", [("silo", 0), ("none", 1)])
def test_histcheck_reads_the_history_of_a_run(protocol, exit_code, name, tmp_path):
    run = result("--workload", "append", "--simulate", "-t8", "--txns", "2000", "--history",
                 tmp_path / name, protocol=protocol)
    checked = subprocess.run([BIN / "histcheck", tmp_path / name, "--level", "strict-serializable"],
                             capture_output=True, text=True)
    assert checked.returncode == exit_code
    assert f"{run['commits']} ok, {run['aborts'] + run['rollbacks']} fail" in checked.stdout
