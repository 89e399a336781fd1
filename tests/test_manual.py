"""The manual's commands and code run, and its reference is the public surface."""

import inspect
import re
import shlex

import pytest
import typer
from support import ROOT, cli

import chainhedge as ch
from chainhedge import routing
from chainhedge.cli.main import app

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
RUNNABLE = (
    "README",
    "docs/tutorial",
    "docs/methods",
    "docs/searches",
    "docs/custom",
    "docs/routing",
)
REFERENCE = (ROOT / "docs/reference.md").read_text(encoding="utf-8")


@pytest.mark.parametrize("page", RUNNABLE)
@pytest.mark.slow(page=["docs/searches"])
def test_the_commands_and_code_run(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    text, names = (ROOT / f"{page}.md").read_text(encoding="utf-8"), {"__name__": "__main__"}
    blocks = re.findall(r"(?:`([\w/.]+)`:\n\n)?```(sh|python|csv)\n(.*?)```", text, re.DOTALL)
    assert blocks
    for name, language, code in blocks:
        if language == "csv":
            (tmp_path / name).parent.mkdir(exist_ok=True)
            (tmp_path / name).write_text(code, encoding="utf-8")
            continue
        if language == "python":
            exec(code, names)
            continue
        for line in code.replace("\\\n", " ").splitlines():
            # Of a line that installs first, the install is left to .ci/run.
            program, *arguments = shlex.split(line.split(" && ")[-1], comments=True)
            if program.endswith("chainhedge"):
                done = cli(*arguments)
                assert done.returncode == 0, f"{line}\n{done.stderr}"


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)
def test_links_lead_somewhere(page):
    for target in re.findall(r"\]\((?!http|#)([^)#]+)", page.read_text(encoding="utf-8")):
        assert (page.parent / target).exists(), target


def test_the_reference_has_exactly_the_commands_and_options():
    listed = {
        name: set(re.findall(r"--[a-z-]+", options)) | {"--json"}
        for name, options in re.findall(r"(?m)^\| `([\w-]+)[^|]*\| (`--.*)\|$", REFERENCE)
    }
    assert listed == {
        name: {each.opts[0] for each in command.params if each.param_type_name == "option"}
        for name, command in typer.main.get_command(app).commands.items()
    }


@pytest.mark.parametrize("module", [ch, routing])
def test_the_reference_has_every_public_name_and_signature(module):
    for name in module.__all__:
        if module is ch and inspect.isfunction(function := getattr(module, name)):
            signature = inspect.signature(function)
            plain = [each.replace(annotation=each.empty) for each in signature.parameters.values()]
            assert f"`{name}{inspect.Signature(plain)}`" in REFERENCE
        else:
            assert f"`{name}`" in REFERENCE
