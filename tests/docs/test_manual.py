import re
from base64 import b64decode
from pathlib import Path

import nbformat
import pytest
import typer
from nbclient import NotebookClient

from reachcurve_service.cli import app
from tests.docs.pages import blocks, command_lines, run_page
from tests.support.server import PATIENCE

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
COMMANDS = typer.main.get_command(app).commands


def pages_where(condition):
    chosen = [page for page in PAGES if condition(page.read_text())]
    return pytest.mark.parametrize("page", chosen, ids=lambda page: page.name)


def flags_of(command):
    parameters = COMMANDS[command].params
    return {flag for p in parameters for flag in (*p.opts, *p.secondary_opts) if flag[0] == "-"}


@pages_where(lambda text: any(block.runs for block in blocks(text)))
@pytest.mark.slow
def test_the_code_on_a_page_runs(page, server, folder):
    run_page(page.read_text(), str(page), server.url, folder)


@pages_where(lambda text: any(command_lines(text)))
def test_commands_that_are_not_run_have_real_flags(page):
    for command, *arguments in command_lines(page.read_text()):
        if command not in ("--help", "--version"):
            used = {word.split("=")[0] for word in arguments if word.startswith("--")}
            assert used <= flags_of(command) | {"--help"}


@pages_where(lambda text: "](" in text)
def test_links_lead_to_files(page):
    targets = re.findall(r"\]\((?!\w+:|#)([^)#\s]+)", page.read_text())
    assert [target for target in targets if not (page.parent / target).exists()] == []


@pytest.mark.parametrize("command", sorted(COMMANDS.keys() - {"serve"}))
def test_every_flag_is_in_the_manual(command):
    documented = set(re.findall(r"--?[a-z-]+", (ROOT / "docs" / "cli.md").read_text()))
    assert flags_of(command) <= documented


@pytest.mark.parametrize(
    "code",
    [
        "```sh\nfalse | cat\n```",
        "```sh\ncurl -s localhost:8000/v1/graphs/none\n```",
        "```sh\nA=1\n```\n```sh\ntest $A = 2\n```",
        "- item\n\n  ```python\n  assert 1 == 2\n  ```",
    ],
)
def test_a_wrong_block_fails_unless_it_is_marked(code, server, folder):
    with pytest.raises(AssertionError):
        run_page(code, "page", server.url, folder)
    marked = re.sub(r"(?m)^( *```\w)", r"<!-- not run: wrong -->\n\1", code)
    run_page(marked, "page", server.url, folder)


@pytest.mark.slow
def test_the_notebook_goes_from_upload_to_campaign(server, folder, monkeypatch):
    monkeypatch.setenv("IPYTHONDIR", str(folder / ".ipython"))
    notebook = nbformat.read(folder / "examples" / "tour.ipynb", as_version=4)
    nbformat.validate(notebook)
    place = {"metadata": {"path": str(folder / "examples")}}
    NotebookClient(notebook, timeout=PATIENCE, startup_timeout=PATIENCE, resources=place).execute()

    outputs = [output for cell in notebook.cells for output in cell.get("outputs", [])]
    shown = [output["data"] for output in outputs if "data" in output]
    html = "".join(data.get("text/html", "") for data in shown)
    assert '<progress value="1.00">' in html
    assert "approach amber_otter" in html and "data:image/svg+xml" in html
    (png,) = [data["image/png"] for data in shown if "image/png" in data]
    assert b64decode(png).startswith(b"\x89PNG")
    assert [output for output in outputs if output.get("name") == "stderr"] == []
    assert server.http.get("/v1/campaigns").json()["items"][0]["status"] == "complete"
