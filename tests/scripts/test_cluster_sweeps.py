"""A cluster and an open loop in plans, reports, `validate` and `explain`."""

import pytest
from conftest import BUILT
from made_up import Page, line, panels_of, rows_of, store, svg_text, warned
from tickwork_tools import cli
from tickwork_tools.errors import UsageError
from tickwork_tools.planning.experiment import Experiment, Sweep, Variant
from tickwork_tools.planning.plan import make_plan
from tickwork_tools.report import charts, drawing, figure_sections, page
from tickwork_tools.report.detail_sections import cluster_table
from tickwork_tools.report.markup import Html
from tickwork_tools.results.origins import origin_names
from tickwork_tools.results.parsing import parse_record
from tickwork_tools.schedules.messages import message_lines

SCHEDULE = "r1(x) r1(y) w2(y) c2 c1"


@pytest.fixture(autouse=True)
def binaries(monkeypatch):
    monkeypatch.setenv("TICKWORK_BIN", str(BUILT))


def plan_of(protocols, flags, **variants):
    return make_plan(Experiment((Sweep(protocols=protocols),), flags=flags, variants=variants), 2,
                     "none")


def test_servers_make_a_run_simulated_and_the_clusters_flags_go_only_to_it():
    cluster = Variant("cluster", "silo", {"servers": 2})
    plan = plan_of(("cluster", "silo"), {"rtt-us": 50, "sim-jitter": 0.5}, cluster=cluster)
    assert [(run.label, run.mode, run.flags.get("rtt-us"), run.flags.get("sim-jitter"))
            for run in plan.runs] == [("silo", "measured", None, None),
                                      ("cluster", "simulated", 50, 0.5)]
    with pytest.raises(UsageError, match="--rtt-us applies to none"):
        plan_of(("silo",), {"rtt-us": 50, "simulate": True})


def test_a_protocol_is_left_out_on_servers_that_it_refuses():
    plan = plan_of(("maat", "mvto"), {"servers": "1,2", "writes": "reserved,intents"})
    assert {(run.label, run.flags["servers"], run.flags.get("writes")) for run in plan.runs} == {
        ("maat", 1, None), ("mvto", 1, "reserved"), ("mvto", 1, "intents"), ("mvto", 2, "reserved")}
    assert plan.notes == ["left out: maat takes only --servers 1",
                          "left out: mvto takes only --servers 1 with --writes intents"]


def test_a_protocol_without_any_run_is_refused_unless_only_all_named_it(bench, monkeypatch):
    bench.add_protocol("hekaton")
    monkeypatch.setenv("TICKWORK_BIN", str(bench.bin))
    plan = plan_of(("all",), {"servers": 2})
    assert {run.label for run in plan.runs} == {"silo", "tictoc"}
    assert plan.notes == ["left out: hekaton does not run on --servers"]
    for protocols in (("silo", "hekaton"), ("all", "hekaton")):
        with pytest.raises(UsageError, match="hekaton does not run on --servers"):
            plan_of(protocols, {"servers": 2})


def on_cluster(throughput=10, crashes=0, **settings):
    return line("silo", throughput, "simulated", **settings) | {
        "latency_us": {"p50": 10 * throughput, "p99": 20 * throughput},
        "config": {"servers": settings.get("servers", 8), "server_cores": 1, "rtt_us": 90.0,
                   "crash_clients": crashes},
        "cluster": {"messages_per_commit": 12.5, "rounds_per_commit": 3,
                    "rounds_before_reply_per_commit": 2, "server_utilization": 0.5,
                    "busiest_server_utilization": 0.75, "oracle_utilization": 0,
                    "recovered_transactions": crashes, "blocked_transactions": 0}}


def drawn_by_report(folder, monkeypatch, lines, *options):
    """The charts by caption, without the time that it takes to draw them."""
    drawn = {}

    def add(_, chart, name, caption):
        drawn.setdefault(caption, []).append(chart)
        return Html("")

    monkeypatch.setattr(figure_sections.Figures, "add", add)
    monkeypatch.setattr(page, "can_draw", lambda: True)
    store(folder, *lines)
    assert cli.main(["report", str(folder), *options]) == 0
    return drawn


