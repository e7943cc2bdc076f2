import json
from pathlib import Path

import pytest

FIT = "fit star.txt --direction follows -q"
# Of hub's 3 followers a reposts, and a's one follower does not: 1 success in 4 trials.
LOG = "account,post,time\nhub,x,1\na,x,2\n"


def test_a_log_gives_p_as_json_text_and_files(cli):
    Path("log.csv").write_text(LOG)
    done = cli(f"{FIT} --reposts log.csv --no-correction --json --plot fit.svg --csv fit.csv")
    assert json.loads(done.out)["p"]["mean"] == pytest.approx(0.25, rel=1e-3)
    assert "<svg" in Path("fit.svg").read_text()
    assert Path("fit.csv").read_text().startswith("fewest_followers,")
    assert "p = 0.25 " in cli(f"{FIT} --reposts log.csv --no-correction").out


def test_typical_counts_come_from_the_named_column(cli):
    Path("counts.csv").write_text("account,likes,shares\na,0.9,0.5\n")
    done = cli(f"{FIT} --typical counts.csv:shares --json")
    assert json.loads(done.out)["p"]["mean"] == pytest.approx(0.5, rel=0.05)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
def test_a_saved_fit_drives_a_robust_study(cli, encoding):
    Path("log.csv").write_text(LOG)
    Path("fit.json").write_text(
        cli(f"{FIT} --reposts log.csv --no-correction --json").out, encoding
    )
    run = "run star.txt --direction follows -k 1 --precision 0.1"
    study = json.loads(cli(f"{run} --fit fit.json --json").out)["study"]
    assert (0.25 in study["model"]["p"], "robust" in study["strategies"]) == (True, True)
    assert "is not a fit" in cli(f"{run} --fit log.csv").err
    assert "is an input" in cli(f"{run} --fit fit.json --csv fit.json").err


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        ("", "--reposts LOG or --typical TABLE"),
        ("--reposts absent.csv", "no file 'absent.csv'"),
        ("--reposts log.csv --csv log.csv", "is an input"),
        ("--reposts log.csv --post-column tweet", "--post-column"),
        ("--reposts log.csv --log-encoding runes", "--log-encoding"),
        ("--typical log.csv --correction", "applies to `reposts`"),
    ],
)
def test_a_slip_names_its_flag_and_spares_the_log(cli, flags, words):
    Path("log.csv").write_text(LOG)
    done = cli(f"{FIT} {flags}")
    assert (done.status, done.out) == (1, "")
    assert words in done.err
    assert Path("log.csv").read_text() == LOG
