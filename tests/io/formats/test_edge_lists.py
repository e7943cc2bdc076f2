import codecs

import pytest

from tests.io.formats.support import both_ways, pairs, read, refusal

TABLE = "follower,followee,probability\nJosé,bob,0.25\nbob,Zoë,0.5\nZoë,José,1\n"
ROWS = [("José", "bob"), ("bob", "Zoë"), ("Zoë", "José")]
HEADER, BODY = TABLE.split("\n", 1)

RESAVED = {
    "plain": TABLE,
    "mark": codecs.BOM_UTF8 + TABLE.encode(),
    "utf-16": TABLE.replace(",", "\t").replace("\n", "\r\n").encode("utf-16"),
    "utf-16 without a mark": TABLE.encode("utf-16-be"),
    "utf-32": TABLE.encode("utf-32"),
    "cp1252": TABLE.encode("cp1252"),
    "bare CR": TABLE.replace("\n", "\r"),
    "doubled CR": TABLE.replace("\n", "\r\r\n"),
    "no last line end": TABLE.rstrip(),
    "DOS end mark": TABLE + "\x1a",
    "decimal commas": TABLE.replace(",", ";").replace(".", ","),
    "percentages": TABLE.replace("0.25", "25%").replace("0.5", "50 %"),
    "hint for Excel": "sep=|\n" + TABLE.replace(",", "|"),
    "titles": "Links from Ann to Bo\nExported:,2024-05-01\n,,\n" + TABLE,
    "groups above the header": "Who,,How likely\n" + TABLE,
    "types below the header": f"{HEADER}\nid,id,number\n{BODY}",
    "units below the header": f"{HEADER}\n,,(0-1)\n{BODY}",
    "repeated header": TABLE.replace("Zoë,José", f"{HEADER}\nZoë,José"),
    "empty rows": TABLE.replace("\n", "\n\n  \n,,\n"),
    "padding": " Follower ID , FOLLOWEE_ID ,Probability \n" + BODY.replace(",", " , "),
    "quotes": "".join('"' + line.replace(",", '","') + '"\n' for line in TABLE.splitlines()),
    "trailing delimiters": TABLE.replace("\n", ",\n"),
    "multi-line notes": f"{HEADER},note\n" + BODY.replace("\n", ',"one, ""two""\n# three"\n'),
    "comma header over spaces": "follower, followee, p\n" + BODY.replace(",", "  "),
    "header in a comment": "# follower\tfollowee\tp\n" + BODY.replace(",", "\t"),
    "reversed columns": "\n".join(",".join(row.split(",")[::-1]) for row in TABLE.split("\n")),
    "row numbers": "".join(f"{n or ''},{row}\n" for n, row in enumerate(TABLE.splitlines())),
    "separate accent": TABLE.replace("é", "e\u0301", 1),
}


@pytest.mark.parametrize("form", RESAVED)
def test_a_resaved_table_gives_the_same_rows(form):
    result = read(RESAVED[form], direction=None)
    assert (result.rows, result.probabilities) == (ROWS, [0.25, 0.5, 1])
    assert result.source.direction == "follows"


def test_a_clean_file_reports_each_guess_and_no_warning():
    source = read(TABLE, direction=None).source
    assert source.warnings == []
    assert source.detected == {
        "format": "edgelist",
        "encoding": "utf-8",
        "delimiter": "comma",
        "header": "true",
        "source": "follower",
        "target": "followee",
        "probability": "probability",
        "direction": "follows, by the headers",
    }


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("a,b\nb,c\n", pairs("ab bc")),
        ("1\t2\n2 3\n 3  4 \n4 5 # why\n", pairs("12 23 34 45")),
        ("007 7\n+7 NA\nnull 7\n", [("007", "7"), ("+7", "NA"), ("null", "7")]),
        ("NA,null\n1,2\n", [("NA", "null"), ("1", "2")]),
        (f"0 {2**63}\n{2**64} -1\n", [("0", str(2**63)), (str(2**64), "-1")]),
        ("#py,c#\nc#,a#b\n# note\na#b,#py\n", [("#py", "c#"), ("c#", "a#b"), ("a#b", "#py")]),
        ("#a comment\n1 2\n#2 3\n3 4\n", pairs("12 34")),
        ("Ann Lee,Bo Ek\nBo Ek,Cy Oz\n", [("Ann Lee", "Bo Ek"), ("Bo Ek", "Cy Oz")]),
        ("Lee, Ann;Ek, Bo\n", [("Lee, Ann", "Ek, Bo")]),
        ('"Ann Lee" bo\nbo cy\n', [("Ann Lee", "bo"), ("bo", "cy")]),
        ("user1,user2\nuser3,user4\n", [("user1", "user2"), ("user3", "user4")]),
        ("user1,user2\na,b\n", pairs("ab")),
        ("x,y\nfrom,to\ny,x\n", [("x", "y"), ("from", "to"), ("y", "x")]),
        ("id,Target,Source\n1,b,a\n", pairs("ab")),
        ("target_page,source_page\nb,a\n", pairs("ab")),
        (",,Visual Properties\nVertex 1,Vertex 2,Color\na,b,\nb,c,red\n", pairs("ab bc")),
        ('"from" "to"\n"1" "a" "b"\n"2" "b" "c"\n', pairs("ab bc")),
        ("0 1 {}\n1 2 {}\n", pairs("01 12")),
    ],
)
def test_rows_are_read_as_written(text, expected):
    assert read(text).rows == expected


