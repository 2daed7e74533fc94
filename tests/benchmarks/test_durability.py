"""rundb with a log on a real disk, killed for real."""

import json
import os
import random
import resource
import shutil
import subprocess
import time
from pathlib import Path

import pytest

HERE = Path(__file__).resolve().parent
BIN = Path(os.environ.get("TICKWORK_BIN", HERE.parents[1] / "build"))
TPCC = ["--workload", "tpcc", "-t2"]
YCSB = ["--rows", "200", "--row-bytes", "20", "--ops", "4", "-r0", "-t2"]
SMALLBANK = ["--workload", "smallbank", "--rows", "50", "-t2"]


def command(folder, *flags, protocol="tictoc"):
    return [BIN / f"rundb_{protocol}", "--log-dir", folder, "--json", "-", *flags]


def rundb(folder, *flags, protocol="tictoc", **options):
    return subprocess.run(command(folder, *flags, protocol=protocol), capture_output=True,
                          text=True, timeout=600, **options)


def result(folder, *flags, **options):
    process = rundb(folder, *flags, **options)
    assert process.returncode == 0, process.stderr
    return json.loads(process.stdout)


def acknowledged(stderr):
    return max([int(line.split()[1]) for line in stderr.splitlines()
                if line.startswith("durable ")], default=0)


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


def checkpoints(folder):
    """It changes for good as soon as a checkpoint starts, even over one that a kill left behind."""
    try:
        return {path.name: path.stat().st_mtime_ns for path in folder.glob("checkpoint-*")}
    except FileNotFoundError:
        return None


def wait_for(process, condition):
    while not condition():
        assert process.poll() is None, process.stderr.read()
        time.sleep(0.001)


def test_every_acknowledged_commit_survives_sigkill(tmp_path):
    """One folder lives through kills while running, checkpointing and recovering."""
    moments = random.Random(7)
    durable = result(tmp_path, *TPCC, "--txns", "1000")["log"]["durable_commits"]
    kills = [("running", "tictoc"), ("checkpoint", "silo"), ("recovery", "mvto"),
             ("first checkpoint", "no_wait"), ("running", "mvto"), ("running", "silo")]
    for moment, protocol in kills:
        before = checkpoints(tmp_path)
        often = ["--checkpoint-mb", "2"] if moment == "checkpoint" else []
        process = subprocess.Popen(
            command(tmp_path, *TPCC, "--recover", "--print-durable", "--duration", "20",
                    "--log-buffer-mb", "1", *often, protocol=protocol),
            stderr=subprocess.PIPE, text=True)
        seen = ""
        if moment == "recovery":
            status = Path(f"/proc/{process.pid}/statm")
            wait_for(process, lambda: int(status.read_text().split()[1]) > 10000)
        elif moment == "first checkpoint":
            wait_for(process, lambda: checkpoints(tmp_path) != before)
        else:
            while acknowledged(seen) <= durable:
                assert process.poll() is None, seen
                seen += process.stderr.readline()
            if moment == "checkpoint":
                before = checkpoints(tmp_path)
                wait_for(process, lambda: checkpoints(tmp_path) != before)
        time.sleep(moments.uniform(0, 0.04))
        process.kill()
        promised = max(durable, acknowledged(seen + process.stderr.read()))
        process.wait()

        checked = result(tmp_path, *TPCC, "--recover", "--txns", "0", "--verify")
        assert checked["verified"] and checked["recovered_commits"] >= promised, moment
        durable = checked["recovered_commits"]

    # HISTORY has no key of its own, and the new run's rows must not meet the old ones.
    carried_on = result(tmp_path, *TPCC, "--recover", "--txns", "2000", "--verify")
    assert carried_on["verified"] and carried_on["transactions"]["payment"]["rollbacks"] == 0


