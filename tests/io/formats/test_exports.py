"""Everyday exports, which are judged by their content as well as their names."""

import io
import json
import random
import zipfile

import numpy as np
import pandas as pd
import polars as pl
import pytest
from scipy import io as matlab
from scipy import sparse

from tests.io.formats.support import read, refusal

RANDOM = random.Random(0)
HANDLES = [f"{a}_{b}" for a in ("red", "shy", "old", "wet") for b in ("elk", "owl", "cod", "bee")]
ARCS = RANDOM.sample([(a, b) for a in HANDLES for b in HANDLES if a != b], 60)
ID = {handle: str(RANDOM.randrange(10**7, 10**9)) for handle in HANDLES}
SMALL = {handle: str(number) for number, handle in enumerate(HANDLES)}
FOLLOWS = {a: [b for follower, b in ARCS if follower == a] for a in HANDLES}
MATRIX = np.array([[int((a, b) in ARCS) for b in HANDLES] for a in HANDLES])
FRAME = pd.DataFrame(ARCS, columns=["source", "target"])
LABELLED = pd.DataFrame(MATRIX, HANDLES, HANDLES)


def table(header, row, names=None):
    """`row` is filled with the arc a → b, its number n, a post id, a time and a small count."""
    lines = [
        row.format(
            a=names[a] if names else a,
            b=names[b] if names else b,
            n=n,
            post=15 * 10**17 + 7919 * n * n,
            time=1_700_000_000 + 61 * n,
            few=n * n % 7 + 1,
        )
        for n, (a, b) in enumerate(ARCS)
    ]
    return "\n".join(filter(None, [header, *lines])) + "\n"


def listed(header, row, separator):
    return "\n".join([header, *(row.format(a, separator.join(b)) for a, b in FOLLOWS.items() if b)])


def saved(save, *arguments, **keywords):
    save(file := io.BytesIO(), *arguments, **keywords)
    return file.getvalue()


BY_HANDLE = {
    "Spark's names": table("_c0,_c1", "{a},{b}"),
    "plain words": table("Reposted by,Post author", "{a},{b}"),
    "another language, with dates": table("wer;wem;wann", "{a};{b};03.04.2023 10:00"),
    "captions": table("Who,,When\nuser,retweeted_user,day", "{a},{b},2024-01-02"),
    "a post's text between": table("username,content,reply_to", "{a},well said {b} I say,{b}"),
    "mentions": table("user,mentions", "{a},{b}"),
    "Spark's rows": table("", "Row(src='{a}', dst='{b}')"),
    "a date first": table("", "2023-03-01T10:00:00Z\t{a}\t{b}"),
    "a relation between": table("", "{a},KNOWS,{b}"),
    "a post id first": table("", "{post},{a},{b}"),
    "counts between": table("user,user_followers,friend,friend_followers", "{a},{few},{b},{n}"),
    "an app and a flag": table("source,verified,author,replied_to_user", "App {few},true,{a},{b}"),
    "lists with pipes": listed("user,following", "{},{}", "|"),
    "lists with semicolons": listed("user,friends", "{},{}", "; "),
    "lists from R": listed("user,following", '{},"c(""{}"")"', '"", ""'),
    "lists from Postgres": listed("user,following", '{},"{{{}}}"', ","),
    "lists from NumPy": listed("user,following", "{},['{}']", "' '"),
    "a frame of lists": pd.DataFrame({"user": FOLLOWS.keys(), "following": FOLLOWS.values()}),
    "a Polars list": pl.DataFrame({"user": list(FOLLOWS), "following": list(FOLLOWS.values())}),
    "Python's tuples": table("", "('{a}', '{b}')"),
    "nested JSON Lines": table("", '{{"user": {{"name": "{a}"}}, "friend": {{"name": "{b}"}}}}'),
    "an API's reply": json.dumps({"data": FRAME.to_dict("records"), "next": None}),
    "JSON pairs": json.dumps(ARCS),
    "JSON by column": FRAME.to_json(),
    "JSON split": FRAME.to_json(orient="split"),
    "a dict of dicts": json.dumps({a: {b: {} for b in FOLLOWS[a]} for a in HANDLES}),
    "a matrix with blanks": LABELLED.replace(0, None).to_csv(sep=";"),
    "a matrix from R": LABELLED.to_csv(sep=" ", index_label=False),
    "a matrix in another order": LABELLED[HANDLES[::-1]].to_csv(),
    "a frame of a matrix": LABELLED,
    "DOT": table('// ours\nstrict digraph "a b" { node [shape=box];', '"{a}" -> {b}:n [w={few}]')
    + "}",
    "GDF": table("nodedef>name VARCHAR\nedgedef>node1 VARCHAR,node2 VARCHAR", "'{a}','{b}'"),
}
BY_NUMBER = {
    "pandas's names": (table("0,1", "{a},{b}", ID), ID),
    "an index": (table("", "{n},{a},{b}", ID), ID),
    "a post id and a time": (table("", "{post} {time} {a} {b}", ID), ID),
    "a time before small ids": (table("", "{time} {a} {b}", SMALL), SMALL),
    "counts beside small ids": (table("", "{a} {b} {few}", SMALL), SMALL),
    "following counts": (table("user_id,friend_id,following", "{a},{b},{few}", ID), ID),
    "following ids": (table("user_id,following", "{a},{b}", SMALL), SMALL),
    "a database's key": (table("id,follower,following", "1{n:03},{a},{b}", SMALL), SMALL),
    "savetxt": (saved(np.savetxt, MATRIX), SMALL),
    "a matrix under pandas's names": (pd.DataFrame(MATRIX).to_csv(index=False), SMALL),
    "npy": (saved(np.save, MATRIX), SMALL),
    "an edge index": (saved(np.savez, edge_index=np.array(MATRIX.nonzero())), SMALL),
    "npz": (saved(sparse.save_npz, sparse.coo_array(MATRIX)), SMALL),
    "mat": (saved(matlab.savemat, {"Problem": {"A": sparse.csc_array(MATRIX * 1.0)}}), SMALL),
}


