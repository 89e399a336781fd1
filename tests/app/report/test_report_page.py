"""The page in a real browser.

Every test also fails on a console error, a network request, or a clipped figure at either width.
"""

import shutil
from dataclasses import replace
from pathlib import Path

import pytest
from support import tiny, tiny_tables

import chainhedge as ch
from chainhedge.core.schema import FORMAT
from chainhedge.files.templates import example_of
from chainhedge.summary import aligned

BROWSER = next(
    filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None
)
CLIPPED = (Path(__file__).parent / "clipped.js").read_text(encoding="utf-8")
FITTED = "() => [...document.querySelectorAll('.plot')].every(p => p.layout.width == p.clientWidth)"
NEXT_FRAME = "() => new Promise(requestAnimationFrame)"
QUICK = {"generations": 2, "workers": 1}
NAMES = ["<b>A&B</b></script>", "[red]x", "=1+1", "$a$ %{x} &amp;"]

pytestmark = pytest.mark.skipif(BROWSER is None, reason="no Chromium on PATH")


@pytest.fixture(scope="module")
def browser():
    with pytest.importorskip("playwright.sync_api").sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=BROWSER)


@pytest.fixture
def opened(browser, tmp_path):
    page, faults = browser.new_page(viewport={"width": 1280, "height": 1000}), []
    address = (tmp_path / "report.html").as_uri()
    page.on("console", lambda message: message.type == "error" and faults.append(message.text))
    page.on("pageerror", lambda error: faults.append(str(error)))
    page.on("request", lambda request: request.url != address and faults.append(request.url))

    def open_report(result):
        result.save(tmp_path)
        page.goto(address)
        page.wait_for_selector("body[data-ready]")
        for width in (390, 1280):
            page.set_viewport_size({"width": width, "height": 1000})
            page.evaluate(NEXT_FRAME)
            page.wait_for_function(FITTED)
            page.evaluate(NEXT_FRAME)
            assert page.evaluate(CLIPPED) == [], width
        return page

    yield open_report
    page.close()
    assert faults == []


def point_at(page, element):
    element.scroll_into_view_if_needed()
    box = element.bounding_box()
    middle = box["x"] + box["width"] / 2, box["y"] + box["height"] / 2
    page.mouse.move(*middle)
    page.wait_for_selector(".hovertext")
    return middle


def shown_rows(page):
    return [row.split("\t") for row in page.locator(".chosen tbody tr").all_inner_texts()]


def test_a_click_on_a_front_shows_that_points_plan(opened):
    front = ch.pareto(tiny("portfolio", 1), ["mean", "cvar(tail=0.1)"], points=5, **QUICK)
    page = opened(front)
    [knee] = (index for index, point in enumerate(front.points) if point.knee)
    assert (
        page.locator("option:checked")
        .inner_text()
        .startswith(f"Plan {knee + 1}, the best compromise")
    )
    at_first = shown_rows(page)

    end, outermost = (0, min) if knee else (len(front.points) - 1, max)
    marks = page.locator(".plot").first.locator(".trace:not(:first-child) .point").all()
    page.mouse.click(*point_at(page, outermost(marks, key=lambda mark: mark.bounding_box()["x"])))
    page.wait_for_function(f"() => document.querySelector('select').selectedIndex == {end}")

    orders = front.points[end].plan.columns["orders"]
    wanted = zip(orders["supplier"], orders["product"], aligned(orders["quantity"]), strict=True)
    assert shown_rows(page) == [list(row) for row in wanted] != at_first
    rings = page.locator(".plot").evaluate_all("plots => plots.map(plot => plot.data[0].y[0])")
    assert rings[0] == pytest.approx(front.points[end].objectives[1])


@pytest.mark.slow
def test_a_click_in_the_3d_view_picks_the_point_under_the_pointer(opened):
    front = ch.pareto(tiny("portfolio", 1), ["mean", "cvar(tail=0.1)", "worst"], points=5, **QUICK)
    # Three points on a diagonal put the second in the middle of the view.
    points = [replace(front.points[0], objectives=(n, n, n), knee=False) for n in (1.0, 2.0, 3.0)]
    page = opened(replace(front, points=tuple(points)))
    if not page.locator("canvas").count():
        pytest.skip("this browser has no WebGL")
    scene = page.locator(".plot", has=page.locator(".gl-container canvas")).last
    scene.evaluate("plot => Plotly.relayout(plot, {'scene.camera.center.z': 0})")
    page.mouse.click(*point_at(page, scene.locator("canvas").first))
    page.wait_for_function("() => document.querySelector('select').selectedIndex == 1")


