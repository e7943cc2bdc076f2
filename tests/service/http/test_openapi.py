import json
import os
import subprocess
import sys
from pathlib import Path

import pytest

from reachcurve.schema.requests import Study
from tests.support.server import PATIENCE, running_server

COMMITTED = json.loads((Path(__file__).parents[3] / "docs" / "openapi.json").read_text())
SCHEMATHESIS_CHECKS = (
    "not_a_server_error,status_code_conformance,content_type_conformance,"
    "response_headers_conformance,response_schema_conformance"
)


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    """Of its own: these tests delete whatever they find."""
    imports = tmp_path_factory.mktemp("imports")
    (imports / "follows.csv").write_text("ash,birch\n")
    settings = {"import_dir": imports, "max_upload": "4MB"}  # which bounds a generated graph too
    with running_server(tmp_path_factory.mktemp("data"), **settings) as server:
        yield server


def operations(document):
    paths = document["paths"]
    return {(method, path): paths[path][method] for path in paths for method in paths[path]}


def surface(document):
    """Every route, parameter, reply, field and enumerated value that a client may rely on."""
    found = set()

    def walk(schema, at, within=()):
        if reference := schema.get("$ref"):
            if reference not in within:
                name = reference.rpartition("/")[2]
                walk(document["components"]["schemas"][name], at, (*within, reference))
            return
        found.update(f"{at} = {value}" for value in schema.get("enum", ()))
        found.add(f"{at}: {schema.get('type', 'any')}")
        for name, field in schema.get("properties", {}).items():
            walk(field, f"{at}.{name}", within)
        for part in (
            *schema.get("anyOf", ()),
            schema.get("items"),
            schema.get("additionalProperties"),
        ):
            if isinstance(part, dict):
                walk(part, at, within)

    for (method, path), operation in operations(document).items():
        for parameter in operation.get("parameters", ()):
            walk(parameter["schema"], f"{method} {path} ?{parameter['name']}")
        for part, body in {
            "body": operation.get("requestBody", {}),
            **operation["responses"],
        }.items():
            found.add(f"{method} {path} {part}")
            if reference := body.get("$ref"):
                body = document["components"]["responses"][reference.rpartition("/")[2]]
            for media_type, content in body.get("content", {}).items():
                walk(content.get("schema", {}), f"{method} {path} {part} {media_type}")
    return found


def example_bodies(operation):
    parameters = [each for each in operation.get("parameters", ()) if each["in"] == "query"]
    query = {p["name"]: p["schema"]["examples"][0] for p in parameters if "examples" in p["schema"]}
    for media_type, content in operation.get("requestBody", {}).get("content", {}).items():
        named = [example["value"] for example in content.get("examples", {}).values()]
        for value in named or [content["example"]]:
            if media_type == "application/json":
                yield {"json": value}
            elif media_type == "multipart/form-data":
                yield {
                    "files": {name: (None, text) for name, text in value.items()}
                    | {"file": value["file"]}
                }
            else:
                yield {"content": value, "params": query}
    if "requestBody" not in operation:
        yield {"params": query}


def test_nothing_disappears_from_the_committed_document(server):
    committed, served = surface(COMMITTED), surface(server.http.get("/openapi.json").json())
    assert "get /v1/jobs/{id} 200 application/json.progress.fraction: number" in committed
    assert committed - served == set(), "released routes and fields must stay"
    assert served - committed == set(), "python -m reachcurve_service.http.app > docs/openapi.json"