@pytest.mark.parametrize("form", BY_HANDLE)
def test_an_export_of_handles(form):
    assert sorted(read(BY_HANDLE[form]).rows) == sorted(ARCS)


@pytest.mark.parametrize("form", BY_NUMBER)
def test_an_export_of_numbers(form):
    source, ids = BY_NUMBER[form]
    assert sorted(read(source).rows) == sorted((ids[a], ids[b]) for a, b in ARCS)


def profiles(header, row):
    rows = (
        row.format(h=h, id=ID[h], n=n, a=n * 7 % 11, b=n * 5 % 13) for n, h in enumerate(HANDLES)
    )
    return "\n".join([header, *rows])


TWEET = '{{"id": {post}, "full_text": "hi", "user": {{"screen_name": "{a}"}}, "entities": '
TWEETS = table("", TWEET + '{{"user_mentions": [{{"screen_name": "{b}"}}]}}}}')


@pytest.mark.parametrize(
    ("source", "words"),
    [
        (profiles("screen_name,followers_count,friends_count", "{h},{a},{b}"), "table of profiles"),
        (profiles("user_id,followers,following", "{id},{a},{b}"), "table of profiles"),
        (profiles("id,followers,following", "{n},{a},{b}"), "table of profiles"),
        (profiles("user_id,screen_name", "{id},{h}"), "table of profiles"),
        (profiles("handle,name,x,y", "{h},Dr {n},{a},{b}"), "table of profiles"),
        (profiles("", "{h},{a}"), "numbers and text"),
        (table("", "{n},{a},{b}", SMALL), "`source` '2' and `target` '3'"),
        (profiles("Konto,Follower,Folgt", "{h},{a},{b}"), "table of profiles"),
        (profiles("user_id,followed_by,follows", "{id},{a},{b}"), "table of profiles"),
        (profiles("username,city", "{h},Town{a}"), "table of profiles"),
        (profiles("", "{id},{a},{b}"), "small numbers"),
        (table("username,tweet", "{a},well said @{b} I say"), "sentences"),
        (table("a,b", '"{{""name"": ""{a}""}}","{{""name"": ""{b}""}}"'), "whole records"),
        (TWEETS, "raw tweets"),
        (saved(np.savez, graph=np.array([{}], object)), "never loaded"),
        (saved(matlab.savemat, {"A": MATRIX, "B": MATRIX}), "one of 'A', 'B'"),
        (saved(matlab.savemat, {"A": MATRIX})[:-40], "truncated"),
        ("digraph { a -> ", "malformed or truncated"),
        ('{"a": "b", "b": "c"}\n{"a": ', "line 2"),
    ],
    ids=range(19),
)
def test_what_is_no_graph_or_in_doubt_is_refused(source, words):
    assert words in str(refusal(source))


def test_raw_tweets_are_read_once_their_fields_are_named():
    fields = {"source": "user.screen_name", "target": "entities.user_mentions.screen_name"}
    assert read(TWEETS, **fields).rows == ARCS


