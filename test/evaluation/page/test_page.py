import base64
import html
import json
import os
import re
import shutil
import subprocess
import threading
import tracemalloc

import numpy as np
import pytest
from evaluation.made_up import wavy_log

from bipm_mpc import load_params
from bipm_mpc.cli.main import main
from bipm_mpc.evaluation.page import Chart, Line, PageTable, Panel, Text, write_page
from bipm_mpc.evaluation.page.charts import thinned
from bipm_mpc.evaluation.report.run_page import write_report
from bipm_mpc.evaluation.scoring.metrics import run_metrics

NAME = "<b>a</b> & </script><img src=x>.csv"


@pytest.fixture
def in_browser(tmp_path):
    """Opens a page in headless Chromium and, once it is drawn, returns what `script` returns there."""
    browser = shutil.which("chromium") or shutil.which("chromium-browser") or shutil.which("google-chrome")
    if browser is None:
        pytest.skip("Chromium is not installed")

    def run(page, script):
        probe = tmp_path / "probe.html"
        harness = f"""<script>drawn
            .then(async () => {{ const chart = document.querySelector(".chart"); {script} }})
            .then((found) => console.log("FOUND " + btoa(JSON.stringify(found))))
            .catch((error) => console.log("FOUND " + btoa(JSON.stringify(String(error)))));</script></body>"""
        probe.write_text(
            harness.join(page.read_text(encoding="utf-8").rsplit("</body>", 1)), encoding="utf-8"
        )
        flags = "--headless --disable-gpu --disable-quic --no-first-run --disable-background-networking"
        flags += " --disable-component-update --disable-sync --enable-logging=stderr"
        flags += " --no-sandbox" if hasattr(os, "geteuid") and os.geteuid() == 0 else ""
        command = [browser, *flags.split(), f"--user-data-dir={tmp_path / 'profile'}", probe.as_uri()]
        with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as process:
            watchdog = threading.Timer(120, process.kill)
            watchdog.start()
            try:
                message = next(line for line in process.stderr if ":CONSOLE" in line)
            finally:
                watchdog.cancel()
                process.terminate()
        found = re.search(r"FOUND ([\w+/=]+)", message)
        assert found, message
        return json.loads(base64.b64decode(found[1]))

    return run


@pytest.fixture(scope="module")
def ten_hours(tmp_path_factory):
    """A report with a dip of one tick in the gap, and the memory that writing it took."""
    log, params = wavy_log(36_000), load_params()
    log["gap_m"][123_456] = 3.0
    log["solve_time_s"][:] = np.random.default_rng(0).gamma(9, 2e-5, len(log))
    metrics = {"name": "long", "command": "simulate", "notes": [], **run_metrics(log, params)}
    path = tmp_path_factory.mktemp("long") / "report.html"
    tracemalloc.start()
    write_report(path, [log], params, metrics)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return path, peak


def test_a_ten_hour_report_is_small(ten_hours):
    path, peak = ten_hours
    assert path.stat().st_size < 20e6
    assert peak < 150e6


