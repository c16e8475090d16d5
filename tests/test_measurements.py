"""`make benchmark` renews what it can measure, and loses nothing else."""

import measurements
import pytest
from click.testing import CliRunner
from measurements import SECTIONS, page_of, sections_of

STORED = {
    name: f"## {name}\n\nOld.\n\nMeasured by `benchmarks/{name}.py` on an abacus."
    for name in ("takes", "speed", "corpus")
}
ECHO = "import sys; print('## New\\n\\n## Also new\\n', *sys.argv[2:])"


@pytest.fixture
def benchmark(tmp_path, monkeypatch):
    """Runs with scripts of the test's own, and gives the run and the page's sections."""
    page = tmp_path / "page.md"
    page.write_text(page_of(STORED), encoding="utf-8")
    monkeypatch.setattr(measurements, "PAGE", page)
    monkeypatch.setattr(measurements, "FOLDER", tmp_path)

    def run(*words, **scripts):
        for name, code in scripts.items():
            (tmp_path / f"{name}.py").write_text(code)
        result = CliRunner().invoke(measurements.main, [str(tmp_path), *words])
        return result, sections_of(page.read_text(encoding="utf-8"))

    return run


def test_the_page_is_what_the_script_writes_and_every_section_has_a_script():
    page = measurements.PAGE.read_text(encoding="utf-8")
    assert page == page_of(sections_of(page))
    assert [name for name in SECTIONS if not (measurements.FOLDER / f"{name}.py").exists()] == []


def test_a_named_section_is_renewed_alone_with_this_machines_name(benchmark):
    result, sections = benchmark("corpus", "--beside", "other", corpus=ECHO)
    renewed = sections.pop("corpus")
    assert result.exit_code == 0
    assert renewed.startswith("## New\n\n## Also new\n\nMeasured by")
    assert "cores" in renewed
    assert sections == {name: STORED[name] for name in ("takes", "speed")}


def test_what_lacks_its_data_or_a_release_is_skipped_with_the_reason(benchmark, tmp_path):
    (tmp_path / "takes").mkdir()
    result, sections = benchmark("takes", "speed", takes=ECHO, speed=ECHO)
    assert (result.exit_code, sections) == (0, STORED)
    assert "grade.py" in result.stdout
    assert "BESIDE" in result.stdout
    assert "--beside other" in benchmark("speed", "--beside", "other")[1]["speed"]


@pytest.mark.parametrize("fault", ["print('## Half'); exit(1)", "print('no heading')"])
def test_a_failure_keeps_the_stored_figures_and_the_run_goes_on(benchmark, fault):
    result, sections = benchmark("corpus", "score_readers", corpus=fault, score_readers=ECHO)
    assert result.exit_code == 1
    assert sections["corpus"] == STORED["corpus"]
    assert sections["score_readers"].startswith("## New")