@pytest.mark.parametrize(
    "rows",
    [
        [("Ann Lee", "Bo Ek"), ("Bo Ek", "Ann"), ("Ann", "Bo")],
        [("ann", "Bo Ek"), ("cy", "Ann Lee Jr"), ("di", "ann")],
        [("ann", "Lee, Bo"), ("cy", "Ek, Di"), ("di", "[deleted]")],
    ],
)
def test_names_with_spaces_or_commas_stay_whole(rows):
    assert read("".join(f'"{a}","{b}"\n' for a, b in [("from", "to"), *rows])).rows == rows


@pytest.mark.parametrize(
    "rows",
    [
        [(str(n // 9), str(7_000_000 + 104_729 * n)) for n in range(50)],  # a sorted crawl
        [(str(7_000_000 + 104_729 * n), str(n // 9)) for n in range(50)],
        [(str(n), str(n + 1)) for n in range(2, 50)],
        [(f"Node {n}", f"Node {n * n}") for n in range(2, 50)],
        [("me", handle) for handle in HANDLES],
    ],
    ids=range(5),
)
@pytest.mark.parametrize("rest", ["", "\t3", "\t1\t1700000000"])
def test_plain_edge_lists_of_unusual_shapes_stay_as_they_are(rows, rest):
    assert sorted(read("".join(f"{a}\t{b}{rest}\n" for a, b in rows)).rows) == sorted(rows)


def test_splitting_can_be_set_either_way():
    assert read("from,to\na,b c\n", split="space").rows == [("a", "b"), ("a", "c")]
    assert read("from,to\na,b;a\nb,a;b\n", split="none").rows == [("a", "b;a"), ("b", "a;b")]


def test_rows_without_a_target_are_counted():
    result = read("from,to\na,b\nc,\n,\nd,NULL\nb,a\n", missing="NA, NULL")
    assert (result.rows, result.source.skipped) == ([("a", "b"), ("b", "a")], 2)
    assert "Skipped 2 rows that lack an account, first on line 3" in result.warnings


@pytest.mark.parametrize(
    ("header", "rows"),
    [
        ("", ["user0,user1004"]),
        ("a,b,time", [f"{n},{n + 1},{1_600_000_000 + n}" for n in range(5)]),
        ("a,b,p", [f"{10**9 + 7 * n},{10**9 + 11 * n + 1},0.5" for n in range(5)]),
        ("u,v,score", ["0,1,62", "1,2,74", "2,3,52"]),
        ("user,friend,score", ["1,0,73", "2,1,87", "3,2,5"]),
        ("user,mention", ["ann,zed", "bo,zed", "cy,zed"]),
        ("user,knows", [f"{10**17 + n},{2 * 10**17 - n}" for n in range(5)]),
        ("", [f"{n},{n // 2},{n * n % 7 + 1}" for n in range(1, 40)]),
    ],
)
def test_ids_that_resemble_something_else_are_still_accounts(header, rows):
    assert read("\n".join([header, *rows])).rows == [tuple(row.split(",")[:2]) for row in rows]


@pytest.mark.parametrize("left_out", [(0, 0), (0, 1), (1, 0), (1, 1)])
def test_a_cross_table_goes_by_the_names_of_its_rows_and_columns(left_out):
    no_row, no_column = HANDLES[: left_out[0]], HANDLES[5 : 5 + left_out[1]]
    kept = FRAME[~FRAME.source.isin(no_row) & ~FRAME.target.isin(no_column)]
    text = pd.crosstab(kept.source, kept.target).to_csv()
    assert read(text).arcs == set(zip(kept.source, kept.target, strict=True))


def test_a_matrix_keeps_the_names_that_r_respells_in_its_header():
    text = ",ann,bo,c.d,X7up\nann,0,0,1,0\nbo,0,0,0,1\nc-d,1,0,0,0\n7up,0,1,0,0\n"
    assert read(text).arcs == {("ann", "c-d"), ("bo", "7up"), ("c-d", "ann"), ("7up", "bo")}


def test_a_whole_x_archive_is_named():
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w") as archive:
        for name in ("follower", "like"):
            archive.writestr(f"data/{name}.js", f"window.YTD.{name}.part0 = []")
    assert "X (Twitter) archive" in str(refusal(packed.getvalue()))


def test_row_numbers_beside_the_only_accounts_are_not_read_silently():
    assert refusal(table("id,user,time", "{n},{a},{time}", SMALL))
    assert "may number or time" in read(table("nr,user,time", "{n},{a},{time}", SMALL)).warnings
