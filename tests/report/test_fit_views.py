import csv
import io
import json

import pytest

from reachcurve.report.fit_result import fit_result
from reachcurve.schema.fits import RepostFit, TypicalFit

HOSTILE = "=[red]<b>$x$\x1b[2J"


def interval(p):
    return {"mean": p, "low": 0.9 * p, "high": 1.1 * p}


def repost_fit(predicted=2.0, **changes):
    row = {"fewest_followers": 10, "most_followers": 29, "posts": 50, "observed_explained": 1.5}
    means = {"predicted": predicted, "observed": 2.5}
    fields = {
        "options": {},
        "p": interval(0.01),
        "explained": 0.8,
        "omits_unreposted": False,
        "corrected": False,
        "uncorrected_p": 0.03,
        "suggested_p": [0.005, 0.01, 0.02],
        "log": dict.fromkeys(RepostFit.model_fields["log"].annotation.model_fields, 100),
        "backtest": {
            "split_at": "7",
            "earlier": {"posts": 50, "p": interval(0.008), "explained": 0.8},
            "later": {"posts": 50, "p": interval(0.012), "explained": 0.8},
            "drift": 1.5,
            "rows": [row | means],
            **means,
        },
    }
    return fit_result(RepostFit(**fields | changes))


def typical_fit(**changes):
    fields = {
        "options": {},
        "p": interval(0.01),
        "explained": 1,
        "closest_p": 0.01,
        "beyond_reach": False,
        "suggested_p": [],
        "rows": [
            {"account": HOSTILE, "followers": 9, "predicted": 3, "observed": 4, "agrees": True}
        ],
    }
    return fit_result(TypicalFit(**fields | changes))


def test_the_summary_gives_p_the_backtest_and_the_next_step():
    summary = repost_fit().summary()
    assert summary.startswith("p = 0.01 (95% interval 0.009 to 0.011)")
    assert "predicts 2.00 reposts a post for the later 50, which got 2.50" in summary
    assert "from 0.008 to 0.012 (1.50 times)." in summary
    assert summary.endswith("p = 0.005, 0.01, 0.02.")
    assert "little" not in summary and "omit" not in summary


@pytest.mark.parametrize(
    ("fit", "words"),
    [
        (repost_fit(explained=0.2), "explains little of this log: most reposts"),
        (repost_fit(predicted=1), "explains little of this log: it predicts far too few"),
        (repost_fit(predicted=6), "far too many"),
        (repost_fit(omits_unreposted=True, corrected=True), "Uncorrected, it is 0.03"),
        (repost_fit(omits_unreposted=True), "correction for that is off"),
        (repost_fit(corrected=True), "As asked"),
        (repost_fit(backtest=None), "no backtest"),
        (typical_fit(p=None), "No p agrees with these counts. At the closest, p = 0.01"),
        (typical_fit(p=None, beyond_reach=True), "even at p = 1"),
    ],
)
def test_the_summary_is_plain_about_doubts(fit, words):
    assert words in fit.summary()


def test_the_table_is_in_every_view():
    fit = repost_fit(warnings=["Mind the gap."])
    assert ["10–29", "50", "2.00", "2.50", "1.50"] in [
        line.split() for line in str(fit).splitlines()
    ]
    assert "Warning: Mind the gap." in str(fit)
    assert ">10–29</td>" in fit._repr_html_()
    assert fit.to_csv().splitlines()[1] == "10,29,50,2.0,2.5,1.5"


def test_an_account_stays_text():
    fit = typical_fit()
    assert "=[red]<b>$x$\\x1b[2J" in str(fit)
    assert "<b>" not in fit._repr_html_() and "&lt;b&gt;" in fit._repr_html_()
    assert next(csv.DictReader(io.StringIO(fit.to_csv())))["account"] == f"'{HOSTILE}"


def test_the_plot_shows_the_figures(tmp_path):
    figure = repost_fit().plot(tmp_path / "fit.png")
    assert (tmp_path / "fit.png").read_bytes().startswith(b"\x89PNG")
    assert [bar.get_height() for bar in figure.axes[0].patches] == [2, 2.5, 1.5]
    assert repost_fit(backtest=None).plot().axes[0].lines[0].get_ydata() == [0.01]
    assert typical_fit().plot().axes[0].lines[-1].get_xydata().tolist() == [[3, 4]]


@pytest.mark.parametrize("fit", [repost_fit(), typical_fit(p=None)])
def test_json_carries_the_summary_and_reads_back(fit):
    reply = json.loads(fit.model_dump_json())
    assert reply["summary"] == fit.summary()
    assert type(fit).model_validate(reply) == fit
