"""The script that writes the table of docs/performance.md, on programs that only print figures."""

import shlex
import subprocess

import measure_speed
import pytest
from conftest import BUILT
from tickwork_tools.errors import RunError, UsageError

BEFORE, AFTER = "# Speed\n\n", "\nWhat follows.\n"
OLD = f"{BEFORE}Measured on another.\n\n| | a |\n|---|\n| `silo` | 1 |\n| old | 2 |\n{AFTER}"


@pytest.fixture
def page(bench, monkeypatch):
    """Silo's runs give 2M, but 1M with --prefetch off. TicToc's warn and give 9M."""
    def printing(throughput, warnings=""):
        return f'''echo '{{"throughput": {throughput}, "warnings": [{warnings}]}}'; exit'''

    note = f'echo "${{0##*_}} $*" >>{shlex.quote(str(bench.folder / "order"))}\n'
    bench.wrap("silo", f'{note}case "$*" in *"--prefetch off"*) {printing(1e6)};; esac\n'
                       + printing(2e6))
    bench.wrap("tictoc", note + printing(9e6, 1))
    bench.add_protocol("none")
    bench.wrap("none", note + printing(4e6))
    monkeypatch.setenv("TICKWORK_BIN", str(bench.bin))
    monkeypatch.setattr(measure_speed.machine, "cores", lambda: 2)
    path = bench.folder / "page.md"
    path.write_text(OLD)
    return path


def measure(page, *arguments):
    measure_speed.main(["--page", str(page), *arguments])
    text = page.read_text()
    assert text.startswith(f"{BEFORE}Measured on {measure_speed.machine.hardware()}")
    assert text.endswith("|\n" + AFTER)
    return text.splitlines()


def test_a_cell_is_the_median_and_the_spread_leaves_out_a_twentieth_at_each_end():
    row = measure_speed.Row("row", (), False)
    runs = [measure_speed.Speed(1000 * n, is_steady=n > 12) for n in (90, *range(1, 21))]
    speeds = {(row, setting): [] for setting in measure_speed.SETTINGS}
    speeds[row, measure_speed.SETTINGS[0]] = runs
    table = measure_speed.table_of([row], speeds, len(runs))
    assert "Nine runs in ten were 0.18 to 1.82 times" in table and "| row | 11† | | | |" in table


def test_cells_are_over_the_base_and_rounds_are_shuffled(page, capsys):
    lines = measure(page, "--rounds", "3")
    assert f"drops these rows from {page}: old\nround 1 of 3" in capsys.readouterr().err.replace(
        "tickwork: ", "")
    assert "in 3 rounds. Ratios are to `none`." in lines[2]
    assert "| `none` | 4,000 | 4,000 | 4,000 | 4,000 |" in lines
    assert "| `tictoc` |" + " 9,000† (2.25) |" * 4 in lines
    assert "| `silo --prefetch-next off` | 2,000 (0.50) | | | |" in lines
    assert "| `silo --prefetch off` |" + " 1,000 (0.25) |" * 4 in lines
    runs = page.with_name("order").read_text().splitlines()
    first, second, third = (runs[at:at + len(runs) // 3]
                            for at in range(0, len(runs), len(runs) // 3))
    assert first != second and sorted(first) == sorted(second) == sorted(third)


def test_other_programs_are_a_base_and_rows_and_their_names_stay_text(page):
    lines = measure(page, "--rounds", "1", "--protocols", "silo",
                    "--base", "loop=sh -c 'echo 2e7'",
                    "--peer", "a|b *c=sh -c '[ $0 != tpcc ] || echo 1000000'")
    assert "| loop |" + " 20,000 |" * 4 in lines
    assert "| `none` |" + " 4,000 (0.20) |" * 4 in lines
    assert r"| a\|b \*c | | | | 1,000 (0.050) |" in lines
    assert not any("tictoc" in line for line in lines)


@pytest.mark.parametrize("program, cause", [
    ("sh -c 'echo fast'", "printed 'fast'"), ("sh -c 'echo 0'", "printed '0'"),
    ("sh -c 'echo no memory >&2; exit 1'", "failed: no memory"), ("./missing", "cannot run"),
    ("true", "printed nothing")])
def test_a_failed_program_leaves_the_page_alone(page, program, cause):
    with pytest.raises(RunError, match=cause):
        measure(page, "--peer", f"peer={program}")
    assert page.read_text() == OLD


@pytest.mark.parametrize("saved", [OLD.replace("\n", " \n"), OLD.replace("\n", "\r\n"),
                                   OLD.removesuffix(f"\n{AFTER}")])
def test_the_table_is_found_however_the_page_was_saved(page, saved):
    page.write_bytes(saved.encode())
    assert measure_speed.table_in(page)[0].rstrip().endswith("| old | 2 |")


def test_a_page_without_the_table_is_refused_before_any_run(page):
    page.write_text(BEFORE)
    with pytest.raises(UsageError, match="one table"):
        measure(page)
    assert not page.with_name("order").exists()


def test_rundb_takes_every_cells_flags(monkeypatch):
    monkeypatch.setenv("TICKWORK_BIN", str(BUILT))
    for row in measure_speed.own_rows(["silo"]):
        for setting in row.settings:
            flags = f"{measure_speed.COMMON_FLAGS} {setting.flags} --dry-run"
            subprocess.run([*row.command, *flags.split()], check=True)


def test_the_manual_has_the_table():
    assert "| `tictoc` |" in measure_speed.table_in(measure_speed.PAGE)[0]
