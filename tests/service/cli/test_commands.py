import csv
import io
import json
import re
from dataclasses import fields
from pathlib import Path

import pytest
import typer

import reachcurve
from reachcurve.backends.protocol import Finding
from reachcurve.schema.graphs import ImportOptions
from reachcurve.schema.requests import Model, Study
from reachcurve_service.cli import app
from reachcurve_service.cli.options import ImportFlags
from reachcurve_service.cli.study_flags import StudyFlags
from reachcurve_service.settings import Settings

STAR = "star.txt --direction follows"


def test_every_option_and_setting_has_a_flag():
    study = {*Study.model_fields, *Model.model_fields} - {"graph", "type"}
    assert study <= {field.name for field in fields(StudyFlags)}
    assert set(ImportOptions.model_fields) <= {field.name for field in fields(ImportFlags)}
    serve = typer.main.get_command(app).commands["serve"]
    assert {parameter.name for parameter in serve.params} == set(Settings.model_fields)


def test_run_prints_the_answer_and_writes_its_files(cli):
    done = cli(f"run {STAR} --p 1 --budget 1 --plot curves.svg --csv rows.csv")
    assert done.status == 0
    assert "5 accounts, 4 arcs" in done.out and "approach hub first" in done.out
    assert re.search(r"greedy +1 +5\.00", done.out)
    assert "Studying" in done.err and "Studying" not in done.out
    assert "<svg" in Path("curves.svg").read_text()
    assert "1.0,greedy,1,hub,5.0," in Path("rows.csv").read_text()


def test_flags_become_the_study(cli):
    Path("rates.csv").write_text("hub,0.5\n")
    Path("weights.csv").write_text("a,3\n")
    Path("mine.txt").write_text("c\r\n\r\n hub \r\n", encoding="utf-16")
    done = cli(
        f"run {STAR} --json -q --p 0.1,0.2 --p 0.3 --model decreasing --decay 0.5 -k 2 "
        "--follow-back rates.csv --follow-back-default 0.25 --weights weights.csv "
        "--first-hop 0.9 --metric readers --recruitment dynamic --strategies none "
        "--list mine=mine.txt --list other=a,c --candidates a,b --candidates c,hub --exclude b "
        "--followers d --precision 0.2 --samples 10 --min-samples 5 --method reverse --seed 7 "
        "--threads 1 --costs weights.csv --costs-default 1 --spend 9 --include c "
        "--no-certificate"
    )
    model = {"type": "decreasing", "p": [0.1, 0.2, 0.3], "decay": 0.5}
    assert json.loads(done.out)["study"] | {"graph": "g"} == {
        "graph": "g",
        "model": model,
        "costs": {"attribute": "costs", "default": 1},
        "spend": 9,
        "include": ["c"],
        "budget": 2,
        "follow_back": {"attribute": "follow_back", "default": 0.25},
        "weights": {"attribute": "weights", "default": None},
        "first_hop": 0.9,
        "metric": "readers",
        "recruitment": "dynamic",
        "strategies": [],
        "lists": {"mine": ["c", "hub"], "other": ["a", "c"]},
        "candidates": ["a", "b", "c", "hub"],
        "exclude": ["b"],
        "followers": ["d"],
        "precision": 0.2,
        "samples": 10,
        "certificate": False,
        "min_samples": 5,
        "method": "reverse",
        "seed": 7,
    }


def test_csv_goes_to_standard_output_alone(cli):
    done = cli(f"run {STAR} --p 0 -k 2 --strategies degree --csv -")
    rows = list(csv.DictReader(io.StringIO(done.out)))
    assert [(row["account"], row["mean"]) for row in rows] == [("hub", "1.0"), ("a", "2.0")]


def test_inspect_reports_and_stores(cli):
    text = cli(f"inspect {STAR} --store kept").out
    assert "1 self-loop, 1 repeated row" in text and re.search(r"hub +3", text)
    stored = json.loads(cli("inspect kept --json").out)
    assert (stored["accounts"], stored["arcs"], stored["report"]["rows"]) == (5, 4, 6)


def test_import_flags_reach_the_reader(cli):
    Path("odd.txt").write_bytes("x|é|p\ny|é|q\n".encode("cp1252"))
    flags = "--direction flows --delimiter | --encoding cp1252 --no-header --source 2 --target 3"
    info = json.loads(cli(f"inspect odd.txt --json {flags}").out)
    assert info["most_followed"][0] == {"account": "é", "followers": 2}


def test_plan_predicts_each_panel(cli):
    assert json.loads(cli(f"plan {STAR} --p 0.1,0.2 --json").out)["fits"]
    assert len(re.findall(r"0\.[12] +subcritical", cli(f"plan {STAR} --p 0.1,0.2").out)) == 2
    cli(f"inspect {STAR} --store kept")
    assert "does not fit" in cli("plan kept --p 0.1 --memory-limit 100").out


def test_demo_says_that_it_is_generated_and_draws(cli):
    done = cli("demo --p 0.001 --precision 0.1")
    assert "generated" in done.out.lower() and "reachcurve-demo.png" in done.err
    assert Path("reachcurve-demo.png").read_bytes().startswith(b"\x89PNG")


