"""Opens every kind of page that apefit writes in headless Chromium.

Usage: python checks/browser.py PATH_TO_APEFIT [FOLDER_FOR_SCREENSHOTS]

Chromium is taken from $CHROMIUM, or else from the PATH.
"""

import json
import math
import os
import re
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

from linear_model import SWEEP_SPEC, write_sweep
from playwright.sync_api import Browser, Locator, Page, expect, sync_playwright
from simulated_fleet import FLIGHTS, SPEC, write_fleet

MARKUP = "</script><img src=x onerror=alert(1)>"
# A file's name cannot hold a slash, but a folder and a file in it spell the whole.
MARKUP_FILE = MARKUP.partition("/")[2] + ".csv"
FLAGS = [
    "--headless",
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
]
# Counts the pixels that have a line's strong colour, which grid, labels and shading do not.
COUNT_INK = """canvas => {
  const pixels = canvas.getContext("2d").getImageData(0, 0, canvas.width, canvas.height).data;
  let ink = 0;
  for (let i = 0; i < pixels.length; i += 4) {
    const rgb = pixels.subarray(i, i + 3);
    ink += pixels[i + 3] > 110 && Math.max(...rgb) - Math.min(...rgb) > 100;
  }
  return ink;
}"""


def write_pages(apefit: Path, work: Path) -> list[tuple[Path, int, str]]:
    """Returns each page with the fewest charts that it may have, and text that it must show."""

    def run(*arguments: str, status: int = 0) -> None:
        done = subprocess.run([apefit, *arguments], cwd=work, capture_output=True, text=True, check=False)
        assert done.returncode == status, f"apefit {arguments}: {done.stderr}"

    run("example", "spring")
    header, *lines = (work / "spring.csv").read_text().splitlines()
    assert header == "t,u,y,v", header
    rows = [line.split(",") for line in lines]
    spec = {
        "time": "t",
        "signals": {"u": f'col("{MARKUP}")'},
        "parameters": {"c": {"unit": MARKUP}, "k": {}, "k3": {}},
        "equations": ["der(y) = v", "der(v) = u - c*v - k*y - k3*y^3"],
    }
    (work / "markup.yaml").write_text(json.dumps(spec))

    def write_log(name: str, content: list[list[str]]) -> str:
        (work / name).parent.mkdir(parents=True, exist_ok=True)
        text = "".join(",".join(row) + "\n" for row in content)
        (work / name).write_text(f"t,{MARKUP},y,v\n{text}")
        return name

    log = write_log(f"logs/{MARKUP}.csv", rows)
    for i in range(8):
        write_log(f"logs/other/{i}.csv", rows[: len(rows) - 100 * i])
    (work / "logs/empty.csv").touch()
    with_gap = rows[:3000] + rows[3300:]
    epoch = write_log("epoch.csv", [[f"{1.7e9 + float(t):.3f}", *x] for t, *x in with_gap])
    still = write_log("still.csv", [[row[0], "0", "0", "0"] for row in rows])

    run("fit", "spring.yaml", "spring.csv", "-o", "spring")
    run("fit", "markup.yaml", log, "-o", "out")
    run("validate", "markup.yaml", log, "--from", "out", "-o", "out")
    run("compare", "markup.yaml", log, "--truth", "c=2,k=20,k3=30", "-o", "out")
    limits = ["--limit", "u=10", "--limit", "der(u)=200", "--limit", "v=1.5"]
    run("design", "markup.yaml", "--from", "out", "--input", "u", *limits, "--duration", "10s", "-o", "out")
    run("check", "markup.yaml", log, "-o", "check")
    run("fit", "markup.yaml", epoch, log, "-o", "joint")
    run("fit", "markup.yaml", still, "-o", "still")
    run("batch", "markup.yaml", "logs", "-o", "batch", "--reports", status=1)
    (work / "sweep.yaml").write_text(SWEEP_SPEC)
    write_sweep(work / "sweep.csv")
    run("fit", "sweep.yaml", "sweep.csv", "-o", "sweep")
    (work / "fleet.yaml").write_text(SPEC)
    write_fleet(work / "flights", MARKUP)
    run("batch", "fleet.yaml", "flights", "-o", "fleet", status=1)
    run("batch", "fleet.yaml", "flights/worn[01].ulg", "-o", "few")
    return [
        (work / "spring/report.html", 12, "Sufficient excitation"),
        (work / "sweep/report.html", 28, "Under feedback"),
        (work / "out/report.html", 12, MARKUP),
        (work / "out/validation.html", 1, MARKUP_FILE),
        (work / "out/comparison.html", 5, MARKUP_FILE),
        (work / "out/design.html", 3, MARKUP),
        (work / "check/report.html", 6, MARKUP),
        (work / "joint/report.html", 12, "epoch.csv"),
        (work / "still/report.html", 3, "Insufficient excitation"),
        (work / "batch/index.html", 3, MARKUP),
        (work / "fleet/index.html", 8, MARKUP),
        (work / "few/index.html", 8, "Too few logs to judge outliers"),
    ]