def test_a_run_reports_its_log_and_the_next_carries_on_under_another_protocol(tmp_path):
    folder = tmp_path / "new" / "log"
    process = rundb(folder, *YCSB, "--txns", "3000", "--print-durable")
    first = json.loads(process.stdout)
    assert acknowledged(process.stderr) == first["log"]["durable_commits"] == 3000
    assert first["recovered_commits"] is None and first["log"]["bytes"] > 3000 * 4 * 20
    latency = first["log"]["durable_latency_us"]
    assert 0 < latency["p50"] <= latency["max"]

    second = result(folder, *YCSB, "--txns", "500", "--recover", "--verify", protocol="no_wait")
    assert (second["recovered_commits"], second["log"]["durable_commits"]) == (3000, 3500)
    assert second["verified"]


@pytest.mark.parametrize("workload", ["append", "smallbank", "f1", "tao", "hotset"])
def test_every_workload_carries_on(workload, tmp_path):
    flags = ["--workload", workload, "--rows", "1000", "--txns", "2000", "--verify"]
    durable = result(tmp_path, *flags)["log"]["durable_commits"]
    again = result(tmp_path, *flags, "--recover")
    assert again["verified"] and again["recovered_commits"] == durable > 0


def test_an_array_and_a_hash_table_carry_on_each_others_log(tmp_path):
    flags = ["-t2", "--txns", "500", "--verify", "-p", "recordcount=300", "-p", "fieldlength=4",
             "-p", "insertproportion=0.2", "-p", "deleteproportion=0.2"]
    durable = result(tmp_path, *flags, "--index", "array")["log"]["durable_commits"]
    for index, protocol in (("array", "mvto"), ("hash", "silo"), ("array", "tictoc")):
        run = result(tmp_path, *flags, "--recover", "--index", index, protocol=protocol)
        assert run["verified"] and run["recovered_commits"] == durable > 0
        durable = run["log"]["durable_commits"]


def test_a_log_of_format_1_opens_and_a_torn_tail_is_reported(tmp_path):
    folder = shutil.copytree(HERE / "log-format-1", tmp_path / "log")
    with open(folder / "log-2-0", "ab") as log:
        log.write(b"\x01" * 7)
    before = contents(folder)
    process = rundb(folder, *YCSB, "--recover", "--txns", "0", "--verify")
    checked = json.loads(process.stdout)
    assert (checked["recovered_commits"], checked["verified"]) == (60, True)
    assert checked["log"]["dropped_bytes"] == 7 and "torn tail" in process.stderr
    assert contents(folder) == before


def test_a_log_of_format_1_carries_on_in_format_2_and_gains_a_ledger(tmp_path):
    folder = shutil.copytree(HERE / "log-format-1", tmp_path / "log")
    first = rundb(folder, *YCSB, "--recover", "--txns", "40", "--verify")
    assert first.returncode == 0 and "the log has no record of" in first.stderr
    gaps = [each["text"] for each in json.loads(first.stdout)["warnings"]
            if each["code"] == "not_verified"]
    assert len(gaps) == 2 and all("the log has no record of" in text for text in gaps)
    assert {data[8] for data in contents(folder).values()} == {2}
    second = rundb(folder, *YCSB, "--recover", "--txns", "0", "--verify")
    assert second.returncode == 0 and "no record" not in second.stderr + second.stdout
    assert json.loads(second.stdout)["recovered_commits"] == 100


def test_a_run_with_deletes_continues_a_log_without_them_but_not_the_reverse(tmp_path):
    """The first release ignored deleteproportion, so its logs have no word of it."""
    folder = shutil.copytree(HERE / "log-format-1", tmp_path / "log")
    deletes = [*YCSB[:4], "-p", "deleteproportion=0.5", "--recover", "--verify"]
    first = result(folder, *deletes, "--txns", "100")
    assert (first["recovered_commits"], first["verified"]) == (60, True)
    assert first["counters"]["rows_erased"] > 0
    assert result(folder, *deletes, "--txns", "0")["verified"]
    refused = rundb(folder, *YCSB, "--recover", "--txns", "0")
    assert refused.returncode == 2 and "erases" in refused.stderr


