"""Drives reports in headless Chromium, which must be on the PATH or be named by MENISCUS_BROWSER."""

import os
import re
import shutil
from pathlib import Path

import pytest
from playwright.sync_api import expect, sync_playwright

import meniscus

pytestmark = pytest.mark.filterwarnings("ignore::meniscus.CaseWarning")

PHONE = {"width": 360, "height": 740}
# A disc in a rigid rotation, whose speed is the radius and whose vorticity is 2.
ROTATION = {
    "mesh": {"min": [-1, -1], "max": [2, 1], "elements": [12, 8]},
    "flow": {"velocity": ["-y", "x"]},
    "initial": {"distance": "0.3 - hypot(x - 0.5, y)"},
    "boundary": {"default": {"type": "inflow", "phi": 0}},
    "time": {"end": "pi/2"},
}


@pytest.fixture(scope="module")
def browser():
    path = shutil.which(os.environ.get("MENISCUS_BROWSER", "chromium"))
    assert path, "install chromium, or name another build of it in MENISCUS_BROWSER"
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path)


@pytest.fixture
def visit(browser):
    """Opens a page. The test fails if that has logged a fault, or has asked for anything but itself."""
    faults = []

    def open_page(path, **options):
        address = Path(path).absolute().as_uri()
        page = browser.new_page(offline=True, **options)
        page.on("console", lambda message: faults.append(message.text))
        page.on("pageerror", faults.append)
        page.on("dialog", lambda dialog: (faults.append(dialog.message), dialog.dismiss()))
        page.on("request", lambda request: request.url.startswith((address, "data:")) or faults.append(request.url))
        page.goto(address)
        return page

    yield open_page
    assert not faults


@pytest.fixture(scope="module")
def rotation(tmp_path_factory):
    return meniscus.run(meniscus.Case.from_dict(ROTATION), tmp_path_factory.mktemp("rotation"))


def picture(page):
    return page.locator(".viewer canvas").evaluate("canvas => canvas.toDataURL()")


def numbers(text):
    return [float(number.replace("−", "-")) for number in re.findall(r"[=≈] (\S+?)(?=,| |$)", text)]


def read_field(page, field, x, y):
    """Points at a place of the viewer, as a user finds it by the readout, and returns the value there."""
    page.get_by_label("field").select_option(label=field)
    canvas, readout = page.locator(".viewer canvas"), page.locator(".readout")
    box = canvas.bounding_box()

    def point(column, row):
        canvas.hover(position={"x": column, "y": row})
        return numbers(readout.inner_text())

    column, row = box["width"] / 2, box["height"] / 3
    (_, x0, y0), (_, x1, y1) = point(column, row), point(column + 60, row + 60)
    return point(column + 60 * (x - x0) / (x1 - x0), row + 60 * (y - y0) / (y1 - y0))[0]


def test_the_viewer_plays_and_shows_the_exact_flow(visit, rotation):
    page = visit(rotation.report)
    slider, clock = page.get_by_label("time", exact=True), page.locator(".clock")
    expect(clock).to_have_text("t = 1.571")
    seen = {picture(page)}
    assert read_field(page, "φ", 0, 0.5) > 0.95 and read_field(page, "φ", 0.5, 0) < 0.05
    slider.fill("0")
    seen.add(picture(page))
    assert read_field(page, "φ", 0, 0.5) < 0.05 and read_field(page, "φ", 0.5, 0) > 0.95
    assert read_field(page, "speed", 1.2, -0.5) == pytest.approx(1.3, abs=0.05)
    seen.add(picture(page))
    for overlay in ["arrows", "mesh", "interface"]:
        page.get_by_label(overlay, exact=True).click()
        seen.add(picture(page))
    assert len(seen) == 6
    assert read_field(page, "vorticity", 1.2, -0.5) == pytest.approx(2, abs=1e-3)

    page.get_by_role("button", name="play").click()
    expect(clock).to_have_text("t = 1.571", timeout=60_000)
    expect(page.get_by_role("button", name="play")).to_be_visible()