@pytest.mark.slow
def test_every_route_is_described_and_its_examples_work(server):
    untried = operations(server.http.get("/openapi.json").json())

    def send(method, path, **made):
        """Send each example. Only the id of a job or a campaign has to be one that was made."""
        operation = untried.pop((method, path))
        parameters = operation.get("parameters", ())
        assert operation["description"] and all(each["description"] for each in parameters)
        examples = {p["name"]: p["schema"]["examples"][0] for p in parameters if p["in"] == "path"}
        for body in example_bodies(operation):
            reply = server.http.request(method, path.format(**examples | made), **body)
            assert reply.is_success and str(reply.status_code) in operation["responses"], reply.text
            if reply.status_code == 202:
                server.result(reply.json())
        return reply

    send("post", "/v1/graphs/demo")
    send("put", "/v1/graphs/{id}/attributes/{name}")
    ids = {"jobs": send("post", "/v1/studies"), "campaigns": send("post", "/v1/campaigns")}
    ids = {kind: {"id": reply.json()["id"]} for kind, reply in ids.items()}
    endless = server.submit("demo", [0.5] * 32, samples=1_000_000)
    send("post", "/v1/jobs/{id}/cancel", id=endless["id"])
    deletions_last = sorted(untried, key=lambda route: (route[0] == "delete", -len(route[1])))
    for method, path in deletions_last:
        send(method, path, **ids.get(path.split("/")[-1 if path == "/metrics" else 2], {}))
    assert not untried


@pytest.mark.slow
def test_schemathesis_finds_no_server_error_and_no_reply_outside_the_schema(server, tmp_path):
    server.result(server.http.post("/v1/graphs/demo").json())
    job = server.finish(server.submit("demo", 0.01, budget=2, precision=0.5))
    scenario = {"graph": "demo", "model": {"p": 0.01}, "budget": 2, "precision": 0.5}
    campaign, spare = (server.http.post("/v1/campaigns", json=scenario).json() for _ in "12")
    # Real ids, so that requests get past 404. The campaign keeps the graph from being deleted.
    known = {"graphs": "demo", "jobs": job["id"], "campaigns": campaign["id"]}
    (tmp_path / "schemathesis.toml").write_text(
        '[parameters]\n"query.wait" = 0\n'
        + "".join(
            f'[[operations]]\ninclude-path-regex = "^/v1/{kind}/[{{]"\nexclude-method = "DELETE"\n'
            f'parameters = {{ "path.id" = "{id}" }}\n'
            for kind, id in known.items()
        )
        + "".join(
            f'[[operations]]\ninclude-operation-id = "{operation}"\n'
            f'parameters = {{ "path.id" = "{target["id"]}" }}\n'
            for operation, target in (("withdraw_outcome", campaign), ("delete_campaign", spare))
        )
    )
    examples = os.environ.get("REACHCURVE_FUZZ_EXAMPLES")
    effort = ["--max-examples", examples or "5", "--seed", "1", "--generation-database", "none"]
    phases = [] if examples else ["--phases", "examples,fuzzing"]
    command = [Path(sys.executable).with_name("schemathesis"), "run", f"{server.url}/openapi.json"]
    ran = subprocess.run(
        [
            *command,
            "--checks",
            SCHEMATHESIS_CHECKS,
            "--suppress-health-check",
            "all",
            "--request-timeout",
            str(PATIENCE),
            *effort,
            *phases,
        ],
        cwd=tmp_path,
        env=os.environ | {"NO_PROXY": "127.0.0.1"},
        capture_output=True,
        text=True,
        timeout=None if examples else PATIENCE,
    )
    print(ran.stdout, ran.stderr)
    assert ran.returncode == 0
    assert f"Tested: {len(operations(COMMITTED))}" in ran.stdout
    assert [line for line in server.records() if line["level"] == "error"] == []


def test_a_reply_spells_out_no_option_that_the_first_client_would_refuse():
    study = Study(graph="g", model={"p": 0.1}).model_dump()
    assert set(study.pop("model")) == {"type", "p", "decay"}
    assert set(study) == {
        *("graph", "budget", "follow_back", "first_hop", "metric", "weights", "candidates"),
        *("exclude", "followers", "precision", "min_samples", "method", "seed", "recruitment"),
        *("strategies", "lists", "samples"),
    }
