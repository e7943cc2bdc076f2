"""Other people's files, through the whole import, against counts that were made without it."""

import json

import pytest

import reachcurve
from reachcurve.io.loading import import_graph
from reachcurve.schema.graphs import ImportOptions

REFUSED = {
    "soc-Epinions1.TRUNCATED.txt.gz": "truncated",
    "out.moreno_crime_crime": "bipartite",
    "nr-edited-bio-celegans.mtx": "size line",
}


@pytest.mark.slow
def test_every_format_with_and_without_its_name(shared_data, tmp_path, subtests):
    expectations = json.loads((shared_data / "formats" / "expected.json").read_text())
    assert REFUSED.keys() < expectations.keys()
    for name, expected in expectations.items():
        direction = "follows"
        if expected["undirected"]:
            direction = "undirected" if "only by provenance" in expected["note"] else None
        for filename in (name, "upload"):
            arguments = (
                shared_data / "formats" / name,
                tmp_path / f"{name}-as-{filename}",
                ImportOptions(direction=direction),
            )
            keywords = {"id": "g", "name": "g", "filename": filename, "durable": False}
            with subtests.test(name, filename=filename):
                if name in REFUSED:
                    with pytest.raises(reachcurve.FormatError, match=REFUSED[name]):
                        import_graph(*arguments, **keywords)
                else:
                    graph = import_graph(*arguments, **keywords)
                    assert (graph.accounts, graph.arcs) == (expected["accounts"], expected["arcs"])


def test_the_remedies_of_the_refused_files_work(shared_data):
    folder = shared_data / "formats"
    sides = reachcurve.load(folder / "out.moreno_crime_crime", "undirected", format="bipartite")
    assert (sides.accounts, sides.arcs) == (1380, 2952)
    sizeless = reachcurve.load(folder / "nr-edited-bio-celegans.mtx", format="edgelist")
    assert (sizeless.accounts, sizeless.arcs) == (453, 4050)


@pytest.mark.parametrize(
    ("name", "direction", "accounts", "counted", "count", "has_probabilities"),
    [
        ("ego-twitter.txt.gz", "follows", 81_306, "arcs", 1_768_135, False),
        ("higgs-retweet.edgelist.gz", "follows", 256_491, "rows", 328_132, False),
        ("congress.edgelist.gz", "flows", 475, "arcs", 13_289, True),
        ("nethept-wc-directed.txt.gz", "flows", 15_233, "arcs", 32_213, True),
        ("epinions-symmetrized.txt.gz", "flows", 75_879, "arcs", 811_480, False),
        ("github-mutual-follow.csv.gz", "undirected", 37_700, "rows", 289_003, False),
    ],
)
def test_every_graph(shared_data, name, direction, accounts, counted, count, has_probabilities):
    info = reachcurve.load(shared_data / "graphs" / name, direction).info
    assert info.accounts == accounts
    assert {"arcs": info.arcs, "rows": info.report.rows}[counted] == count
    assert info.has_probabilities == has_probabilities
    assert info.report.warnings == []
