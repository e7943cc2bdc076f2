"""Which columns of a log are read, and what is said about it."""

import pandas as pd
import polars as pl
import pytest

import reachcurve
from reachcurve import FormatError
from reachcurve.io.accounts.keyed import Lookup, read_keyed
from reachcurve.io.repost_log import log_batches
from reachcurve.schema.fits import FitSettings
from tests.support.graphs import graph_of

ROWS = [
    {"a": account, "p": post, "t": f"2021-03-04T10:0{minute}:00Z", "n": "7", "o": "ash"}
    for minute, (account, post) in enumerate(
        [("ash", "901"), ("birch", "901"), ("cedar", "901"), ("birch", "902"), ("elm", "902")]
    )
]
EXPECTED = [(row["a"], row["p"], row["t"]) for row in ROWS]


@pytest.fixture(scope="module")
def graph():
    return graph_of([("ash", "birch"), ("birch", "cedar"), ("birch", "elm")])


@pytest.fixture
def log(tmp_path):
    def write(header, order):
        lines = [header] if header else []
        lines += [",".join(row[key] for key in order) for row in ROWS]
        (path := tmp_path / "log.csv").write_text("\n".join(lines) + "\n")
        return path

    return write


def read(source, graph, **settings):
    lookup = Lookup.of(graph)
    with read_keyed(source, lookup) as reader:
        frame = pl.concat(log_batches(reader, lookup, FitSettings(**settings)))
    return frame.cast(pl.String).rows(), reader.warnings


@pytest.mark.parametrize(
    ("header", "order"),
    [
        ("account,post,time", "apt"),
        ("created_at,tweet_id,user", "tpa"),
        ("id,Timestamp,Screen Name,retweeted_status_id", "ntap"),
        ("user_id,username,status_id,date", "napt"),
        ("followers,account_id,cascade,ts", "napt"),
        ("author,account,post,time", "oapt"),
    ],
)
def test_usual_names_need_no_option_and_no_warning(graph, log, header, order):
    assert read(log(header, order), graph) == (EXPECTED, [])


@pytest.mark.parametrize(
    ("header", "order", "said"),
    [
        (None, "apt", "'1' as the account, '2' as the post, '3' as the time"),
        (None, "pat", "'2' as the account, '1' as the post"),
        (None, "tap", "'1' as the time"),
        ("wann,wer,was", "tap", "'wer' as the account"),
        ("user,thing,time", "apt", "'thing' as the post"),
    ],
)
def test_a_column_that_is_found_by_its_content_is_reported(graph, log, header, order, said):
    rows, warnings = read(log(header, order), graph)
    assert rows == EXPECTED
    assert said in warnings[-1]


@pytest.mark.parametrize(
    ("header", "order", "option", "answer"),
    [
        ("user,tweet_id,retweeted_status_id,time", "anpt", "post_column", "retweeted_status_id"),
        ("retweeter,original_author,tweet_id,time", "aopt", "account_column", "Retweeter"),
        (None, "anpt", "post_column", "3"),
    ],
)
def test_rival_columns_are_refused_until_one_is_named(graph, log, header, order, option, answer):
    with pytest.raises(FormatError, match=option) as refusal:
        read(log(header, order), graph)
    assert refusal.value.field == option
    assert read(log(header, order), graph, **{option: answer})[0] == EXPECTED


def test_too_few_columns_and_one_column_for_two_roles_are_refused(graph, log):
    with pytest.raises(FormatError, match="typical"):
        read(log("account,retweets", "an"), graph)
    with pytest.raises(FormatError, match="a column each"):
        read(log(None, "apt"), graph, account_column="1", post_column="1")


def test_accounts_are_merged_only_if_the_graphs_were_and_posts_never(graph):
    frame = pd.DataFrame({"user": ["@Ash", "BIRCH"], "post": ["Xy", "xy"], "time": [1, 2]})
    follows = pl.DataFrame({"follower": ["@Birch"], "followee": ["ash"]})
    merged = reachcurve.load(follows, merge_ids=True)
    assert read(frame, merged)[0] == [("ash", "Xy", "1"), ("birch", "xy", "2")]
    assert read(frame, graph)[0] == [("@Ash", "Xy", "1"), ("BIRCH", "xy", "2")]


def test_post_ids_that_a_spreadsheet_rounded_are_pointed_out(graph):
    frame = pl.DataFrame({"user": ["ash"], "post": ["1.23457E+18"], "time": [1]})
    assert "spreadsheet" in read(frame, graph)[1][0]