def test_a_log_of_format_2_opens_with_its_row_types_and_ledger(tmp_path):
    folder = shutil.copytree(HERE / "log-format-2", tmp_path / "log")
    before = contents(folder)
    process = rundb(folder, *SMALLBANK, "--recover", "--txns", "0", "--verify")
    assert process.returncode == 0 and "no record" not in process.stderr
    assert json.loads(process.stdout)["recovered_commits"] == 87
    assert contents(folder) == before


def with_open_files(limit):
    return {"preexec_fn": lambda: resource.setrlimit(resource.RLIMIT_NOFILE, (limit, limit))}


def test_1024_workers_log_under_the_usual_limit_on_open_files(tmp_path):
    flags = ["--rows", "20000", "--row-bytes", "8", "--ops", "1", "-r0", "-z0", "--verify"]
    many = [*flags, "-t1024", "--txns", "3000"]
    failed = rundb(tmp_path, *many, **with_open_files(32))
    assert failed.returncode == 3 and "Too many open files" in failed.stderr
    assert list(contents(tmp_path)) == ["manifest"]

    assert result(tmp_path, *many, **with_open_files(1024))["log"]["durable_commits"] == 3000
    checked = result(tmp_path, *flags, "--recover", "--txns", "0", **with_open_files(1024))
    assert (checked["recovered_commits"], checked["verified"]) == (3000, True)


def test_checkpoint_mb_is_followed_whatever_the_pauses_cost(tmp_path):
    flags = ["--rows", "200", "--row-bytes", "4000", "-r0", "--blind-ratio", "1", "-t1", "--ops",
             "1", "--txns", "5000", "--log-buffer-mb", "1"]
    assert result(tmp_path / "given", *flags, "--checkpoint-mb", "1")["log"]["checkpoints"] >= 3
    assert result(tmp_path / "default", *flags)["log"]["checkpoints"] == 0


def flip_last_byte(path):
    data = path.read_bytes()
    path.write_bytes(data[:-1] + bytes([data[-1] ^ 1]))


@pytest.mark.parametrize("harm, flags, message", [
    (lambda folder: None, YCSB, "--recover"),
    (lambda folder: None, [*TPCC, "--recover"], "another schema"),
    (lambda folder: None, [*YCSB, "--rows", "300", "--recover"], "another schema"),
    (lambda folder: (folder / "log-2-1").unlink(), [*YCSB, "--recover"], "log-2-1' is missing"),
    (lambda folder: (folder / "manifest").unlink(), YCSB, "manifest' is missing"),
    (lambda folder: flip_last_byte(folder / "log-2-0"), [*YCSB, "--recover"], "damaged"),
    (lambda folder: [path.unlink() for path in folder.iterdir()], ["--recover"], "no log"),
    (lambda folder: None, ["--simulate"], "--simulate"),
])
def test_a_refusal_leaves_the_files_untouched(harm, flags, message, tmp_path):
    folder = shutil.copytree(HERE / "log-format-1", tmp_path / "log")
    harm(folder)
    before = contents(folder)
    process = rundb(folder, *flags, "--txns", "10")
    assert process.returncode == 2 and process.stderr.count("\n") == 1
    assert message in process.stderr
    assert contents(folder) == before


def test_a_folder_in_use_is_refused(tmp_path):
    with subprocess.Popen(command(tmp_path, *YCSB, "--duration", "500", "--print-durable"),
                          stderr=subprocess.PIPE) as first:
        first.stderr.readline()
        second = rundb(tmp_path, *YCSB, "--recover")
        first.kill()
    assert second.returncode == 2 and "in use" in second.stderr


def test_a_failed_write_stops_the_run_and_loses_nothing_acknowledged(tmp_path):
    limit = 8 << 20
    process = rundb(tmp_path, *YCSB, "--duration", "500", "--print-durable", "--log-buffer-mb", "1",
                    preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (limit, limit)))
    assert (process.returncode, process.stdout) == (3, "")
    assert "cannot write" in process.stderr.splitlines()[-1]
    checked = result(tmp_path, *YCSB, "--recover", "--txns", "0", "--verify")
    assert checked["recovered_commits"] == acknowledged(process.stderr) > 0
