import json
from pathlib import Path

import pytest

import reachcurve
from tests.service.helpers import (
    FOLLOWS,
    assert_problem,
    cancel,
    leftovers,
    suspended,
    wait_until_running,
)
from tests.support.server import running_server

# Of ash's 5 fans 2 repost, and none of birch's 4: 2 successes in 9 trials.
ROWS = [["ash", "a", 1], ["ash_fan0", "a", 2], ["ash_fan1", "a", 3], ["birch", "b", 4]]
LOG = "user,tweet_id,created_at\n" + "".join(f"{a},{post},{time}\n" for a, post, time in ROWS)
TYPICAL = "account,retweets\nash,2.5\nbirch,2\n"  # half of their fans
EXAMPLES = Path(__file__).parents[3] / "examples"


def start(server, **request):
    reply = server.http.post("/v1/fits", **request)
    assert reply.status_code == 202, reply.text
    return reply.json()


def left_by_fits(server):
    """The studies' worker may still be warming up, on a graph in its own scratch folder."""
    studies = server.data_dir / "scratch" / "studies"
    return [path for path in leftovers(server) if studies not in path.parents]


@pytest.mark.slow
def test_every_way_to_send_a_log_gives_the_same_p(server, stars):
    (server.settings["import_dir"] / "log.csv").write_text(LOG)
    objects = [dict(zip(("account", "post", "time"), row, strict=True)) for row in ROWS]
    options = {"graph": stars, "correction": False, "seed": 2}
    for request in (
        {"content": LOG, "params": options},
        {"files": {"file": ("log.csv", LOG)}, "data": options},
        {"json": options | {"reposts": ROWS}},
        {"content": json.dumps(options | {"reposts": objects})},
        {"json": options | {"path": "log.csv"}},
    ):
        fit = server.result(start(server, **request))
        assert fit["p"]["mean"] == pytest.approx(2 / 9, rel=1e-3), request
        assert (fit["explained"], fit["options"]["seed"], fit["corrected"]) == (1, 2, False)
    assert left_by_fits(server) == []


@pytest.mark.slow
def test_typical_counts_as_a_file_or_as_json(server, stars):
    for request in (
        {"content": TYPICAL, "params": {"graph": stars, "source": "typical"}},
        {"files": {"typical": ("counts.csv", TYPICAL)}, "params": {"graph": stars}},
        {"json": {"graph": stars, "typical": {"ash": 2.5, "birch": 2}}},
    ):
        job = start(server, **request)
        assert server.result(job)["p"]["mean"] == pytest.approx(0.5, rel=0.05)
    assert server.http.get("/v1/jobs?kind=fit").json()["items"][0]["id"] == job["id"]
    for format, part in (("csv", b"\nash,5,"), ("svg", b"<svg"), ("png", b"\x89PNG")):
        assert part in server.http.get(f"/v1/jobs/{job['id']}/result?format={format}").content


def test_a_wrong_request_is_refused_and_leaves_nothing(server, stars):
    def post(**request):
        return server.http.post("/v1/fits", **request)

    counts = {"graph": stars, "typical": {"ash": 1}}
    assert_problem(post(content=LOG), 422, "?graph=ID")
    assert_problem(post(content=LOG, params={"graph": "none"}), 404)
    assert_problem(post(json={"graph": stars}), 422, "exactly one")
    assert_problem(post(json=counts | {"reposts": ROWS}), 422, "exactly one")
    assert_problem(post(json=counts | {"correction": True}), 422, field="correction")
    assert_problem(post(json=counts, params={"seed": 1}), 422, field="seed")
    assert_problem(post(json={"graph": stars, "path": "absent.csv"}), 404, "absent.csv")
    failed = server.finish(start(server, content=LOG + "elm,c,soon\n", params={"graph": stars}))
    assert "'soon' on row 5" in failed["error"]["detail"]
    assert left_by_fits(server) == []


def test_a_repeated_key_makes_one_job(server, stars):
    request = {"params": {"graph": stars}, "headers": {"Idempotency-Key": "a fit"}}
    first = server.finish(start(server, content=LOG, **request))
    assert start(server, content=LOG, **request)["id"] == first["id"]
    assert_problem(server.http.post("/v1/fits", content=LOG + "elm,c,9\n", **request), 422)
    assert left_by_fits(server) == []


def test_a_study_takes_its_p_from_a_fit(server, stars):
    def post(route="/v1/studies", **fields):
        return server.http.post(route, json={"graph": stars, "budget": 1} | fields)

    job = start(server, content=LOG, params={"graph": stars})
    suggested = server.result(job)["suggested_p"]
    result = server.result(study := post(fit=job["id"], strategies=["degree"]).json())
    assert [panel["p"] for panel in result["panels"]] == suggested
    assert result["study"]["strategies"] == ["degree", "robust"]
    assert [panel["p"] for panel in post("/v1/plans", fit=job["id"]).json()["panels"]] == suggested

    failed = server.finish(start(server, content="", params={"graph": stars}))
    hopeless = server.finish(start(server, json={"graph": stars, "typical": {"ash": 900}}))
    assert_problem(post(fit=job["id"], model={"p": 0.1}), 422, "only one", field="fit")
    assert_problem(post(fit=job["id"], model={"type": "threshold"}), 422, "cascade", field="fit")
    assert_problem(post(fit=hopeless["id"]), 422, "no p", field="fit")
    assert_problem(post(fit=study["id"]), 422, "not a fit", field="fit")
    assert_problem(post(fit=failed["id"]), 409, "failed")
    assert_problem(post(fit="none"), 404)


@pytest.mark.slow
def test_the_client_gets_what_the_library_computes(server):
    graph = reachcurve.load(EXAMPLES / "follows.csv")
    with reachcurve.Client(server.url, progress=False) as client:
        stored = client.upload(EXAMPLES / "follows.csv")
        for table in (
            {"reposts": EXAMPLES / "reposts.csv", "time_column": 3, "correction": False},
            {"typical": (EXAMPLES / "typical.csv", "retweets")},
        ):
            fit = client.fit(stored, **table)
            assert fit == reachcurve.fit(graph, **table)
            assert fit.p.low < 0.05 < fit.p.high  # at which the examples were simulated
        study = {"fit": fit, "budget": 2, "precision": 0.1}
        assert client.run(stored, **study).shares == reachcurve.run(graph, **study).shares != []
        client.delete_graph(stored)


@pytest.mark.slow
def test_a_fit_can_be_cancelled_and_outlives_a_kill_of_the_server(tmp_path):
    with running_server(tmp_path) as server:
        request = {"content": LOG, "params": {"graph": (graph := server.upload(FOLLOWS))}}
        undisturbed = server.result(start(server, **request))
        with suspended(server, "fits"):
            running, queued, unwanted = (start(server, **request) for _ in range(3))
            wait_until_running(server, running)
            assert_problem(server.http.delete(f"/v1/graphs/{graph}"), 409)
            cancel(server, unwanted)
            server.kill()
        server.start()
        assert server.result(running) == server.result(queued) == undisturbed
        assert (server.job(running)["attempts"], server.job(unwanted)["status"]) == (2, "cancelled")
        assert left_by_fits(server) == []
