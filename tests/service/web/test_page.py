import json
import re
from pathlib import Path

import pytest
from playwright.sync_api import expect

from tests.support.server import running_server

EXAMPLES = Path(__file__).parents[3] / "examples"
KEY = "a-test-key"
MARKUP = "<img/src=x>"
STAR = f"a {MARKUP}\nb {MARKUP}\nc {MARKUP}\nd a\n"


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    with running_server(tmp_path_factory.mktemp("data"), api_key=KEY) as server:
        yield server


def unlock(page, key=KEY):
    expect(page.get_by_label("API key")).to_be_focused()
    page.get_by_label("API key").fill(key)
    page.keyboard.press("Enter")
    if key == KEY:
        expect(page.get_by_label("API key")).to_be_hidden()


def press(page, name):
    page.get_by_role("button", name=name, exact=True).click()


def tab_to(page, text):
    for _ in range(30):
        if page.evaluate("document.activeElement.textContent") == text:
            return
        page.keyboard.press("Tab")
    pytest.fail(f"Tab never reaches {text!r}")


def drop(page, name, text):
    files = page.evaluate_handle(
        "([name, text]) => { const t = new DataTransfer(); t.items.add(new File([text], name)); "
        "return t; }",
        [name, text],
    )
    page.dispatch_event("#drop", "drop", {"dataTransfer": files})


def downloaded(page, kind):
    with page.expect_download() as download:
        press(page, kind)
    assert download.value.suggested_filename.endswith(f".{kind.lower()}")
    return download.value.path().read_bytes()


def test_from_a_file_to_curves_by_keyboard(page):
    unlock(page, "wrong")
    expect(page.locator("#key-form").get_by_role("alert")).to_contain_text("key")
    unlock(page)
    tab_to(page, "Choose a file")
    with page.expect_file_chooser() as chooser:
        page.keyboard.press("Enter")
    chooser.value.set_files(EXAMPLES / "follows.csv")
    expect(page.locator("#preview")).to_contain_text("follower,followee")
    tab_to(page, "Import")
    page.keyboard.press("Enter")
    expect(page.locator("#graph-name")).to_be_focused()
    expect(page.locator("#graph-name")).to_have_text("follows.csv: 600 accounts, 5,680 arcs")
    tab_to(page, "Run the study")
    page.keyboard.press("Enter")

    expect(page.get_by_role("heading", name="Answer")).to_be_focused()
    assert page.locator("#plot").evaluate("plot => plot.naturalWidth") > 0
    result = json.loads(downloaded(page, "JSON"))
    first, second, *_, assumed, recommendation = result["summary"].splitlines()
    expect(page.locator("#summary")).to_have_text(first)
    expect(page.locator("#assumed")).to_have_text(assumed)
    expect(page.locator("#recommendation")).to_have_text(recommendation)
    shares = [100 * share["mean"] for share in result["shares"][1]["shares"]]
    expect(page.locator("#shares tbody tr").nth(1).locator("td")).to_have_text(
        ["degree", *(f"{share:.1f}%" for share in (*shares, min(shares)))]
    )
    press(page, f"p = {result['panels'][1]['p']}")
    expect(page.locator("#summary")).to_contain_text(f"{second} This assumes that everyone")
    greedy, degree, _, robust = result["panels"][1]["curves"]
    accounts = page.locator("#accounts td:nth-child(2)")
    expect(accounts).to_have_text(robust["accounts"])
    press(page, "greedy")
    expect(accounts).to_have_text(greedy["accounts"])
    press(page, "degree")
    expect(accounts).to_have_text(degree["accounts"])
    assert downloaded(page, "CSV").count(b"\n") == 1 + len(result["panels"]) * 4 * 50
    assert downloaded(page, "PNG").startswith(b"\x89PNG")


@pytest.mark.slow
def test_errors_appear_in_place_and_users_text_stays_text(page):
    unlock(page)
    drop(page, f"<b>{MARKUP[:4]}.txt", STAR)
    press(page, "Import")
    expect(page.locator("#graph").get_by_role("alert")).to_contain_text("direction")
    page.get_by_role("radio", name="a follows b").check()
    press(page, "Import")
    expect(page.locator("#most-followed td").first).to_have_text(MARKUP)
    expect(page.locator("#graph").get_by_role("alert")).to_have_count(0)

    p = page.locator("[name=p]")
    for text, words in (("1.5", "from 0 to 1"), ("0,1", "decimal point")):
        p.fill(text)
        press(page, "Run the study")
        expect(page.locator("#study").get_by_role("alert")).to_contain_text(words)
        expect(p).to_have_attribute("aria-invalid", "true")
    p.fill("1")
    press(page, "Estimate its cost")
    expect(page.locator("#study-note")).to_contain_text("p = 1 is subcritical")
    press(page, "Run the study")
    expect(page.locator("#summary")).to_contain_text(f"approach {MARKUP}")
    expect(page.locator("#accounts tbody tr").first.locator("td")).to_have_text(
        ["1", MARKUP, "5.00", "5.00"]
    )
    assert page.locator("img").count() == 2  # the logo and the plot


