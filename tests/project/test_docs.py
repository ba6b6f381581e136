"""Each page's examples run, in order, in one scratch folder.

A block whose first line is `# file: NAME` is written to that file, `python` blocks are executed,
and so is each `ttdc` line of an `sh` block. `$PORT` is the port of the page's last `ttdc emulate`,
and `$RESOURCE` and `$RESOURCE2` are its instruments. A line may end in `# exits N`.
"""

import os
import re
import shlex
import shutil
import subprocess
import sys
from contextlib import ExitStack

import pytest
from support import EXAMPLES, ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(r"^```(\w+)\n(.*?)^```", re.M | re.S)
ELSEWHERE = ("paper",)  # slow, and run by its own test


@pytest.mark.parametrize(
    "page", [p for p in PAGES if BLOCK.search(p.read_text())], ids=lambda p: p.name
)
def test_the_examples_run(page, ttdc, tmp_path, monkeypatch):
    shutil.copytree(EXAMPLES, tmp_path / "examples")
    namespace, printed = {}, ""
    with ExitStack() as emulators:
        for language, text in BLOCK.findall(page.read_text()):
            if name := re.match(r"\{?# file: (\S+)", text):
                (tmp_path / name[1]).write_text(text)
            elif language == "python":
                exec(text, namespace)
            elif language == "output":
                assert set(text.splitlines()) <= set(printed.splitlines()), printed
            for line in text.replace("\\\n", " ").splitlines() if language == "sh" else ():
                program, *words = shlex.split(os.path.expandvars(line), comments=True) or [""]
                if program != "ttdc" or words[0] in ELSEWHERE:
                    continue
                if words[0] == "emulate":
                    command = [sys.executable, "-m", "ttdcompiler", *words]
                    process = emulators.enter_context(
                        subprocess.Popen(command, stdout=subprocess.PIPE, text=True)
                    )
                    emulators.callback(process.terminate)
                    monkeypatch.setenv("PORT", process.stdout.readline().strip())
                    probes = max(1, line.count("--probe")) if "--instrument" in line else 0
                    for name in ["RESOURCE", "RESOURCE2"][:probes]:
                        monkeypatch.setenv(name, process.stdout.readline().strip())
                else:
                    status = re.search(r"# exits (\d)", line)
                    printed = ttdc(*words, status=int(status[1]) if status else 0).out


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_the_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text()):
        path = page.parent / target if target else page
        assert path.exists(), target
        headings = re.findall(r"^#+ (.*)", path.read_text(), re.M) if anchor else []
        assert not anchor or anchor in [
            re.sub(r"[^\w -]", "", h).lower().replace(" ", "-") for h in headings
        ]


def test_the_readme_lists_every_page():
    assert [
        page.name for page in PAGES[1:] if f"docs/{page.name}" not in PAGES[0].read_text()
    ] == []
