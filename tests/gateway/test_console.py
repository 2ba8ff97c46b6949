"""The console in Chromium, against a live overload in which users' text is markup."""

import json
from pathlib import Path

import pytest

from anysched import Client, Submission
from anysched.internal.endpoints import Credentials
from anysched_tools.local.launcher import LocalSystem
from tests.gateway.browser import chromium, watched_page
from tests.system.tools import eventually, tenant_flags, token

pytestmark = pytest.mark.console

MARKUP = '<a href="x">%{y}</a><img src=x onerror=alert(1)>&lt;'


def lasting(seconds, says=None):
    return json.dumps({"seconds": seconds, "says": says})


@pytest.fixture(scope="module")
def system(tmp_path_factory):
    folder = tmp_path_factory.mktemp("console")
    with LocalSystem(
        folder,
        http_port=0,
        slots=2,
        speed=1,
        problems=[f"chatty={Path(__file__).with_name('chatty.py')}"],
        credentials=Credentials(token=token("internal")),
        extra_arguments=tenant_flags(folder, dict.fromkeys(("north", "south", "east"), "")),
    ) as running:
        yield running


@pytest.fixture(scope="module")
def browser():
    with chromium() as opened:
        yield opened


@pytest.fixture
def expect():
    from playwright.sync_api import expect

    return expect


@pytest.fixture
def page(browser, system):
    with watched_page(browser, system.url) as opened:
        yield opened


def sign_in(page, secret):
    page.get_by_label("Token").fill(secret)
    page.get_by_role("button", name="Sign in").click()


def client_of(system, tenant):
    return Client(system.address, token=token(tenant))


def traces(page, label):
    plot = page.get_by_role("img", name=label).and_(page.locator(".js-plotly-plot"))
    return plot.evaluate("plot => plot.data ?? []")


def fits_a_phone(page):
    page.set_viewport_size({"width": 360, "height": 740})
    eventually(lambda: page.evaluate("document.documentElement.scrollWidth <= innerWidth"), 30)


def test_a_newcomer_is_told_how_to_begin_and_submits_a_file(page, expect, tmp_path):
    sign_in(page, "not-the-token")
    expect(page.get_by_text("That token was not accepted.")).to_be_visible()
    sign_in(page, token("east"))
    expect(page.locator(".welcome")).to_contain_text("curl -H")
    page.get_by_role("link", name="Submit a file").click()

    (file := tmp_path / "ward 7.json").write_text(lasting(0.5))
    page.get_by_label("Instance").set_input_files(file)
    page.get_by_role("combobox", name="Problem").select_option("chatty")
    page.get_by_label("Answer within").fill("soon")
    page.get_by_role("button", name="Submit").click()
    expect(page.locator("form .notice")).to_contain_text("not a positive duration")
    page.get_by_label("Answer within").fill("5m")
    page.get_by_text("More options").click()
    page.get_by_label("Labels").fill("ward=7\nweek=2")
    fits_a_phone(page)
    page.get_by_role("button", name="Submit").click()

    expect(page.locator("h1")).to_have_text("ward 7.json On time")
    expect(page.locator("dd .chip")).to_have_text(["ward=7", "week=2"])
    with page.expect_download() as download:
        page.get_by_role("button", name="Download").click()
    assert download.value.suggested_filename == "ward 7.solution.json"
    assert "step" in json.loads(download.value.path().read_text())

    first = page.url
    page.get_by_role("button", name="Run again").click()
    expect(page.locator(".tiles")).to_contain_text("wanted within 10 min")
    page.goto(first)
    expect(page.locator(".tiles")).to_contain_text("wanted within 5 min")
    page.get_by_role("button", name="Delete").click()
    expect(page.locator("tbody tr")).to_have_count(1)


