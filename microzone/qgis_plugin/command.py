"""Running microzone's command line: its progress goes to the bar, and its messages to the log."""

from __future__ import annotations

import os
import re
from collections.abc import Sequence

from qgis.core import QgsProcessingException, QgsProcessingFeedback

from . import installation
from .child import run_child
from .progress import Bar
from .wording import translate

# Python's words for a missing package, and those of one too old to know -P.
_NOT_INSTALLED = re.compile(r"No module named '?microzone'?$|Unknown option: -P")


class Refused(QgsProcessingException):
    """microzone has said what is wrong with the input."""


def run_microzone(arguments: Sequence[object], feedback: QgsProcessingFeedback, program: str = "") -> None:
    """Run a command to its end. Raises if it fails or is cancelled."""
    program = program or installation.chosen_program()
    command, log = [*installation.command(program), *arguments], _Log(feedback)
    try:
        code = run_child(command, installation.clean_environment(os.environ), feedback, log.read)
    except OSError:
        code, log.not_installed = 1, True
    if code == 0:
        return
    if log.errors:
        raise Refused("\n".join(log.errors))
    key = "not_installed" if log.not_installed else "stopped"
    if log.not_installed and program == str(installation.own_python()):
        key = "own_not_installed"
    raise QgsProcessingException(translate(f"error.{key}", program=program, code=code))


class _Log:
    def __init__(self, feedback: QgsProcessingFeedback) -> None:
        self.feedback, self.bar, self.stage = feedback, Bar(), ""
        self.errors: list[str] = []
        self.not_installed = False

    def read(self, line: str) -> None:
        if self.bar.read(line):
            self.feedback.setProgress(self.bar.percent)
            if self.bar.word != self.stage:
                self.stage = self.bar.word
                self.feedback.setProgressText(translate(f"stage.{self.stage}"))
        elif line.startswith("error: "):
            self.errors.append(line.removeprefix("error: "))
        elif line.startswith("warning: "):  # Notes and skipped rows only describe the data.
            self.feedback.pushWarning(line.removeprefix("warning: "))
        else:
            self.not_installed |= bool(_NOT_INSTALLED.search(line))
            self.feedback.pushInfo(line)