def test_a_chart_shows_a_value_and_zooms(visit, rotation):
    page = visit(rotation.report)
    chart = page.locator(".chart", has_text="Centroid of fluid 1")
    canvas, readout = chart.locator("canvas"), chart.locator("output")

    def read(column):
        canvas.hover(position={"x": column, "y": 60})
        value, time = numbers(readout.inner_text())
        row = abs(rotation.series["t"] - time).argmin()
        assert value == pytest.approx(rotation.series[readout.inner_text().split()[0]][row], rel=1e-5)
        return time

    start, end = read(150), read(250)
    canvas.drag_to(canvas, source_position={"x": 150, "y": 60}, target_position={"x": 250, "y": 62})
    assert start - 0.02 < read(150) < read(250) < end + 0.02 and read(250) - read(150) < 0.5 * (end - start)
    chart.get_by_role("button", name="reset zoom").click()
    assert (read(150), read(250)) == (start, end)


def test_the_mirror_image_of_a_round_flow_turns_the_other_way(visit):
    ring = {
        "mesh": {"axisymmetric": True, "max": [1, 1], "elements": [4, 4], "periodic": ["y"]},
        "fluid1": {"density": 3, "sound_speed": 10},
        "fluid2": {"density": 3, "sound_speed": 10},
        "initial": {"phi": 1, "velocity": [0, "x^2"], "pressure": 7},
        "boundary": {"default": {"type": "slip"}},
        "time": {"end": 1e-4},
    }
    page = visit(meniscus.run(meniscus.Case.from_dict(ring), "ring").report)
    expect(page.get_by_label("field").locator("option")).to_have_text(
        ["φ", "speed", "pressure", "density", "vorticity"]
    )
    for field, x, expected in [
        ("vorticity", 0.6, 1.2),
        ("vorticity", -0.6, -1.2),
        ("density", 0.6, 3),
        ("pressure", 0.6, 7),
    ]:
        assert read_field(page, field, x, 0.5) == pytest.approx(expected, abs=0.05)


def test_users_text_stays_text(visit, program):
    text = "</script><script>alert(1)</script><img src=x onerror=alert(2)><!--<script>"
    case = meniscus.Case.from_dict(ROTATION, {"title": text, "time.end": 0.1})
    expect(visit(meniscus.run(case, "out").report).locator("h1")).to_have_text(text)
    # The values of a sweep are the labels of its curves, and so lie inside a script.
    program("stiffness", "vortex", "--sweep=mesh.elements=[2,2],[3,3]", f"--sweep=title=plain,'{text}'")
    page = visit("vortex-stiffness/sweep.html")
    expect(page.locator(".legend").first.get_by_role("button")).to_have_text(["title = plain", f"title = '{text}'"])


def test_each_kind_of_report_fits_a_phone(visit, rotation):
    solid = meniscus.Case.built_in("rising-bubble-3d", {"mesh.elements": [3, 6, 3], "time.end": 0.05})
    tube = meniscus.Case.built_in("water-air-tube", {"time.end": 1e-5})
    with pytest.raises(meniscus.ComputationError):
        meniscus.run(meniscus.Case.built_in("viscous-drop", {"time.scheme": "rk4", "time.step": 0.01}), "failed")
    meniscus.calibrate(meniscus.Case.built_in("calibrate-drop", {"calibrate.max_iterations": 1}), "fit")
    runs = [
        rotation.report,
        meniscus.run(solid, "solid").report,
        meniscus.run(tube, "tube").report,
        "failed/report.html",
    ]
    for report in [*runs, "fit/report.html"]:
        page = visit(report, viewport=PHONE, is_mobile=True, has_touch=True)
        expect(page.locator(".viewer canvas" if report in runs else ".chart canvas").first).to_be_visible()
        expect(page.locator(".status").first).to_be_in_viewport()
        widths = "[document.documentElement.scrollWidth, ...[...document.querySelectorAll('canvas')].map(c => c.clientWidth)]"
        assert max(page.evaluate(widths)) <= PHONE["width"], report
    page.locator(".chart canvas").first.tap()
    assert len(numbers(page.locator(".chart output").first.inner_text())) == 2