@pytest.mark.slow
def test_the_form_becomes_the_study_and_an_earlier_job_reopens(page, server):
    graph = server.upload(STAR, direction="follows", name="star")
    unlock(page)
    page.get_by_label("Stored graphs").select_option(graph)
    page.locator("[name=p]").fill("0.1, 0.5")
    page.get_by_label("Accounts to win").fill("2")
    page.get_by_label("Who follows back").select_option("table")
    rates = {"name": "rates.csv", "mimeType": "text/csv", "buffer": b"a,0.5\nb,1\nc,0.2\n"}
    page.get_by_label("Table of account and rate").set_input_files(rates)
    page.get_by_label("If one does not").select_option("dynamic")
    page.get_by_text("Your own accounts").click()
    page.get_by_label("Your own list").fill("b\n\n c ")
    page.get_by_label("Who follows you already").fill("d")
    page.get_by_text("Model and sampling").click()
    page.locator("[name=type]").select_option("decreasing")
    page.get_by_role("checkbox", name="random").uncheck()
    press(page, "Run the study")
    study = json.loads(downloaded(page, "JSON"))["study"]
    assert study["model"] == {"type": "decreasing", "p": [0.1, 0.5], "decay": 0.5, "counts": False}
    assert (study["lists"], study["followers"]) == ({"my list": ["b", "c"]}, ["d"])
    assert (study["strategies"], study["recruitment"]) == (["greedy", "degree"], "dynamic")
    assert study["follow_back"]["attribute"]

    page.goto(server.url)
    page.get_by_role("link", name="Study of star").click()
    press(page, "p = 0.5")
    expect(page.locator("#summary")).to_contain_text("At p = 0.5")
    expect(page.locator("#strategies")).to_contain_text("Attempts")
    expect(page.locator("#strategies th").nth(2)).to_have_text("Added retweets")
    expect(page.locator("#graph-name")).to_have_text("star: 5 accounts, 4 arcs")
    expect(page.locator("[name=p]")).to_have_value("0.1, 0.5")


@pytest.mark.slow
def test_a_study_of_the_demo_is_watched_across_a_reload_and_cancelled(page, server):
    unlock(page)
    press(page, "Use the demo graph")
    expect(page.locator("#graph-name")).to_contain_text("Generated")
    page.get_by_text("Model and sampling").click()
    page.get_by_label("Fixed scoring samples").fill("1000000")
    page.locator("[name=p]").fill("0.5 " * 32)
    press(page, "Run the study")
    expect(page.get_by_label("Study progress")).to_be_visible()
    page.reload()
    expect(page.get_by_label("Study progress")).to_be_visible()
    press(page, "Cancel")
    expect(page.locator("#study-note")).to_have_text("The study was cancelled.")
    assert server.job({"id": re.search(r"#job=(.+)", page.url)[1]})["status"] == "cancelled"


@pytest.mark.slow
def test_names_label_the_answer_and_outsiders_are_counted(page):
    def file(name, text):
        return {"name": name, "mimeType": "text/csv", "buffer": text.encode()}

    unlock(page)
    drop(page, "star.csv", "follower,followee\na,hub\nb,hub\nc,a\n")
    page.locator("[name=accounts]").set_input_files(file("who.csv", f"id,name\nhub,{MARKUP}\n"))
    press(page, "Import")
    expect(page.locator("#most-followed td").first).to_have_text(f"{MARKUP} (hub)")
    page.locator("[name=exclude]").evaluate("list => list.value = 'b\\nnobody'")
    press(page, "Run the study")
    expect(page.locator("#result-warnings")).to_contain_text("1 of 2 accounts is not in the graph")
    expect(page.locator("#accounts tbody td").nth(2)).to_have_text(MARKUP)


@pytest.mark.slow
def test_a_fit_sets_up_a_robust_study_and_reopens(page, server):
    graph = server.upload((EXAMPLES / "follows.csv").read_bytes(), name="fitted")
    unlock(page)
    page.get_by_label("Stored graphs").select_option(graph)
    page.get_by_text("Measure p from your data").click()
    page.get_by_label("Its file").set_input_files(EXAMPLES / "reposts.csv")
    press(page, "Measure p")
    expect(page.locator("#study-note")).to_contain_text("from 400 posts")
    fit = server.result({"id": re.search(r"#job=(.+)", page.url)[1]})
    page.reload()
    expect(page.locator("[name=p]")).to_have_value(", ".join(map(str, fit["suggested_p"])))
    expect(page.locator("[value=robust]")).to_be_checked()
