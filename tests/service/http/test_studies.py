import csv
import io
import uuid
from concurrent.futures import ThreadPoolExecutor
from xml.etree import ElementTree

import psutil
import pytest
from prometheus_client.parser import text_string_to_metric_families

import reachcurve
from tests.service.helpers import (
    FOLLOWS,
    assert_problem,
    blocked_queue,
    cancel,
    events_of,
    means,
    start_endless_study,
    submit_endless_study,
    suspended,
    wait_until_running,
)
from tests.support.server import eventually, is_gone


def test_a_study_gives_the_exact_curve_where_it_is_known(server, stars):
    study = {"graph": stars, "model": {"p": 1}, "budget": 3, "lists": {"mine": ["fir", "ash"]}}
    reply = server.http.post("/v1/studies?wait=150", json=study)
    job = reply.json()
    assert (reply.status_code, job["status"], job["progress"]["fraction"]) == (202, "succeeded", 1)
    assert reply.headers["location"] == f"/v1/jobs/{job['id']}"
    assert job["created_at"] <= job["started_at"] <= job["finished_at"]

    curves = {curve["strategy"]: curve for curve in server.result(job)["panels"][0]["curves"]}
    assert curves["greedy"]["accounts"] == ["ash", "birch", "cedar"]
    assert curves["greedy"]["mean"] == [6, 11, 15]
    assert curves["mine"]["mean"][:2] == [2, 8]


def test_the_service_and_the_library_agree(server):
    fields = {"budget": 5, "follow_back": "ratio", "precision": 0.05, "seed": 7}
    served = server.result(server.submit("demo", 0.02, **fields))
    graph = reachcurve.load(server.data_dir / "graphs" / "demo")
    local = reachcurve.run(graph, p=0.02, backend="cpu", **fields)
    assert means(served) == means(local.model_dump(mode="json"))


@pytest.mark.parametrize(
    ("fields", "field", "words"),
    [
        ('"model": {"p": 1.5}', "model.p", "from 0 to 1"),
        ('"model": {"p": NaN}', "model.p", "from 0 to 1"),
        ('"model": {"p": 0.1}, "first_hop": Infinity', "first_hop", "from 0 to 1"),
        ('"model": {"p": 0.1}, "precision": 1e999', "precision", "below 1"),
        ('"model": {"p": 0.1, "decay": 0.5}', "model", "decreasing"),
        ('"model": {"p": "column"}', "model.p", "column"),
        ('"model": {"p": 0.1}, "budjet": 3', "budjet", "not a known field"),
        ('"model": {"p": 0.1}, "budget": 10001', "budget", "1 to 10,000"),
        ('"model": {"p": 0.1}, "budget": 21', "budget", "1 to 20"),
        ('"model": {"p": 0.1}, "samples": 1000001', "samples", "1,000,000"),
        ('"model": {"p": 0.1}, "exclude": ["nobody"]', "exclude", "'nobody'"),
        ('"model": {"p": 0.1}, "weights": {"attribute": "none"}', "weights", "'none'"),
        ('"model": {"p": 0.1}, "exclude": [' + "1," * 1_000_000 + "1]", "exclude", "1000000"),
        ('"model": {"p": 0.1},', None, "not valid JSON"),
        ('"model": ' + "[" * 100_000, None, "not valid JSON"),
    ],
    ids=lambda value: f"{value!s:.40}",
)
def test_a_bad_study_is_refused_before_it_is_queued(server, stars, fields, field, words):
    reply = server.http.post("/v1/studies", content=f'{{"graph": "{stars}", {fields}}}')
    assert_problem(reply, 422, words, field=field)


def test_other_mistakes_are_problems_too(server, stars):
    http = server.http
    assert_problem(http.post("/v1/studies", json={"graph": "..", "model": {"p": 0}}), 404, "'..'")
    assert_problem(http.post("/v1/studies", content=b" " * 32_000_001), 413, "32.0 MB")
    assert_problem(http.get("/v1/jobs/absent"), 404, "absent")
    assert_problem(http.get("/v1/jobs/absent?wait=nan"), 422, field="wait")
    assert_problem(http.get("/v1/jobs?cursor=x"), 422, field="cursor")
    assert_problem(http.get("/v1/jobs?limit=1&limit=2"), 422, field="limit")
    assert_problem(http.get("/v2/jobs"), 404)
    assert_problem(reply := http.put("/v1/graphs"), 405)
    assert reply.headers["allow"] == "GET, POST"


def test_a_plan_predicts_without_making_a_job(server):
    newest = server.http.get("/v1/jobs?limit=1&kind=study").json()
    plan = server.http.post("/v1/plans", json={"graph": "demo", "model": {"p": [1e-4, 0.5]}}).json()
    assert [panel["regime"] for panel in plan["panels"]] == ["subcritical", "supercritical"]
    assert plan["fits"] and 1e-4 < plan["critical_p"] < 0.5
    assert server.http.get("/v1/jobs?limit=1&kind=study").json() == newest