@pytest.mark.parametrize(
    ("text", "options", "expected"),
    [
        ("a b\nb c\n", {"header": True}, pairs("bc")),
        ("source target\na b\n", {"header": False}, [("source", "target"), ("a", "b")]),
        ("3 2\n0 1\n1 2\n", {"header": False}, pairs("32 01 12")),
        ("a,b,x;y\n", {"delimiter": "comma"}, pairs("ab")),
        ("a:b\n", {"delimiter": ":"}, pairs("ab")),
        ("a -> b\n", {"source": "1", "target": "3"}, pairs("ab")),
        ("when,Wer,Wem\nx,a,b\n", {"source": "wem", "target": "wer"}, pairs("ba")),
        ("я,ю\n".encode("cp1251"), {"encoding": "cp1251"}, pairs("яю")),
        ("1 2\n2 3\n", {"format": "adjlist"}, pairs("12 23")),
    ],
)
def test_every_guess_can_be_overridden(text, options, expected):
    assert read(text, **options).rows == expected


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("source,target\n9.06E+17,1\n", "'9.06E+17' on line 2 looks ruined by a spreadsheet"),
        ("source;target\n1;9,06E+17\n", "ruined by a spreadsheet"),
        ("906123456789012000 5\n907123456789013000 5\n", "ruined by a spreadsheet"),
        ("1,2\n#NAME?,2\n", "ruined by a spreadsheet"),
        ("1.0,2\n1,3\n", "formatted number"),
        ("Ann,bo\nbo,ann\n", "'Ann' and 'ann' differ only in letter case"),
        ("1,2\n2,3\n3,1\nTotal,3\n", "'Total' on line 4"),
        ("a,é\n".encode("cp1252"), "read as cp1252"),
        ("# Nodes: 9 Edges: 7\n1 2\n", "declares 7 edges but has 1 rows"),
        ("% asym\n% 7 3 3\n1 2\n", "declares 7 edges"),
        ("3 7\n0 1 0.5\n1 2 0.5\n", "declares 7 edges"),
        ("Wer,Wem\na,b\nb,c\nc,a\na,c\n", "set `header` to true"),
        ("Wer,Wem\n1,2\n", "set `header` to false"),
        ("source,target,label\na,b\n", "Line 2 has 2 of the header's 3 cells"),
        ("My graph\na,b\n", "Skipped a title"),
    ],
)
def test_what_may_be_wrong_is_said(text, words):
    assert words in read(text).warnings


@pytest.mark.parametrize(
    ("text", "options", "words", "field"),
    [
        ("", {}, "empty", None),
        ("# nothing\n\n", {}, "empty", None),
        ("source,target\n", {}, "empty", None),
        ("1 2\n2 3\n\n3\n4 5\n", {}, "Line 4 has 1 cell", None),
        ("1 2 0.5\n2 3 0.5\n3 0.5\n", {}, "Line 3 has 2 cells", None),
        ("source,target\na,b\nLee, Ann,b\n", {}, "Line 3 has 3 cells", None),
        ("source,target\na,b\n,c\n", {}, "missing on line 3", None),
        ('source,target\n"a,b\nb,c\nc,"d"\n', {}, "Line 2 opens a quotation mark", None),
        ("1\n2 3\n3 4\n", {}, "Line 1", "header"),
        ("a\nb\n", {}, "one cell", "delimiter"),
        (',\n"a,b\nb,c\n', {}, "Line 2 opens a quotation mark", None),
        ("a,b,x;y\nb,c,y;z\n", {}, "Both semicolons and commas", "delimiter"),
        ("a follows b\n", {}, "Column 2", "target"),
        ("2024-01-02,a,b\n", {}, "dates", "source"),
        ("source,target,source\na,b,c\n", {}, "More than two columns", "source"),
        ("Id,Label,Age\n1,a,30\n", {}, "do not hold two accounts", "source"),
        ("followee,probability\na,0.5\n", {}, "do not hold two accounts", "source"),
        (";A;B\nA;0;1\n", {"format": "matrix"}, "no adjacency matrix", "format"),
        ("% bip unweighted\n1 1\n", {}, "bipartite", "format"),
        ("é,a\n".encode() + "é,b\n".encode("cp1252"), {}, "Line 2 is not valid", "encoding"),
        (b"a,b\nb,c\nc,d\x00\n", {}, "Line 3 holds a NUL", "encoding"),
        ("<!DOCTYPE html><html>", {}, "web page", "format"),
        ("#x\n# GMT now\n# \na 1\nb {}\n", {}, "multiline adjacency list", "format"),
        ("a b\n", {"format": "ucinet"}, "not a format", "format"),
        ("a b\n", {"format": "parquet"}, "says parquet", "format"),
        ("a b\n", {"encoding": "zip"}, "not a known encoding", "encoding"),
        ("a b\n", {"delimiter": "ab"}, "cannot delimit", "delimiter"),
        ("from,to\na,b\n", {"source": "who"}, "'from', 'to'", "source"),
        ("a b\n", {"source": "1", "target": "1"}, "same column", "target"),
    ],
)
def test_a_refusal_names_the_cause_and_the_option(text, options, words, field):
    error = refusal(text, **options)
    assert words in str(error)
    assert error.field == field