def point_at(page: Page, plot: Locator, share: float) -> None:
    plot.evaluate("plot => plot.scrollIntoView({block: 'center'})")
    box = plot.bounding_box()
    assert box is not None
    page.mouse.move(box["x"] + share * box["width"], box["y"] + box["height"] / 2)


def check_charts(page: Page, fewest: int) -> None:
    canvases = page.locator("figure canvas").all()
    assert len(canvases) == page.locator("figure").count() >= fewest, len(canvases)
    for i, canvas in enumerate(canvases):
        assert canvas.evaluate(COUNT_INK) > 20, f"chart {i} is blank"

    # No zoom shows fewer than two logs, so the drag in check_zoom needs an axis of seven.
    zoomable = "axes.filter(axis => !axis.labels || axis.labels.length >= 7)"
    for first in page.evaluate(zoomable + ".map(axis => charts.findIndex(c => c.axis === axis)).filter(i => i >= 0)"):
        check_zoom(page, first)


def check_zoom(page: Page, first: int) -> None:
    """The charts that share the given one's axis must zoom together."""

    def views() -> set[tuple[float, float]]:
        found = page.evaluate("i => charts.filter(c => c.axis === charts[i].axis).map(c => [c.plot.scales.x.min, c.plot.scales.x.max])", first)
        return {(start, end) for start, end in found}

    plot = page.locator(".u-over").nth(first)
    ((start, end),) = views()
    # Dots are read out only where the pointer is on one.
    dots = page.evaluate("i => charts[i].lines[0].labels ? Array.from(charts[i].lines[0].x) : []", first)
    point_at(page, plot, min(((x - start) / (end - start) for x in dots), key=lambda share: abs(share - 0.3), default=0.3))
    expect(page.locator(".readout").nth(first)).to_contain_text(":")
    point_at(page, plot, 0.3)
    page.mouse.down()
    point_at(page, plot, 0.6)
    page.mouse.up()
    zoomed = views()
    assert len(zoomed) == 1, f"the charts zoom apart: {zoomed}"
    for got, share in zip(zoomed.pop(), (0.3, 0.6), strict=True):
        assert abs((got - start) / (end - start) - share) < 0.02, "zoomed elsewhere"
    plot.dblclick()
    assert views() == {(start, end)}, "a double click does not zoom out"
    page.get_by_label("Zoom in").click()
    assert views() != {(start, end)}, "the button does not zoom in"
    page.get_by_text("Show all").click()
    assert views() == {(start, end)}, "the button does not zoom out"


def check_listing(page: Page) -> None:
    listing = page.locator(".listing").last
    column = listing.locator("th").all_inner_texts().index("Samples") + 1
    for descending in (False, True):
        listing.get_by_role("button", name="Samples").click()
        cells = listing.locator(f"td:nth-child({column})").all_inner_texts()
        samples = [int(cell) for cell in cells if cell]
        assert len(samples) == 9 and samples == sorted(samples, reverse=descending), samples
    listing.get_by_role("searchbox").fill("onerror sufficient")
    listing.get_by_role("link").click()
    expect(page.locator(".subject")).to_contain_text(MARKUP_FILE)


def section(page: Page, title: str) -> Locator:
    return page.locator("section").filter(has=page.get_by_role("heading", name=title, exact=True))


def check_frequency(page: Page, shot: Path | None) -> None:
    """The simulated plant resonates at 2 Hz, with a damping of 0.1 and a static gain of 100/158."""

    def read(plot: Locator, x: float) -> str:
        start, end = plot.evaluate("over => { const { min, max } = charts.find(c => c.plot.over === over).plot.scales.x; return [min, max]; }")
        point_at(page, plot, (x - start) / (end - start))
        expect(plot.locator(".readout")).to_be_visible()
        return plot.locator(".readout").inner_text()

    def value(name: str, readout: str) -> float:
        return float(readout.partition(f"{name}: ")[2].split()[0].replace("−", "-"))

    order = ["Parameters", "Measured against modelled", "Frequency response", "Response u → y", "Poles of the linear model", "Step response", "Excitation"]
    assert [title for title in page.locator("h2").all_inner_texts() if title in order] == order
    expect(section(page, "Frequency response").locator("tbody td:last-child")).to_contain_text(["Usable from"] * 4)
    expect(section(page, "Poles of the linear model").locator("tbody tr").first).to_contain_text(re.compile(r"± 12\.5\d*j.*Hz.*0\.099", re.DOTALL))

    bode = section(page, "Response u → y")
    gain, phase, coherence = (read(plot, math.log10(0.5)) for plot in bode.locator(".u-over").all())
    assert re.match(r"0\.(49|50?)\d* Hz", gain), gain
    for name in ("measured", "model"):
        assert abs(value(name, gain) + 3.5) < 0.3 and abs(value(name, phase) + 15.6) < 2, (gain, phase)
    assert value("coherence", coherence) > 0.9, coherence
    steps = section(page, "Step response")
    assert abs(value("y", read(steps.locator(".u-over").first, 4)) - 100 / 158) < 0.02
    if shot:
        for name, part in (("bode", bode), ("steps", steps)):
            part.screenshot(path=shot.with_stem(f"{shot.stem}-{name}"))


