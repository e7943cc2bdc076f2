"""Sixty small files with invented names, each of a kind that analysts really have.

Their expectations, in expected.json, are model-labelled.
"""

import json
import re
from pathlib import Path

import pytest

FOLDER = Path(__file__).parents[2] / "io" / "analysts_tables"
CASES = json.loads((FOLDER / "expected.json").read_text())
REFUSED = {
    "profiles_not_edges.csv": "table of profiles",
    "flag_column.csv": "holds true or false",
    "mastodon_export.csv": "Mastodon's export",
    "archive_follower.js": "X (Twitter) archive",
    "per_account": "file names are not read as accounts",
    "list_at.txt": "The graph spells '@fernlark' as 'fernlark'",
}
# These ids stay as they are written, unless the option that the warning names is set.
REMEDIES = {
    "tweets_na_target.csv": ("`missing` to NA", ["--missing", "NA"]),
    "at_handles.csv": ("`merge_ids`", ["--merge-ids"]),
    "float_ids.csv": ("`merge_ids`", ["--merge-ids"]),
}
WARNINGS = {
    "list_absent.txt": "1 of 3 accounts is not in the graph",
    "list_empty.txt": "names no account",
    "table_absent.csv": "1 account that is not in the graph",
    "table_partial.csv": "leaves out 4 of 8 accounts",
    "table_wide.csv": "from column 'rate'",
    "probability_ignored.csv": "'chance' that `probability` named is not used",
}
ACCOUNTS = "fernlark oakmoth reedvole saltwren mossnewt tidecrab ashfinch peatfox"
RATES = dict(zip(ACCOUNTS.split(), [0.2, 0.27, 0.34, 0.41, 0.48, 0.55, 0.62, 0.69], strict=True))
PLAIN_TABLES = {
    "table_na.csv": RATES | {"saltwren": 0.5},
    "table_partial.csv": dict(list(RATES.items())[:4]),
}


def located(arguments):
    return [str(FOLDER / word) if (FOLDER / word).exists() else word for word in arguments]


@pytest.mark.parametrize("name", [name for name in CASES if "args" in CASES[name]])
def test_a_graph_is_read_right_or_named_for_what_it_is(cli, name):
    case = CASES[name]
    arguments = [str(FOLDER / name), *case["args"]]
    done = cli("inspect -q --json", *arguments)
    if name in REFUSED:
        assert done.status == 1 and REFUSED[name] in done.err
        return
    if name in REMEDIES:
        words, flags = REMEDIES[name]
        assert words in " ".join(json.loads(done.out)["report"]["warnings"])
        done = cli("inspect -q --json", *arguments, *flags)
    assert done.status == 0, done.err
    info = json.loads(done.out)
    top = info["most_followed"][0]
    assert (info["accounts"], info["arcs"]) == (case["accounts"], case["arcs"])
    assert top.get("label", top["account"]) == case["most_followed"]


@pytest.mark.parametrize("name", [name for name in CASES if "command" in CASES[name]])
def test_a_list_or_table_gives_the_study_of_its_plain_form(cli, tmp_path, name):
    case = CASES[name]
    done = cli("", *located(case["command"]))
    if name in REFUSED:
        assert done.status == 1 and REFUSED[name] in done.err
        return
    assert done.status == 0, done.err
    if name in WARNINGS:
        assert WARNINGS[name] in " ".join((done.err + done.out).split())
    if name.startswith("table"):
        plain = tmp_path / "plain.csv"
        plain.write_text("".join(f"{a},{r}\n" for a, r in PLAIN_TABLES.get(name, RATES).items()))
    elif accounts := re.search(r"[\w@.]+,[\w@.]+", case["right"]):
        plain = accounts[0]
    else:
        return
    command = [str(plain) if word == name else word for word in case["command"]]
    assert done.out == cli("", *located(command)).out