@pytest.mark.parametrize(
    ("text", "accounts", "rows"),
    [
        ("5 2\n0 1 0.5\n1 2 0.5\n", "01234", "01 12"),
        ("4 2\n1 2\n2 4\n", "1234", "12 24"),
        ("4 4 2\n1 2\n2 3\n", "1234", "12 23"),
        ("% asym\n% 1 3 3\n1 2\n", "123", "12"),
        ("1 2\n2 3\n3 4\n", "1234", "12 23 34"),
    ],
)
def test_a_size_line_declares_accounts_and_is_no_row(text, accounts, rows):
    result = read(text)
    assert result.accounts == set(accounts)
    assert result.rows == pairs(rows)


def test_a_bipartite_file_can_be_read_with_its_sides_apart():
    assert read("% bip\n1 1\n", format="bipartite").rows == [("left:1", "right:1")]


@pytest.mark.parametrize(
    ("header", "options", "row", "direction", "warns"),
    [
        ("follower,followee", {"direction": None}, "ab", "follows", False),
        ("followed_id,follower_id", {"direction": None}, "ba", "follows", False),
        ("user,follower", {"direction": None}, "ba", "follows", False),
        ("user,following", {"direction": None}, "ab", "follows", False),
        ("followee,follower", {"direction": "flows"}, "ab", "flows", False),
        ("followee,follower", {"direction": "follows"}, "ba", "follows", True),
        ("follower,followee", {"direction": "undirected"}, "ab", "undirected", True),
        ("followee,follower", {"direction": None, "source": "1"}, "ba", "follows", False),
        ("follower,followee", {"direction": "flows", "source": "1"}, "ab", "flows", True),
    ],
)
def test_headers_settle_the_direction(header, options, row, direction, warns):
    result = read(f"{header}\na,b\n", **options)
    assert (result.rows, result.source.direction) == (pairs(row), direction)
    assert bool(result.warnings) == warns


@pytest.mark.parametrize(
    ("text", "direction"),
    [
        ("a b\n", None),
        ("source,target\na,b\n", None),
        ("# Directed graph\n1 2\n", None),
        ("Source,Target,Type\na,b,Undirected\nb,c,Directed\n", None),
        ("follower,followee\na,b\n", "flows"),
    ],
)
def test_an_unsettled_or_contradicted_direction_is_refused(text, direction):
    assert refusal(text, direction).field == "direction"


@pytest.mark.parametrize("direction", [None, "follows", "flows"])
@pytest.mark.parametrize(
    "text", ["% sym\n1 2\n", "# Undirected graph: x\n1 2\n", "Source,Target,Type\n1,2,Undirected\n"]
)
def test_a_file_that_declares_itself_undirected_is(text, direction):
    result = read(text, direction)
    assert (result.arcs, result.source.direction) == (both_ways("12"), "undirected")


def test_rows_may_be_undirected_one_by_one():
    result = read("Source,Target,Type,Weight\na,b,Undirected,0.1\nb,c,Directed,0.2\n")
    assert result.arcs == set(pairs("ab ba bc"))
    assert dict(zip(result.rows, result.probabilities, strict=True))["a", "b"] == 0.1


@pytest.mark.parametrize(
    "text",
    [
        "a b 0.25 1700000000\n",
        "source,target,weight,probability\na,b,7,0.25\n",
        "source,target,since,Weight\na,b,2020,2.5E-1\n",
        "a b {'colour': 'dark red', 'weight': np.float64(0.25)}\n",
    ],
)
def test_the_probability_column_is_found(text):
    assert read(text).probabilities == [0.25]


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("a b\n", "no column"),
        ("a b 1\nb c 3\n", "'3' on line 2 (accounts 'b' and 'c')"),
        ("a b 1\nb c 3\n", "Counts and ratings"),
        ("source,target,rating\na,b,1\n", "named as a count, a rating"),
        ("source,target,p\na,b,-0.5\n", "not within [0, 1]"),
        ("source,target,p\na,b,nan\n", "not within [0, 1]"),
        ("source,target,p\na,b,0.5\nb,c,\n", "no value on line 3"),
        ("source,target,p,probability\na,b,0.5,0.6\n", "Any of"),
    ],
)
def test_other_columns_say_why_they_are_no_probabilities(text, words):
    assert words in read(text).source.probability_refusal


def test_asking_for_counts_as_probabilities_fails_at_once():
    error = refusal("source,target,n\na,b,3\n", probability="n")
    assert error.field == "probability"
    assert "Counts and ratings" in str(error)
