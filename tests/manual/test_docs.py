"""The code in the README, the docs and the docstrings runs, and every public name is documented."""

import doctest
import inspect
import os
import re
import subprocess
import sys
from pathlib import Path

import matplotlib
import pytest
from numpydoc.docscrape import NumpyDocString

import cars_rs
import cars_rs.dask

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
FENCE = re.compile(r"^```(\w*)\n(.*?)^```$", re.MULTILINE | re.DOTALL)
# A block whose first line is "# model.py" is that file, for the commands after it.
FILE_NAME = re.compile(r"# (\w+\.py)\n")
OUR_COMMAND = re.compile(r"^(?:\.venv/bin/)?((?:cars-rs|python -m cars_rs) .*)", re.MULTILINE)

each_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)


def public_objects():
    found = {"dask.sample": cars_rs.dask.sample}
    for name in cars_rs.__all__:
        value = getattr(cars_rs, name)
        if not callable(value):
            continue
        found[name] = value
        if inspect.isclass(value) and not issubclass(value, BaseException):
            for member_name, member in inspect.getmembers(value):
                is_ours = not hasattr(tuple, member_name) and not member_name.startswith("_")
                if is_ours and (callable(member) or isinstance(member, property)):
                    found[f"{name}.{member_name}"] = member
    return found


PUBLIC = public_objects()


@pytest.fixture(autouse=True)
def scratch_directory_and_no_windows(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PATH", str(Path(sys.executable).parent), prepend=os.pathsep)
    matplotlib.use("agg")
    yield
    if pyplot := sys.modules.get("matplotlib.pyplot"):
        pyplot.close("all")


def failed_examples(text, name):
    test = doctest.DocTestParser().get_doctest(text, {"cars_rs": cars_rs}, name, None, 0)
    flags = doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE
    return doctest.DocTestRunner(optionflags=flags, verbose=False).run(test).failed


@each_page
def test_code_on_the_page_runs(page):
    """The blocks of a page run in order and share their names, as in one script."""
    text = page.read_text()
    names = {"__name__": "__main__"}
    for block in FENCE.finditer(text):
        language, code = block.groups()
        if language == "python":
            if file := FILE_NAME.match(code):
                Path(file[1]).write_text(code)
            lines_above = "\n" * text.count("\n", 0, block.start(2))
            exec(compile(lines_above + code, page, "exec"), names)
        elif language == "pycon":
            assert failed_examples(code, page.name) == 0
        elif language in ("sh", "bash"):
            for command in OUR_COMMAND.findall(code.replace("\\\n", "")):
                subprocess.run(["bash", "-o", "pipefail", "-c", command], check=True, timeout=120)


@each_page
def test_links_on_the_page_lead_somewhere(page):
    prose = FENCE.sub("", page.read_text())
    links = re.findall(r"\]\((?!\w+:)([^)#\s]+)", prose)
    assert [link for link in links if not (page.parent / link).exists()] == []


@pytest.mark.parametrize(
    "name", [name for name, value in PUBLIC.items() if ">>>" in (inspect.getdoc(value) or "")]
)
def test_docstring_examples_run(name):
    assert failed_examples(inspect.getdoc(PUBLIC[name]), name) == 0


def test_package_docstring_examples_run():
    assert failed_examples(cars_rs.__doc__, "cars_rs") == 0


def test_every_public_name_has_a_numpydoc_docstring():
    faults = []
    for name, value in PUBLIC.items():
        # getdoc would let a class pass on the docstring of its base.
        text = value.__doc__ if inspect.isclass(value) else inspect.getdoc(value)
        if not text:
            faults.append(f"{name} has no docstring")
        elif callable(value) and not name.endswith(("Error", "Warning")):
            sections = NumpyDocString(inspect.cleandoc(text))
            entries = sections["Parameters"] + sections["Attributes"]
            described = {each.strip() for entry in entries for each in entry.name.split(",")}
            if missing := set(inspect.signature(value).parameters) - described - {"self"}:
                faults.append(f"{name} does not describe {sorted(missing)}")
    assert faults == []


def test_the_api_page_names_everything_public():
    page = (ROOT / "docs" / "api.md").read_text()
    words = {name.rpartition(".")[2] for name in PUBLIC}
    assert sorted(word for word in words if not re.search(rf"\b{word}\b", page)) == []