def test_the_report_and_the_summary_have_the_clusters_numbers(tmp_path, monkeypatch):
    out = tmp_path / "out"
    drawn = drawn_by_report(out, monkeypatch, [on_cluster(threads=1), on_cluster(20, threads=2)])
    assert {"Messages", "Rounds", "Servers"} <= {*drawn} and "Oracle" not in drawn
    assert drawn["Servers"][0].lines[0].values[2].median == 50
    assert " ".join(drawn["Throughput"][0].x_label.split()) == (
        "Transactions in flight, simulated on 8 servers of 1 core, 90 µs round trip")
    assert drawn["Median latency against throughput"][0].curves[0].points == [(10, 100), (20, 200)]
    text = Page(out / "report.html").text
    assert "messages/commit" in text and "predicts no real cluster" in text
    assert [row["cluster_messages_per_commit"] for row in rows_of(out / "summary.csv")] == [
        "12.5", "12.5"]


@pytest.mark.parametrize("load, figures", [("rate", 2), ("threads", 0)])
def test_latency_is_drawn_against_throughput_whatever_the_axis(tmp_path, monkeypatch, load,
                                                               figures):
    lines = [line(throughput=amount, theta=theta, **{load: amount}) | {"latency_us": {"p99": 7}}
             for amount in (1, 2) for theta in (0.5, 0.9)]
    drawn = drawn_by_report(tmp_path / "out", monkeypatch, lines, "--x", "theta")
    assert [chart.curves[0].points for chart in drawn.get("Tail latency against throughput", [])
            ] == [[(1, 7), (2, 7)]] * figures
    assert "Messages" not in drawn


@pytest.mark.parametrize("crashes, more", [(0, {}), (4, {"recovered": "4", "blocked": "0"})])
def test_recovery_has_columns_only_with_crashes(crashes, more):
    panel, = panels_of(on_cluster(crashes=crashes))
    table = cluster_table(panel.group)
    assert dict(zip(table.header[2:], table.rows[0][2:])) == {
        "messages/commit": "12.5", "rounds/commit": "3.00", "before the reply": "2.00",
        "servers busy": "50.00%", "the busiest": "75.00%", "oracle busy": "0.00%", **more}


def test_a_figure_has_room_for_its_clusters_name_and_marks_its_warnings():
    chart = charts.latency_under_load("p50", *panels_of(
        on_cluster(servers=2) | warned("blocked"), on_cluster(servers=8) | warned("overloaded")))
    text = " ".join(svg_text(drawing.render(chart)["svg"]).split())
    assert "simulated on 2–8 servers of 1 core, 90 µs round trip" in text
    assert "¤ blocked, ↑ overloaded" in text


def test_a_cluster_beside_a_machine_is_no_mixture_of_releases():
    machine = line(mode="simulated") | {"simulated_machine": {"name": "generic"}}
    assert origin_names([parse_record(on_cluster()), parse_record(machine)]) == ["", ""]


def test_validate_takes_no_cluster(tmp_path, capsys):
    store(tmp_path / "out", on_cluster(servers=2))
    (tmp_path / "points.csv").write_text("series,machine,protocol,flags,threads,throughput,"
                                         "abort_rate\ns,flat,silo,--servers 2,1,100,0\n")
    for source, cause in (("out", "--servers are not measured"),
                          ("points.csv", "line 2: --servers cannot be")):
        assert cli.main(["validate", str(tmp_path / source), "--json", "-"]) == 2
        assert cause in capsys.readouterr().err


def test_explain_shows_messages_and_leaves_out_what_refuses_the_cluster(capsys):
    assert cli.main(["explain", "--servers", "2", "--protocols", "silo,ncc,maat,hekaton",
                     SCHEDULE]) == 0
    printed, said = capsys.readouterr()
    lines = [" ".join(each.split()) for each in printed.splitlines()]
    assert lines[0] == "step silo ncc"
    assert {"put <-> server 1 put -> server 1", "reply <- server 1",
            "validate <-> servers 0, 1 commit <-> servers 0, 1",
            "note: x is at server 0, y is at server 1"} <= {*lines}
    assert "left out: maat" in said and "left out: hekaton" in said
    assert cli.main(["explain", "--servers", "2", "--protocols", "hekaton", SCHEDULE]) == 2


def test_two_rounds_to_one_server_keep_their_lines():
    sent = [("T1", "server 0", "lock"), ("T1", "server 1", "lock"), ("server 1", "T1", "reply"),
            ("server 0", "T1", "reply"), ("T1", "server 0", "lock"), ("server 0", "T1", "reply"),
            ("T1", "the oracle", "timestamp")]
    messages = [dict(zip(("from", "to", "name"), each)) for each in sent]
    assert message_lines({"transaction": 1, "messages": messages}) == [
        "lock <-> servers 0, 1", "lock <-> server 0", "timestamp -> the oracle"]