def test_a_ten_hour_report_draws_few_points_keeps_the_dip_and_zooms_to_single_ticks(ten_hours, in_browser):
    script = """
        const gap = () => chart.data.find((trace) => trace.name === "Gap");
        const whole = [gap().y.length, Math.min(...gap().y)];
        const redrawn = () => new Promise((done) => chart.once("plotly_restyle", done));
        let next = redrawn();
        document.querySelector("button[data-start]").click();
        await next;
        const zoomed = [...gap().x];
        const panel = chart.querySelectorAll(".nsewdrag")[2];
        const mouse = (type, share, target) => {
            const box = panel.getBoundingClientRect();
            const at = { clientX: box.left + share * box.width, clientY: box.top + 20 };
            target.dispatchEvent(new MouseEvent(type, { ...at, bubbles: true, buttons: 1 }));
        };
        const drag = (from, to) => {
            mouse("mousedown", from, panel);
            mouse("mousemove", to, document);
            mouse("mouseup", to, document);
        };
        next = redrawn();
        drag(0.25, 0.5);
        await next;
        const dragged = [...chart.layout.xaxis.range];
        next = redrawn();
        chart._context.doubleClickDelay = 60000;
        drag(0.5, 0.5);
        drag(0.5, 0.5);
        await next;
        return [whole, zoomed, dragged, chart.layout.xaxis.range];"""
    (points, least), zoomed, dragged, reset = in_browser(ten_hours[0], script)
    assert points < 3000
    assert least == 3.0
    assert np.diff(zoomed) == pytest.approx(0.1)
    assert (zoomed[0], zoomed[-1]) == pytest.approx((12335.6, 12355.6), abs=0.25)
    assert dragged == pytest.approx([12340.6, 12345.6], abs=0.2)
    assert reset == pytest.approx([0, 36_000])


def test_the_view_from_above_follows_its_slider_and_the_events(tmp_path, in_browser):
    assert main(["simulate", "cut_in", "--out", str(tmp_path / "run")]) == 0
    script = """
        const view = document.querySelector(".overhead");
        const [slider, plot, text] = ["input", ".plot", "output"].map((part) => view.querySelector(part));
        const at = (tick) => {
            slider.value = tick;
            slider.dispatchEvent(new Event("input"));
            const last = (name) => plot.data.findLast((trace) => trace.name === name).y;
            return [text.textContent.replace("²", "2"), last("Seen"), last("Chosen")];
        };
        const views = [at(10), at(100)], event = document.querySelector("button[data-start]");
        event.click();
        return [...views, slider.value / 10 - event.textContent, chart.data.map((trace) => trace.name)];"""
    before, after, miss, lines = in_browser(tmp_path / "run" / "report.html", script)
    assert re.fullmatch(r"1.0 s: cruise at 25.0 m/s.* 1 seen.\nChosen: none.", before[0])
    assert before[1:] == [[pytest.approx(3.5, abs=0.7)], [None]]
    assert "Chosen: id 1000" in after[0]
    assert after[1:] == [[pytest.approx(0, abs=0.7)]] * 2
    assert miss == pytest.approx(0)
    assert "Commanded acceleration" in lines


def test_names_stay_text_in_the_browser(tmp_path, in_browser):
    chart = Chart(NAME, NAME, [Panel(NAME, [Line(NAME, [0, 1], [0, 1])])])
    write_page(tmp_path / "page.html", NAME, [Text(NAME), chart, PageTable(NAME, [NAME], [[NAME]])])
    script = """
        const places = ["title", "h1", "h2", "th", "td", ".legendtext", ".ytitle", ".xtitle"];
        return [places.map((place) => document.querySelector(place).textContent), document.images.length];"""
    assert in_browser(tmp_path / "page.html", script) == [[NAME] * 8, 0]


def test_a_page_refers_to_no_other_file(tmp_path):
    write_page(tmp_path / "page.html", NAME, [Chart("c", "x", [Panel("y", [Line(NAME, [0, 1], [0, 1])])])])
    page = (tmp_path / "page.html").read_text(encoding="utf-8")
    assert NAME not in page
    assert html.escape(NAME) in page
    assert not re.search(r"<[^>]*\b(src|href)=", re.sub(r"(?s)(?<=<script>).*?</script>", "", page))


def test_thinning_keeps_every_peak_in_its_place():
    x, y = np.arange(100_001.0), np.zeros(100_001)
    y[[500, 70_001, 90_000]] = 9.0, -4.0, np.nan
    few_x, few_y = thinned(x, y, 1000)
    assert len(few_x) == len(few_y) <= 1002
    assert (few_y.max(), few_y.min(), few_x[0], few_x[-1]) == (9.0, -4.0, 0, 100_000)
    assert few_x[few_y.argmin()] == pytest.approx(70_001, abs=201)