def test_an_overload_with_pauses_is_drawn_and_markup_stays_text(system, page, expect):
    sign_in(page, token("north"))
    with client_of(system, "north") as client:
        says = f"{MARKUP}\x1b[2J"
        patient = [
            client.submit(
                "chatty", lasting(600, says), within=900, display_name=name, labels=labels
            )
            for name, labels in [(MARKUP, {"note": MARKUP}), ("plain", {})]
        ]
        for handle in patient:
            next(handle.incumbents())
        rush = client.wait(client.submit_many([Submission("chatty", lasting(3), within=4)] * 12))
        assert all(client.get(handle.id).pause_count for handle in patient)

        def drawn(trace):
            found = traces(page, "Each slot's tasks")
            return set(found[trace]["customdata"]) if found else set()

        eventually(lambda: drawn(0) == {each.id for each in (*patient, *rush)})
        eventually(lambda: drawn(1) >= {each.id for each in patient})
        assert max(traces(page, "Demand and slots")[2]["y"]) > 2
        eventually(lambda: len(traces(page, "quality of finished")[1]["x"]) == len(rush))
        expect(page.locator(".tile").first).to_contain_text("%")

        # Its label is cut to the bar, which grows until the link and the entity would show.
        page.get_by_role("button", name="30 s").click()
        label = page.locator(".bartext", has_text=MARKUP[:20]).last
        box = eventually(label.bounding_box)
        page.mouse.move(box["x"] + 30, box["y"] + 4)
        expect(page.locator(".hovertext")).to_contain_text(MARKUP[:39])
        assert page.locator(".plot a, main img").count() == 0
        page.mouse.down()
        page.mouse.up()

        expect(page.locator("h1 bdi")).to_have_text(MARKUP)
        expect(page.get_by_label("Log")).to_have_text(f"{MARKUP}\\x1b[2J")
        expect(page.locator(".notice")).to_contain_text(MARKUP)
        expect(page.locator(".tiles")).to_contain_text("paused")
        lines = eventually(lambda: {each["name"]: each for each in traces(page, "The objective")})
        assert lines.keys() == {"Expected", "Bound", "Objective"}
        assert lines["Objective"]["y"][0] == 1900 and max(lines["Bound"]["y"]) < 990
        assert page.locator("main img").count() == 0
        fits_a_phone(page)
        page.get_by_role("button", name="Stop").click()
        expect(page.locator("dl")).to_contain_text("Stopped byclient")

        page.locator("dd .chip").click()
        expect(page.locator("tbody tr")).to_have_count(1)
        expect(page.locator("td.name")).to_have_text(f"{MARKUP}note={MARKUP}")
        fits_a_phone(page)
        page.get_by_label("Label").fill("")
        page.get_by_label("State").select_option("running")
        page.get_by_role("link", name="plain").click()
        page.get_by_role("button", name="Cancel").click()
        expect(page.locator("h1")).to_have_text("plain Cancelled")

    # Another tenant, in the same tab, finds none of it.
    page.get_by_role("button", name="Sign out").click()
    sign_in(page, token("south"))
    expect(page.locator("main .notice")).to_contain_text(patient[1].id)
    page.get_by_role("link", name="Fleet").click()
    expect(page.locator(".welcome")).to_be_visible()
    assert eventually(lambda: traces(page, "Each slot's tasks"))[0]["customdata"] == []
    fits_a_phone(page)


def test_the_list_asks_for_one_page_at_a_time(system, page, expect):
    with client_of(system, "internal") as client:
        # No supervisor offers this problem, so its tasks stay queued.
        client.submit_many(
            Submission("mip", "x", within=900, display_name=f"model {n}") for n in range(120)
        )
    sign_in(page, token("internal"))
    page.get_by_role("link", name="Tasks").click()
    page.get_by_label("Problem").select_option("mip")
    page.wait_for_url("**problem=mip")
    for newest, count in ((119, 50), (69, 50), (19, 20)):
        expect(page.locator("td.name").first).to_have_text(f"model {newest}")
        expect(page.locator("tbody tr")).to_have_count(count)
        if count == 50:
            page.get_by_role("button", name="Older").click()
    expect(page.get_by_role("button", name="Older")).to_be_disabled()
    page.get_by_label("Name").fill("EL 11")
    expect(page.locator("tbody tr")).to_have_count(11)
    page.reload()
    expect(page.locator("tbody tr")).to_have_count(11)


def test_an_outage_is_shown_and_the_page_comes_back_by_itself(system, page, expect):
    sign_in(page, token("north"))
    expect(page.locator("#session")).to_contain_text("Live")
    system.stop("gateway", "supervisor")
    expect(page.get_by_role("alert")).to_contain_text("Cannot reach the gateway")
    system.start("gateway")
    expect(page.locator("main .notice")).to_contain_text("No supervisor offers a slot")
    expect(page.locator("#outage")).to_be_hidden()
    system.start("supervisor")