def check_fleet(page: Page, width: int, shot: Path | None) -> None:
    expect(section(page, "Why logs failed").locator("tbody td:first-child")).to_have_text(["4", "1"])
    expect(section(page, "By vehicle").locator("tbody td:nth-child(2)")).to_have_text([str(FLIGHTS)] * 2)
    trends = section(page, "Trends").locator("tbody")
    expect(trends.locator("td:first-child")).to_have_text([MARKUP] * 2)
    expect(trends.locator("td:nth-child(2)")).to_have_text(["d", "speed"])

    dates = section(page, "Against the date")
    point_at(page, dates.locator(".u-over").first, 0.028)  # the first flight
    expect(dates.locator(".readout").first).to_contain_text(re.compile(r"2026-0(2-28|3-01).*worn0\.ulg: 1\.", re.DOTALL))

    row = section(page, "All logs").locator("tr", has_text="worn3.ulg")
    for name in ("speed", "b", "d", "u.delay"):
        box = row.locator(f'td[data-heading="{name}"]').bounding_box()
        assert box is not None and box["x"] + box["width"] <= width, f"{name} is beyond the screen's edge"
    row.get_by_role("link").click()
    card = page.get_by_role("dialog")
    expect(card).to_contain_text(re.compile(r"worn3\.ulg.*speed1\.4.*2026-03-22 10:00:00 UTC", re.DOTALL))
    assert page.locator("img").count() == 0, "text was taken for markup"
    if shot:
        page.screenshot(path=shot.with_stem(shot.stem + "-card"))
    card.get_by_role("button").click()
    expect(card).to_be_hidden()


def check_page(browser: Browser, path: Path, charts: int, text: str, width: int, shots: Path | None) -> None:
    page = browser.new_page(viewport={"width": width, "height": 800})
    complaints: list[str] = []
    requests: list[str] = []
    page.on("console", lambda message: complaints.append(message.text))
    page.on("pageerror", lambda error: complaints.append(str(error)))
    page.on("request", lambda request: requests.append(request.url))
    page.goto(path.as_uri())

    assert not complaints, complaints
    assert path.stat().st_size < 2_000_000
    assert text in page.locator("body").inner_text(), f"{text} is not shown"
    assert page.locator("img").count() == 0, "text was taken for markup"
    assert page.evaluate("document.documentElement.scrollWidth") <= width, "too wide"
    shot = shots / f"{path.parent.name}-{path.stem}-{width}.png" if shots else None
    if shot:
        page.screenshot(path=shot, full_page=True)
    check_charts(page, charts)
    assert len(requests) == 1, requests
    if path.parent.name == "batch":
        check_listing(page)
    if path.parent.name == "sweep":
        check_frequency(page, shot)
    if path.parent.name == "fleet":
        check_fleet(page, width, shot)
    assert not complaints, complaints
    page.close()


def main() -> None:
    if len(sys.argv) not in (2, 3):
        sys.exit(__doc__)
    shots = Path(sys.argv[2]) if sys.argv[2:] else None
    chromium = os.environ.get("CHROMIUM") or shutil.which("chromium")
    if not chromium:
        sys.exit("Chromium is not on the PATH; install it, or set CHROMIUM")
    as_root = hasattr(os, "geteuid") and os.geteuid() == 0
    with tempfile.TemporaryDirectory() as work, sync_playwright() as playwright:
        pages = write_pages(Path(sys.argv[1]).resolve(), Path(work))
        flags = FLAGS + ["--no-sandbox"] * as_root
        browser = playwright.chromium.launch(executable_path=chromium, args=flags)
        for path, charts, text in pages:
            print(path.relative_to(work), end=" ", flush=True)
            for width in (1280, 380):
                check_page(browser, path, charts, text, width, shots)
            print("ok")
        browser.close()


if __name__ == "__main__":
    main()