def test_users_text_stays_text_in_tables_plots_and_headers(server):
    name = '<script>$x_$"\r\nX-Extra: 1'
    graph = server.upload(FOLLOWS.replace("ash", "=1+ash"), name=name)
    job = server.finish(server.submit(graph, 1, budget=2, lists={"<b>$\\oops$": ["fir"]}))
    table, svg, png = (
        server.http.get(f"/v1/jobs/{job['id']}/result", params={"format": format})
        for format in ("csv", "svg", "png")
    )
    assert job["graph_name"] == name

    assert table.headers["content-type"] == "text/csv; charset=utf-8"
    assert "x-extra" not in table.headers
    first = next(csv.DictReader(io.StringIO(table.text)))
    assert (first["strategy"], first["account"], float(first["mean"])) == ("greedy", "'=1+ash", 6)

    assert svg.headers["content-type"] == "image/svg+xml"
    assert "sandbox" in svg.headers["content-security-policy"]
    tags = {element.tag.rpartition("}")[2] for element in ElementTree.fromstring(svg.text).iter()}
    assert "svg" in tags and not tags & {"script", "b"}
    assert png.headers["content-type"] == "image/png" and png.content.startswith(b"\x89PNG")


def test_events_follow_a_job_to_its_end(server):
    with blocked_queue(server) as blocker:
        job = server.submit("demo", 0.02, budget=5, precision=0.1)
        with server.http.stream("GET", f"/v1/jobs/{job['id']}/events") as stream:
            assert stream.headers["content-type"].startswith("text/event-stream")
            events = events_of(stream)
            assert next(events)["status"] == "queued"
            cancel(server, blocker)
            rest = list(events)
    assert (rest[0]["status"], rest[-1]["status"]) == ("running", "succeeded")
    fractions = [event["progress"]["fraction"] for event in rest]
    assert fractions == sorted(fractions) and fractions[-1] == 1


def test_a_study_has_a_name_that_can_be_changed(server, stars):
    job = server.finish(server.submit(stars, name="Spring <b>"))
    url = f"/v1/jobs/{job['id']}"
    assert job["name"] == "Spring <b>"
    for name in ("Autumn", None):
        assert server.http.patch(url, json={"name": name}).json() == job | {"name": name}
        assert server.http.get("/v1/jobs?limit=1").json()["items"] == [job | {"name": name}]
    for body in ({}, {"name": ""}, {"name": "x" * 201}):
        assert_problem(server.http.patch(url, json=body), 422, field="name")
    assert_problem(server.http.patch("/v1/jobs/absent", json={"name": "x"}), 404)


def test_a_jobs_request_starts_the_same_study_again(server, stars):
    fields = {"budget": 2, "exclude": ["ash"], "lists": {"mine": ["fir"]}, "seed": 4}
    job = server.submit(stars, 0.5, name="First", **fields)
    request = server.http.get(f"/v1/jobs/{job['id']}/request").json()
    assert request.items() >= fields.items()
    again = server.http.post("/v1/studies", json=request).json()
    assert means(server.result(again)) == means(server.result(job))

    [made] = server.http.get("/v1/jobs", params={"graph": stars, "kind": "import"}).json()["items"]
    assert server.http.get(f"/v1/jobs/{made['id']}/request").json()["source"] == "upload"
    assert_problem(server.http.get("/v1/jobs/absent/request"), 404)


def test_a_queued_job_shows_its_place_as_it_moves_up(server):
    running = start_endless_study(server)
    first, second, third = (submit_endless_study(server) for _ in range(3))
    places = [job["queue_position"] for job in (server.job(running), first, second, third)]
    assert places == [None, 1, 2, 3]
    with server.http.stream("GET", f"/v1/jobs/{third['id']}/events") as stream:
        events = events_of(stream)
        for place, ahead in zip((3, 2, 1), (second, running, third), strict=True):
            assert next(events)["queue_position"] == place
            cancel(server, ahead)
        assert next(events)["queue_position"] is None
    cancel(server, first)


@pytest.mark.slow
def test_a_short_study_passes_long_ones_and_gives_the_same_curves(server):
    short = {"budget": 3, "precision": 0.1, "seed": 5}
    alone = server.result(server.submit("demo", 0.02, **short))
    running, waiting = start_endless_study(server), submit_endless_study(server)
    assert means(server.result(server.submit("demo", 0.02, **short))) == means(alone)
    seen = [(job["status"], job["attempts"]) for job in map(server.job, (running, waiting))]
    assert seen == [("running", 1), ("queued", 0)]
    cancel(server, waiting, running)


