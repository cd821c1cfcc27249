"""Every public function says what it takes and where it comes from, and its example runs."""

import doctest
import inspect
import re
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

import microzone

FUNCTIONS = [name for name in microzone.__all__ if inspect.isfunction(getattr(microzone, name))]


@pytest.mark.filterwarnings("ignore::microzone.MicrozoneWarning")
@pytest.mark.parametrize("name", FUNCTIONS)
def test_the_docstring_is_whole_and_its_example_runs(name, tmp_path, monkeypatch):
    function = getattr(microzone, name)
    text = inspect.getdoc(function)
    _, parameters, references, examples = re.split(r"\n(?:Parameters|References|Examples)\n-+\n", text)
    assert set(inspect.signature(function).parameters) - set(re.findall(r"\w+", parameters)) == set()
    assert references.strip()
    monkeypatch.chdir(tmp_path)
    run_examples(examples, name)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::microzone.MicrozoneWarning")
@pytest.mark.parametrize("name", ["plot", "sample", "to_xarray", "write"])
def test_the_example_of_a_results_method_runs(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    run_examples(inspect.getdoc(getattr(microzone.Result, name)), name)


def run_examples(examples, name):
    test = doctest.DocTestParser().get_doctest(
        examples, {"microzone": microzone, "np": np, "pd": pd}, name, "", 0
    )
    failed, attempted = doctest.DocTestRunner(optionflags=doctest.ELLIPSIS).run(test)
    assert attempted and not failed


def test_importing_the_package_loads_no_scientific_one():
    script = "import sys, microzone; print(*sys.modules)"
    run = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True)
    assert not {"numpy", "pandas", "scipy", "pydantic", "matplotlib", "obspy"} & set(run.stdout.split())
