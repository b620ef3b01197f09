"""A title that tries to be markup, and the programs that read reports."""

import html
import json
import os
import re
import shutil
import subprocess

import pytest

HOSTILE = (
    "</title><script>document.title='run'</script> <img src=x onerror=alert(1)> \\input{x}"
    " \\end{document} $x_1^2$ 100% #1 & ~ ]] `a` [b](c) '''\"\"\"\nimport os; Gödel β 中"
)

_FRAME = """<iframe src="report.html" style="width: {width}px; height: 800px; border: 0"></iframe>
<pre></pre><script>
onload = async () => {{
  const page = frames[0].document, all = (selector) => [...page.querySelectorAll(selector)];
  const box = (element) => element.getBoundingClientRect();
  await page.fonts.ready;
  document.querySelector("pre").textContent = JSON.stringify({question});
}};
</script>"""
_FLAGS = (
    "--headless --disable-gpu --disable-quic --no-first-run --disable-background-networking"
    " --disable-component-update --disable-sync --allow-file-access-from-files"
    " --virtual-time-budget=10000 --dump-dom"
)


def program(*names):
    """The first of these on the PATH; the test is skipped if there is none."""
    found = next(filter(None, map(shutil.which, names)), None)
    return found or pytest.skip(f"{names[0]} is not installed")


def in_browser(page, folder, width, question):
    """The value of a JavaScript expression about the page, shown at that width."""
    browser = program("chromium", "chromium-browser", "google-chrome")
    (folder / "report.html").write_text(page, encoding="utf-8")
    frame = folder / "frame.html"
    frame.write_text(_FRAME.format(width=width, question=question))
    as_root = ["--no-sandbox"] * (hasattr(os, "geteuid") and os.geteuid() == 0)
    command = [browser, *_FLAGS.split(), *as_root, f"--user-data-dir={folder / 'profile'}"]
    done = subprocess.run([*command, frame.as_uri()], capture_output=True, timeout=300, check=True)
    return json.loads(html.unescape(re.search("<pre>(.*)</pre>", done.stdout.decode())[1]))


def compiled(folder):
    """Run pdflatex on derivation.tex, and return its complaints."""
    command = [program("pdflatex"), "-interaction=nonstopmode", "-no-shell-escape", "derivation"]
    subprocess.run(command, cwd=folder, capture_output=True, timeout=300, check=False)
    log = (folder / "derivation.log").read_text(errors="replace")
    assert (folder / "derivation.pdf").exists(), log
    return re.findall(r"^(?:!|Overfull|Missing character).*", log, re.MULTILINE)