def test_users_text_shows_as_typed_and_the_selector_redraws_the_network(opened):
    tables = tiny_tables("portfolio")
    for row, name in zip(tables["suppliers"], NAMES, strict=True):
        row.update(supplier=name, capacity=sum(p["demand"] for p in tables["products"]) / 3.5)
    tables["locations"] = [
        {"location": name, "latitude": 40 + n, "longitude": n} for n, name in enumerate(NAMES)
    ]
    result = ch.solve(ch.from_tables(tables), method="ga", **QUICK)
    page = opened(result)
    assert page.inner_text("h1") == result.decision
    assert page.get_attribute("meta[name=chainhedge-format]", "content") == str(FORMAT)
    for texts in ("td", ".ytick text", ".textpoint text", ".node-label"):
        assert set(NAMES) <= set(page.locator(texts).all_text_contents()), texts

    by_supplier = page.locator("figure", has_text="By supplier")
    row = by_supplier.locator(".ytick text").all_text_contents().index(NAMES[0])
    point_at(page, by_supplier.locator(".bars .point").nth(row))
    assert page.text_content(".hovertext").startswith(NAMES[0])

    labels = page.locator("option").all_text_contents()
    page.select_option("select", index=[NAMES[0] in label for label in labels].index(True))
    assert f"supplier {NAMES[0]} down" in page.inner_text(".chosen")
    page.locator(".node-label", has_text=NAMES[0]).wait_for(state="detached")
    assert "Not delivered" in page.locator(".node-label").all_text_contents()


def test_the_routes_follow_the_scenario(opened):
    result = ch.solve(tiny("green-routing"), method="ga", **QUICK)
    page = opened(result)
    page.locator(".selector button:enabled").click()
    scenario = page.locator("option:checked").inner_text().split()[0]
    paths = [r["path"] for r in result.tables.rows("routes") if r["scenario"] == scenario]
    assert paths
    assert all(path in page.inner_text(".chosen") for path in paths)
    drawn = page.locator(".chooser .plot").evaluate(
        "plot => plot.data.filter(t => t.mode == 'lines' && t.x.length).map(t => t.x.length)"
    )
    assert sorted(drawn) == sorted(len(path.split(" > ")) for path in paths)


def test_a_supply_chain_has_coastlines_and_fits_a_phone_and_paper(opened):
    page = opened(ch.solve(example_of("supply-chain")[0], limits="service >= 98%", **QUICK))
    assert "The limit service >= 98% is met" in page.inner_text("header")
    assert len(page.locator(".shapelayer path").first.get_attribute("d")) > 10_000
    page.evaluate("dispatchEvent(new Event('beforeprint'))")
    assert page.evaluate("document.querySelector('.plot').layout.width") == 700
    assert page.evaluate(CLIPPED) == []
    page.evaluate("document.body.style.width = '200px'")
    assert page.evaluate(CLIPPED), "the check must notice a page that has not been fitted"


def _stress(problem):
    return ch.stress(problem, ch.solve(problem, method="ga", **QUICK), workers=1)


def _against(problem):
    plans = (ch.solve(problem, each, method="ga", **QUICK) for each in ("worst", "mean"))
    return ch.evaluate(problem, next(plans), against=next(plans), workers=1)


STUDIES = {
    "value": lambda problem: ch.value(problem, **QUICK),
    "sweep": lambda problem: ch.sweep(problem, "products.demand", [1, 1.5, 99], **QUICK),
    "what-if": lambda problem: ch.what_if(
        problem, [{"case": "no A", "action": "close", "where": "A"}], **QUICK
    ),
    "stress": _stress,
    "validate": lambda problem: ch.validate(problem, fresh=40, batches=2, **QUICK),
    "compare": lambda problem: ch.compare({"tiny": problem}, methods=["ga"], seeds=1, **QUICK),
    "reduce": lambda problem: ch.reduce_scenarios(problem, 3, **QUICK)[1],
    "against": _against,
}


@pytest.mark.parametrize("kind", STUDIES)
@pytest.mark.slow(kind=["reduce", "validate", "sweep", "value"])
def test_each_study_draws_the_plots_that_a_notebook_gets(opened, kind, tmp_path):
    found = STUDIES[kind](tiny("portfolio"))
    page = opened(found)
    assert page.locator(".plot:has(.trace, .sankey)").count() == len(found.plots()) > 0
    assert list(ch.load_result(tmp_path).plots()) == list(found.plots())