def test_a_generated_file_has_the_size_that_is_said(cli):
    said = cli("generate made.csv --accounts 0.5k").out
    info = json.loads(cli("inspect made.csv --json").out)
    assert f"of 500 accounts and {info['arcs']:,} arcs" in said
    assert (
        "of 500 accounts and 10,000 arcs" in cli("generate knit.csv --arcs 10k --communities").out
    )
    knit = reachcurve.generate(arcs=10_000, communities=True)
    assert reachcurve.load("knit.csv").fingerprint == knit.fingerprint


def test_doctor_passes_here(cli):
    done = cli("doctor")
    assert done.status == 0 and done.out.startswith("ok")


def test_doctor_fails_with_a_failed_check(cli, monkeypatch):
    findings = [Finding("one", False, "differs"), Finding("two", True, "agrees")]
    monkeypatch.setattr("reachcurve.study.self_check.diagnose", lambda _: findings)
    assert cli("doctor")[:2] == (1, "FAILED  one: differs\nok      two: agrees\n")


@pytest.mark.parametrize("command", ["inspect", "inspect --json", "run --p 1 -k 1"])
def test_users_text_cannot_drive_the_terminal(cli, command):
    Path("[red].csv").write_text("follower,followee\n" + "a,[/b]\x1b[2J\x9b\n" + "b,c\n" * 50)
    done = cli(f"{command} [red].csv")
    assert "[/b]" in done.out and "[red].csv" in done.out
    assert not set(done.out + done.err) & {"\x1b", "\x9b"}


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("run star.txt --p 0.1", "--direction"),
        ("run none.txt --direction follows --p 0.1", "none.txt"),
        ("run star.txt --direction up --p 0.1", "follows"),
        (f"run {STAR} --p weighted --counts", "counts need p"),
        (f"run {STAR} --p 1.5", "from 0 to 1"),
        (f"run {STAR} --p nan", "from 0 to 1"),
        (f"run {STAR} --p 0.1 --budget 6", "--budget"),
        (f"run {STAR} --p 0.1 --budget many", "--budget"),
        (f"run {STAR} --p 0.1 --bugdet 2", "--budget"),
        (f"run {STAR} --p 0.1 --decay 0.5", "decreasing"),
        (f"run {STAR} --p 0.1 --strategies best", "--strategies"),
        (f"run {STAR} --p 0.1 --exclude no\x07body", r"no\x07body"),
        (f"run {STAR} --p 0.1 --exclude {'z,' * 300}nobody", "'z'"),
        (f"run {STAR} --p 0.1 --exclude blok.csv", "no file 'blok.csv'"),
        (f"run {STAR} --p 0.1 --list a,b", "NAME=ACCOUNTS"),
        (f"run {STAR} --p 0.1 --follow-back half", "ratio"),
        (f"run {STAR} --p 0.1 --weights none.csv", "none.csv"),
        (f"run {STAR} --p 0.1 --weights-default 1", "--weights names a file"),
        (f"run {STAR} --p column", "probabilit"),
        (f"run {STAR} --p 0.1 --plot a.bmp", ".png"),
        (f"run {STAR} --p 0.1 --plot none/a.png", "no folder"),
        (f"run {STAR} --p 0.1 --csv star.txt", "is an input"),
        (f"run {STAR} --p 0.1 --csv - --json", "both"),
        (f"run {STAR} --p 0.1 --memory-limit lots", "8GB"),
        (f"run {STAR} --p 0.1 --threads 0", "from 1 to"),
        (f"inspect {STAR} --store star.txt", "star.txt"),
        ("generate star.txt --accounts 500", "exists"),
        ("generate new.csv --arcs lots", "10M"),
        ("serve --port 99999", "65535"),
        ("worker", "--scheduler"),
        ("walk", "walk"),
    ],
    ids=lambda text: text[-40:],
)
def test_a_mistake_gets_one_message(cli, line, words, monkeypatch):
    monkeypatch.delenv("REACHCURVE_SCHEDULER", raising=False)
    before = Path("star.txt").read_text()
    done = cli(line)
    assert done.status in (1, 2) and done.out == ""
    (message,) = [text for text in done.err.splitlines() if text.startswith("Error: ")]
    assert words in message
    assert Path("star.txt").read_text() == before


def test_without_p_a_study_sweeps_it_and_recommends_one_list(cli):
    done = cli(f"run {STAR} -k 1 --precision 0.1")
    assert "No p was given" in done.out and "Recommendation: use the robust list" in done.out
    assert len(json.loads(cli(f"plan {STAR} --json").out)["panels"]) > 1


def test_counts_give_a_repeated_arc_more_chances(cli):
    done = cli(f"run {STAR} --p 0.5 --counts -k 1 --candidates a --strategies degree --json")
    [reach] = json.loads(done.out)["panels"][0]["curves"][0]["mean"]
    assert reach == pytest.approx(1 + (1 - 0.5**2), rel=0.03)  # `d a` is there twice
