"""Whole commands against those of an earlier commit, which `git archive` brings back for the run."""

import compileall
import os
import subprocess
import sys
import tarfile
import tempfile
import time
from collections.abc import Callable, Iterator
from pathlib import Path

from benchmarks import surveys

FIRST, SECOND = "75cd379", "824c389"
_CHECKOUT = Path(__file__).resolve().parents[1]
_PROJECTS = _CHECKOUT.parent / "shared/projects"
_RUNS = int(os.environ.get("RUNS", "3"))


def _six_peaks(folder: Path) -> Path:
    rows = "".join(f"S{n},135.{n},35,{n},4\n" for n in range(1, 7))
    (folder / "peaks.csv").write_text("site,lon,lat,f0_hz,a0\n" + rows, encoding="utf-8")
    return folder / "peaks.csv"


_ROWS: dict[str, tuple[str, str, Path | Callable[[Path], Path]]] = {
    "`sites` of six H/V peaks": (FIRST, "sites --kind hv", _six_peaks),
    "`check` of the Bay Area": (FIRST, "check", _PROJECTS / "bay-area.toml"),
    "`build` of the Bay Area": (FIRST, "build", _PROJECTS / "bay-area.toml"),
    "`build` of a dense Vs30 survey: 7,400 synthetic soundings": (
        SECOND,
        "build",
        surveys.dense_vs30_project,
    ),
    "`build` of Fukui": (SECOND, "build", _PROJECTS / "ground/fukui.toml"),
}
"""The commit to compare with, the command, and its input or what makes it."""


def against_release(wanted: Callable[[str], bool]) -> Iterator[tuple[str, ...]]:
    """Both run on the same libraries, in turn, as a user starts them. Each time is the best of its runs."""
    yield "Command", "Commit", "Then", "Now", "Ratio", "Ratio of processor time"
    yield ("---",) * 6
    for label in filter(wanted, _ROWS):
        commit, command, given = _ROWS[label]
        with tempfile.TemporaryDirectory() as name:
            scratch = Path(name)
            if not (path := given(scratch) if callable(given) else given).exists():
                continue
            trees = _extracted(commit, scratch / commit), _CHECKOUT
            for tree in trees:
                compileall.compile_dir(tree / "microzone", quiet=1)  # As pip does on installing.
            runs = [[_seconds(tree, [*command.split(), str(path)]) for tree in trees] for _ in range(_RUNS)]
        (then, then_cpu), (now, now_cpu) = map(min, zip(*runs, strict=True))
        yield label, commit, f"{then:.2f} s", f"{now:.2f} s", f"{then / now:.1f}", f"{then_cpu / now_cpu:.1f}"


def _extracted(commit: str, folder: Path) -> Path:
    archive = folder.with_suffix(".tar")
    subprocess.run(["git", "archive", "--output", archive, commit], cwd=_CHECKOUT, check=True)
    with tarfile.open(archive) as files:
        files.extractall(folder, filter="data")
    return folder


def _seconds(tree: Path, arguments: list[str]) -> tuple[float, float]:
    """On the clock, and on all the processors."""
    with tempfile.TemporaryDirectory() as folder:
        start, used = time.perf_counter(), sum(os.times()[2:4])
        subprocess.run(
            [sys.executable, "-m", "microzone", *arguments],
            cwd=folder,
            env=os.environ | {"PYTHONPATH": str(tree)},
            capture_output=True,
            check=True,
        )
        return time.perf_counter() - start, sum(os.times()[2:4]) - used
