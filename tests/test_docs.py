"""The manual runs as written, its links lead somewhere, and it names every key and option."""

import glob
import re
import shlex
import shutil
import tomllib
from pathlib import Path

import pytest
import typer

import microzone
from microzone.cli import make_app

ROOT = Path(__file__).parents[1]
PAGES = sorted([*ROOT.glob("*.md"), *ROOT.glob("docs/*.md"), *ROOT.glob("examples/*.md")])
BLOCK = re.compile(
    r"^```(sh|python|toml|text(?= file=))(?: file=(\S+))?\n(.*?)^```", re.MULTILINE | re.DOTALL
)
MANUAL = "\n".join(page.read_text(encoding="utf-8") for page in PAGES)


def name(page):
    return page.relative_to(ROOT).as_posix()


@pytest.mark.filterwarnings("ignore::microzone.MicrozoneWarning")
@pytest.mark.parametrize(
    "page", [page for page in PAGES if BLOCK.search(page.read_text(encoding="utf-8"))], ids=name
)
@pytest.mark.slow
def test_the_blocks_of_a_page_run_in_order(page, cli, tmp_path, monkeypatch, request):
    blocks = BLOCK.findall(page.read_text(encoding="utf-8"))
    if any("../shared" in code for _, _, code in blocks):
        (tmp_path / "shared").symlink_to(request.getfixturevalue("shared"))
    shutil.copytree(ROOT / "examples", tmp_path / "checkout/examples")
    monkeypatch.chdir(tmp_path / "checkout")
    for language, file, code in blocks:
        if language == "python":
            exec(compile(code, name(page), "exec"), {})
        elif language == "toml":
            assert tomllib.loads(code)
        if file:
            Path(file).write_text(code, encoding="utf-8")
        for line in code.replace("\\\n", " ").splitlines() if language == "sh" else ():
            run_line(line, cli)


def run_line(line, cli):
    words = [
        match for word in shlex.split(line, comments=True) for match in sorted(glob.glob(word)) or [word]
    ]
    match words:
        case ["microzone", *arguments]:
            run = cli(*arguments)
            assert run.code == 0, f"{line}\n{run.err}"
        case ["mkdir", "-p", folder]:
            Path(folder).mkdir(parents=True)
        case ["cp", source, target]:
            shutil.copy(source, target)
        case _:
            assert not words, f"This test cannot run {line!r}"


@pytest.mark.parametrize("page", PAGES, ids=name)
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text(encoding="utf-8")):
        linked = page.parent / target if target else page
        assert linked.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", linked.read_text(encoding="utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", text).lower().replace(" ", "-") for text in headings], (
                anchor
            )


def test_every_key_option_and_public_name_is_in_the_manual(project_keys):
    keys = {key.split(".")[-1] for keys in project_keys.values() for key in keys}
    commands = typer.main.get_command(make_app()).commands
    options = {
        each.opts[0]
        for command in commands.values()
        for each in command.params
        if each.opts[0].startswith("-")
    }
    words = set(re.findall(r"[\w-]+", MANUAL))
    assert sorted({*keys, *commands, *options, *microzone.__all__} - words) == []


def test_the_page_of_functions_lists_exactly_the_public_names():
    listed = re.findall(r"^::: microzone\.(\w+)", MANUAL, re.MULTILINE)
    assert sorted([*listed, "__version__"]) == sorted(microzone.__all__)
