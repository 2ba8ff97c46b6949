import json
from html.parser import HTMLParser

import numpy as np
import pytest

from anysched_tools.simulator import report
from anysched_tools.simulator.engine import simulate
from anysched_tools.simulator.plots import Axis, Chart, lateness_axis
from tests.tools.simulator.builders import overload

MARKUP = '<b>bold</b></script><img src=x onerror="alert(1)">&amp;'


@pytest.fixture(scope="module")
def results():
    return {MARKUP: simulate(overload("max", 30)), "min": simulate(overload("min", 30))}


@pytest.fixture(scope="module")
def file(results, tmp_path_factory):
    path = tmp_path_factory.mktemp("report") / "report.html"
    report.write_report(path, MARKUP, [*report.comparison(results), *report.timelines(results)])
    return path


def test_the_report_is_self_contained_and_plots_the_results(results, file):
    tags, texts = [], []

    class Page(HTMLParser):
        def handle_starttag(self, tag, pairs):
            tags.append((tag, dict(pairs)))

        def handle_data(self, data):
            texts.append(data)

    Page().feed(file.read_text())
    assert not any({"src", "href"} & attributes.keys() for _, attributes in tags)
    assert {MARKUP, *report.summary_row("min", results["min"].measures)} <= set(texts)
    figures = [json.loads(each["data-figure"]) for _, each in tags if "data-figure" in each]
    assert len(figures) == 2 + 3 + 2 * 3
    medians = [np.median([each.quality for each in own.records]) for own in results.values()]
    assert figures[3]["data"][0]["median"] == pytest.approx(medians, abs=1e-4)


def test_very_late_tasks_are_on_a_log_scale_with_their_true_ticks():
    axis = lateness_axis("lateness", 60)
    assert axis.settings["ticktext"] == ["-1", "0", "1", "10", "100"]
    assert axis.place([-1, 0, 1, 10, 100]) == axis.settings["tickvals"]


def test_dots_that_cover_each_other_are_drawn_once():
    values = np.linspace(0, 1, 100_000)
    dots = Chart(Axis("x"), Axis("y")).dots(values, values, "--plain")
    assert 100 < len(dots["x"]) < 400 and dots["x"] == dots["y"]


@pytest.mark.console
def test_a_browser_draws_every_plot_and_keeps_text_as_text(file):
    from tests.gateway.browser import chromium, watched_page

    with chromium() as browser, watched_page(browser, file.as_uri()) as page:
        page.wait_for_selector("[data-figure] >> nth=10 >> .point")
        assert page.locator(".js-plotly-plot").count() == 11
        assert page.locator(".legendtext").first.text_content() == MARKUP
        assert page.locator("h1").text_content() == MARKUP
