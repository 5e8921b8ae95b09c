"""Opens report pages in headless Chromium and checks that their plots are drawn, with labels that can be read.

Usage: check_report.py REPORT.html...
"""

import html
import json
import os
import re
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

RUN_PLOTS = {
    "top-view",
    "error-x",
    "error-y",
    "error-z",
    "error-yaw",
    "speed",
    "features",
    "static-detections",
    "matches",
    "mounting-yaw",
    "time-offset",
    "health",
}
BATCH_PLOTS = {"end-error", "trajectory-error"}

# The report forbids scripts, so it is loaded into a frame and measured from outside. For each figure this gives
# the length in pixels of the longest painted line that lies within its plot, or of the longest band if that is less.
PROBE = """<!DOCTYPE html><meta charset="utf-8"><pre id="result"></pre>
<script>
function measure(page) {
  const plots = {};
  const unreadable = [];
  for (const figure of page.querySelectorAll("figure")) {
    const frame = figure.querySelector("svg").getBoundingClientRect();
    const length = (shape) => {
      const box = shape.getBoundingClientRect();
      const style = page.defaultView.getComputedStyle(shape);
      const painted = shape.checkVisibility({ opacityProperty: true, visibilityProperty: true })
        && (style.stroke !== "none" || style.fill !== "none");
      const inside = box.left >= frame.left - 3 && box.right <= frame.right + 3
        && box.top >= frame.top - 3 && box.bottom <= frame.bottom + 3;
      return painted && inside ? Math.hypot(box.width, box.height) : 0;
    };
    const kinds = [".data", ".data.line", ".data.area"].map((kind) => [...figure.querySelectorAll(kind)]);
    const longest = kinds.filter((shapes) => shapes.length).map((shapes) => Math.max(...shapes.map(length)));
    plots[figure.id] = longest.length ? Math.min(...longest) : 0;
    const labels = [...figure.querySelectorAll("svg text")].map((text) => text.getBoundingClientRect());
    const cut = (a) => a.left < frame.left - 3 || a.right > frame.right + 3
      || a.top < frame.top - 3 || a.bottom > frame.bottom + 3;
    const overlap = (a, b) => a !== b && Math.min(a.right, b.right) - Math.max(a.left, b.left) > 1
      && Math.min(a.bottom, b.bottom) - Math.max(a.top, b.top) > 4;
    if (labels.some((a) => cut(a) || labels.some((b) => overlap(a, b)))) unreadable.push(figure.id);
  }
  const active = page.querySelectorAll("script, link, iframe, img, [src], [href], [onerror], [onload]").length;
  document.getElementById("result").textContent = JSON.stringify({ plots, unreadable, active });
}
</script>
<iframe src="report.html" width="1300" height="3200" onload="measure(this.contentDocument)"></iframe>
"""
SHORTEST_PIXELS = 30


def open_in_chromium(report: Path) -> tuple[dict[str, float], list[str], int]:
    """Returns each plot's drawn length, those with unreadable labels, and how many elements could run or fetch."""
    chromium = shutil.which("chromium") or sys.exit("chromium is not on PATH")
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
        shutil.copy(report, Path(folder, "report.html"))
        probe = Path(folder, "probe.html")
        probe.write_text(PROBE, encoding="utf-8")
        flags = [
            "--headless",
            "--disable-gpu",
            "--no-first-run",
            "--disable-background-networking",
            "--disable-component-update",
            "--disable-sync",
            "--allow-file-access-from-files",
            f"--user-data-dir={folder}/profile",
            "--dump-dom",
        ]
        if hasattr(os, "geteuid") and os.geteuid() == 0:
            flags.append("--no-sandbox")  # Chromium refuses to start as root without it.
        command = [chromium, *flags, probe.as_uri()]
        done = subprocess.run(command, capture_output=True, text=True, timeout=180, check=False)
    found = re.search(r'<pre id="result">(.+?)</pre>', done.stdout)
    if not found:
        sys.exit(f"{report}: Chromium did not measure the page\n{done.stderr}")
    result = json.loads(html.unescape(found[1]))
    return result["plots"], result["unreadable"], result["active"]


def problems_of(report: Path) -> list[str]:
    plots, unreadable, active = open_in_chromium(report)
    expected = BATCH_PLOTS if BATCH_PLOTS & plots.keys() else RUN_PLOTS
    problems = [f"the plot `{name}` is not drawn" for name in sorted(expected) if plots.get(name, 0) < SHORTEST_PIXELS]
    problems += [f"labels of the plot `{name}` overlap or are cut off" for name in unreadable]
    if active:
        problems.append(f"{active} elements could run or fetch something")
    if re.search(r"url\(|@import", report.read_text(encoding="utf-8")):
        problems.append("its style refers to another file")
    return problems


def main() -> int:
    if len(sys.argv) < 2:
        sys.exit(__doc__)
    status = 0
    for report in map(Path, sys.argv[1:]):
        problems = problems_of(report)
        print(f"{report}: {'; '.join(problems) or 'every plot is drawn'}")
        status |= bool(problems)
    return status


if __name__ == "__main__":
    sys.exit(main())
