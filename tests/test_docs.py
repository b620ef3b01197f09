"""The examples in the README, the docs and --help run, and their links lead somewhere."""

import re
import shlex
from pathlib import Path

import pytest

from derive.cli import arguments, main

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
FENCE = re.compile(r"^```(python|console|toml)\n(.*?)^```", re.MULTILINE | re.DOTALL)


def has_examples(page):
    return FENCE.search(page.read_text(encoding="utf-8"))


@pytest.mark.parametrize("page", [*filter(has_examples, PAGES)], ids=lambda page: page.name)
def test_examples_run(page, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    scope, saved = {}, re.search(r"Save th\w+ as `(\w+\.toml)`", page.read_text(encoding="utf-8"))
    for language, text in FENCE.findall(page.read_text(encoding="utf-8")):
        if language == "toml":
            if saved and not Path(saved[1]).exists():
                Path(saved[1]).write_text(text, encoding="utf-8")
            continue
        if language == "python":
            exec(compile(text, page.name, "exec"), scope)
            continue
        for example in re.split(r"^\$ ", text, flags=re.MULTILINE)[1:]:
            command, *shown = example.splitlines()
            program, *words = shlex.split(command, comments=True)
            capsys.readouterr()
            assert (program, main(words)) == ("derive", 0), command
            printed = " ".join(capsys.readouterr().out.split())
            for piece in (piece for line in shown for piece in line.split("...")):
                assert " ".join(piece.split()) in printed, command


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links(page):
    prose = re.sub(r"`[^`]*`", "", page.read_text(encoding="utf-8"))
    targets = re.findall(r"\]\((?!https?:|#)([^)#]+)", prose)
    assert [target for target in targets if not (page.parent / target).exists()] == []


def test_help_examples_parse():
    for command, examples in arguments._EXAMPLES.items():
        for example in examples:
            assert arguments.parser().parse_args(shlex.split(example)).command == command