def test_an_unfinished_job_holds_its_graph_and_fills_the_queue(server):
    graph = server.upload(FOLLOWS)
    running = start_endless_study(server)
    study = {"graph": graph, "model": {"p": [0.5] * 32}, "samples": 1_000_000}  # passes nobody
    key = {"Idempotency-Key": str(uuid.uuid4())}
    queued = [server.http.post("/v1/studies", json=study, headers=key).json()]
    queued += [submit_endless_study(server) for _ in range(3)]

    assert_problem(refused := server.http.post("/v1/studies", json=study), 429, "queue is full")
    assert int(refused.headers["retry-after"]) > 0
    assert server.http.post("/v1/studies", json=study, headers=key).json()["id"] == queued[0]["id"]
    assert server.job(running, wait=0.05)["status"] == "running"
    assert_problem(server.http.get(f"/v1/jobs/{running['id']}/result"), 409, "still running")
    assert_problem(server.http.delete(f"/v1/jobs/{running['id']}"), 409, "Cancel")
    assert_problem(server.http.delete(f"/v1/graphs/{graph}"), 409, queued[0]["id"])
    assert_problem(server.http.delete("/v1/graphs/demo"), 409)

    cancel(server, *queued, running, running)
    assert {server.job(job)["status"] for job in (*queued, running)} == {"cancelled"}
    assert server.http.delete(f"/v1/graphs/{graph}").status_code == 204
    assert server.http.delete(f"/v1/jobs/{running['id']}").status_code == 204
    assert_problem(server.http.get(f"/v1/jobs/{running['id']}"), 404)


@pytest.mark.slow
def test_cancel_kills_a_worker_that_does_not_yield(server, stars):
    done = server.finish(server.submit(stars))
    with suspended(server, "studies") as worker:
        wait_until_running(server, stuck := server.submit(stars))
        cancel(server, stuck)
        assert is_gone(worker)
    assert means(server.result(server.submit(stars))) == means(server.result(done))
    assert_problem(server.http.post(f"/v1/jobs/{done['id']}/cancel"), 409, "succeeded")


def test_racing_requests_with_one_idempotency_key_make_one_job(server, stars):
    key = {"Idempotency-Key": str(uuid.uuid4())}

    def send(p):
        return server.http.post(
            "/v1/studies", json={"graph": stars, "model": {"p": p}}, headers=key
        )

    with ThreadPoolExecutor(6) as threads:
        jobs = [reply.json() for reply in threads.map(send, [0.3] * 6)]
    assert len({job["id"] for job in jobs}) == 1
    assert_problem(send(0.4), 422, jobs[0]["id"], field="Idempotency-Key")
    server.finish(jobs[0])


def test_paging_neither_skips_nor_repeats_while_the_list_changes(server):
    graph = server.upload(FOLLOWS)
    made = [server.finish(server.submit(graph, samples=2))["id"] for _ in range(5)]
    query, seen = {"graph": graph, "kind": "study", "limit": 2}, []
    while True:
        page = server.http.get("/v1/jobs", params=query).json()
        seen += [job["id"] for job in page["items"]]
        server.http.delete(f"/v1/jobs/{seen[-1]}").raise_for_status()
        server.finish(server.submit(graph, samples=2))
        if page["next"] is None:
            break
        query["cursor"] = page["next"]
    assert seen == made[::-1]


def test_metrics_and_logs_account_for_a_job(server, stars):
    def figure(name, **labels):
        families = text_string_to_metric_families(server.http.get("/metrics").text)
        samples = (sample for family in families for sample in family.samples)
        return sum(s.value for s in samples if s.name == name and s.labels == labels)

    def figures():
        return [
            figure("reachcurve_jobs", kind="study", status="succeeded"),
            figure(
                "reachcurve_http_requests_total", method="GET", route="/v1/jobs/{id}", status="200"
            ),
        ]

    before = figures()
    job = server.finish(server.submit(stars))
    assert figures() == [count + 1 for count in before]
    logged = [line["message"] for line in server.records() if line.get("job") == job["id"]]
    assert logged == ["Job queued", "Job started", "Job succeeded"]


def test_health_names_the_backend_and_the_api_process_stays_light(server, stars):
    backend = server.result(server.submit(stars))["backend"]
    eventually(lambda: server.http.get("/v1/health").json()["kernels"] != "compiling")
    health = server.http.get("/v1/health").json()
    assert (health["version"], health["backend"]) == (reachcurve.__version__, backend)
    assert (health["status"], health["faults"], health["kernels"]) == ("ok", [], "ready")
    assert health["backend_reason"] in [line.get("reason") for line in server.records()]

    if psutil.LINUX:
        api, worker = psutil.Process(server.process.pid), server.worker("studies")
        assert any("llvmlite" in mapping.path for mapping in worker.memory_maps())
        heavy = ("llvmlite", "numba", "cupy", "matplotlib")
        assert not [m.path for m in api.memory_maps() if any(f"/{n}/" in m.path for n in heavy)]
