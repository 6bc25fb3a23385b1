"""Reports opened in Chromium, with no network."""

import os
import re
import shutil

import pandas as pd
import pytest

import fishmod as fm

FAMILIES = [
    "Removal",
    "CormackJollySeber",
    "TrapRun",
    "PooledRecovery",
    "RiverPassage",
    "TrawlSurvey",
    "CaptureModel",
]
# The width of an A4 page within its margins, in CSS pixels.
PAPER = 658
MARKUP = '<b id="bold">$5 & "x" $ {{ 7 * 7 }}</b> 鮭'


@pytest.fixture(scope="module")
def browser():
    if not (chromium := shutil.which("chromium") or shutil.which("chromium-browser")):
        stop = pytest.fail if os.environ.get("FISHMOD_REQUIRE_BROWSER") else pytest.skip
        stop("Chromium is not installed, so the report cannot be tried in a browser.")
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=chromium)


@pytest.fixture
def opened(browser, report):
    """A report's tab. It must ask for nothing but its own file, and raise no error."""
    context = browser.new_context(offline=True, viewport={"width": PAPER, "height": 900})

    def open_report(res, **options):
        tab, url, events = context.new_page(), report(res, **options).path.as_uri(), []
        tab.on("request", lambda request: events.append(request.url))
        tab.on("console", lambda message: events.append(message.text))
        tab.goto(url)
        assert [event for event in events if not event.startswith("data:")] == [url]
        assert tab.evaluate("document.images.length")
        assert tab.evaluate("[...document.images].every(image => image.naturalWidth > 0)")
        return tab

    yield open_report
    context.close()


@pytest.mark.parametrize("name", FAMILIES)
def test_a_report_shows_its_answer_first_and_fits_on_paper(name, opened, example_fit):
    tab = opened(example_fit(name))
    assert tab.locator("#answer").bounding_box()["y"] < 200
    tab.emulate_media(media="print")
    assert tab.evaluate("document.documentElement.scrollWidth") <= PAPER
    assert 2 <= len(re.findall(rb"/Type /Page\b", tab.pdf(format="A4"))) <= 8


def test_users_text_stays_text(opened):
    lakes = pd.DataFrame({"lake": [MARKUP, "W" * 200], "n1": 109, "n2": 177, "m2": 3, MARKUP: 1})
    tab = opened(fm.Petersen("cbind(n1, n2, m2) ~ lake", lakes).fit(), title=MARKUP)
    assert tab.locator("#bold").count() == 0
    assert tab.title() == MARKUP
    for part in ("h1", "#estimates", "#data"):
        assert MARKUP in tab.inner_text(part)
    assert tab.evaluate("document.documentElement.scrollWidth") <= PAPER
