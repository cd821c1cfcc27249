"""The portable plugin's first use: its wheel goes into a virtual environment in the QGIS profile.

Nothing is installed into QGIS's Python. The environment counts as there only once it has run microzone.
"""

from __future__ import annotations

import os
import re
import shutil
import sys
import sysconfig
from collections.abc import Callable, Sequence
from contextlib import suppress
from pathlib import Path

import qgis.utils
from qgis.core import QgsProcessingException, QgsProcessingFeedback
from qgis.PyQt.QtCore import QLockFile, Qt
from qgis.PyQt.QtWidgets import QMessageBox

from . import installation
from .child import run_child
from .main_thread import in_main_thread
from .proxy import proxy_variables
from .wording import translate

# ObsPy and some other libraries publish their wheels for a new Python late.
_OLDEST, _TOO_NEW = (3, 11), (3, 14)
_PYTHONS = ("python3.12", "python3.13", "python3.11", "python3", "python")
_PYTHONS_FOR_UV = ">={}.{},<{}.{}".format(*_OLDEST, *_TOO_NEW)
# Debian leaves out ensurepip, and QGIS's Python on Windows may find its libraries only through QGIS.
_PROBE = (
    "import sys, ctypes, ensurepip, sqlite3, ssl, venv; "
    f"sys.exit(not {_OLDEST} <= sys.version_info < {_TOO_NEW})"
)
_PIP = (
    "-m",
    "pip",
    "install",
    "--no-input",
    "--no-user",
    "--no-cache-dir",
    "--no-compile",
    "--prefer-binary",
)
_PIP_OPTIONS = ("--retries=2", "--progress-bar=off", "--disable-pip-version-check")
_CAUSES = {
    "disk_full": re.compile(r"No space left|Errno 28|not enough space", re.IGNORECASE),
    "certificate": re.compile(r"CERTIFICATE_VERIFY_FAILED|invalid peer certificate"),
    "offline": re.compile(r"connection broken|Connection\w*Error|ProxyError|timed out|error sending request"),
}
"""What pip and uv print for each cause that the user can put right."""
_LIBRARIES = 60
"""About how many pip collects. It does not say beforehand, and only the progress bar depends on it."""


def install_on_first_use(feedback: QgsProcessingFeedback) -> None:
    """Ask, and install, if the plugin is to run its own microzone and does not have it yet."""
    if not installation.awaits_install():
        return
    if qgis.utils.iface is None:
        raise QgsProcessingException(translate("install.no_window"))
    if not in_main_thread(lambda: not feedback.isCanceled() and _consent(), feedback):
        raise QgsProcessingException(translate("install.declined"))
    install(feedback)
    feedback.setProgress(0)


def _consent() -> bool:
    buttons = QMessageBox.StandardButton
    question = translate("install.question", folder=installation.own_folder()).replace("\n", "\n\n")
    box = QMessageBox(
        QMessageBox.Icon.Question, "microzone", question, buttons.Cancel, qgis.utils.iface.mainWindow()
    )
    box.setTextFormat(Qt.TextFormat.PlainText)
    agree = box.addButton(translate("install.agree"), QMessageBox.ButtonRole.AcceptRole)
    box.exec()
    box.deleteLater()
    return box.clickedButton() is agree


def install(feedback: QgsProcessingFeedback) -> None:
    """Make the environment anew. If that fails or is cancelled, nothing of it is left."""
    folder = installation.own_folder()
    proxy = in_main_thread(proxy_variables, feedback) or {}
    lock = QLockFile(f"{folder}.lock")
    lock.setStaleLockTime(0)  # It is then stale only when its process has gone.
    if not lock.tryLock(0):
        raise QgsProcessingException(translate("install.busy", folder=folder.parent))
    try:
        with suppress(FileNotFoundError):
            shutil.rmtree(folder)
        folder.mkdir()
        _Installer(folder, proxy, feedback).run()
        installation.mark_installed()
    except BaseException:
        shutil.rmtree(folder, ignore_errors=True)
        raise
    finally:
        lock.unlock()


class _Installer:
    def __init__(self, folder: Path, proxy: dict[str, str], feedback: QgsProcessingFeedback) -> None:
        self.folder, self.feedback = folder, feedback
        self.scratch = folder / "scratch"
        self.own_variables = proxy | dict.fromkeys(("TMPDIR", "TEMP", "TMP"), str(self.scratch))
        self.variables = installation.clean_environment(os.environ) | self.own_variables
        self.collected = 0
        self.cause = ""
        """Why the last step failed."""

    def run(self) -> None:
        """With a Python that is here and, if there is none or the libraries fail in it, with one from uv."""
        environment = installation.own_python().parents[1]
        self.scratch.mkdir()
        self._stage("python", 1)
        candidates = _python_candidates(self.variables["PATH"])
        base = next((each for each in candidates if self._runs([each, "-c", _PROBE], self.variables)), None)
        if not (base and self._installs_with(base, environment)):
            self._environment_by_uv(environment, download=base is not None)
            self._install()
        shutil.rmtree(self.scratch, ignore_errors=True)

    def _installs_with(self, base: str, environment: Path) -> bool:
        """A cause that the user must put right is raised, since another Python would meet it too."""
        try:
            self._step([base, "-m", "venv", environment])
            self._install()
        except QgsProcessingException:
            if self.cause != "failed":
                raise
            shutil.rmtree(environment, ignore_errors=True)
            return False
        return True

    def _install(self) -> None:
        python, self.collected = installation.own_python(), 0
        self._stage("downloading", 10)
        self._step([python, *_PIP, *_PIP_OPTIONS, installation.carried_wheel()], self._follow_pip)
        self._stage("testing", 95)
        self._step([*installation.command(str(python)), "--version"])

    def _runs(self, command: list[str], variables: dict[str, str]) -> bool:
        try:
            return run_child(command, variables, self.feedback, lambda line: None) == 0
        except OSError:
            return False

    def _environment_by_uv(self, environment: Path, download: bool = False) -> None:
        """uv needs no ensurepip, and downloads a Python if told to or if none fits. QGIS's pip fetches uv."""
        of_qgis, tools = {**os.environ, **self.own_variables}, self.scratch / "uv"
        with_pip = (each for each in _qgis_pythons() if self._runs([each, "-m", "pip", "--version"], of_qgis))
        if (python := next(with_pip, None)) is None:
            raise QgsProcessingException(translate("install.no_python"))
        fetch = [python, *_PIP, *_PIP_OPTIONS, "--target", tools, "uv"]
        self._step(fetch, variables=of_qgis, otherwise="no_python")
        uv = shutil.which("uv", path=os.pathsep.join(str(tools / name) for name in ("bin", "Scripts")))
        self._step(
            [
                uv or "uv",
                "venv",
                "--seed",
                "--no-cache",
                "--no-project",
                *["--managed-python"] * download,
                "--python",
                _PYTHONS_FOR_UV,
                environment,
            ],
            variables=self.variables
            | {"UV_PYTHON_INSTALL_DIR": str(self.folder / "python"), "UV_NATIVE_TLS": "1"},
            otherwise="no_python",
        )

    def _step(
        self,
        command: Sequence[object],
        follow: Callable[[str], None] = lambda line: None,
        variables: dict[str, str] | None = None,
        otherwise: str = "failed",
    ) -> None:
        lines, self.cause = [], ""

        def read(line: str) -> None:
            lines.append(line)
            self.feedback.pushConsoleInfo(line)
            follow(line)

        if run_child(command, variables or self.variables, self.feedback, read):
            printed = "\n".join(lines)
            cause = next((name for name, pattern in _CAUSES.items() if pattern.search(printed)), otherwise)
            last, self.cause = lines[-1] if lines else "", cause
            raise QgsProcessingException(translate(f"install.{cause}", folder=self.folder, reason=last))

    def _follow_pip(self, line: str) -> None:
        if line.startswith("Collecting"):
            self.collected += 1
            self.feedback.setProgress(10 + 50 * min(1, self.collected / _LIBRARIES))
        elif line.startswith("Installing collected"):
            self._stage("unpacking", 65)

    def _stage(self, name: str, percent: float) -> None:
        self.feedback.setProgressText(translate(f"stage.{name}"))
        self.feedback.setProgress(percent)


def _python_candidates(path: str) -> list[str]:
    """Those on the PATH, Windows' launcher, and last QGIS's own, which goes when QGIS is upgraded."""
    found = [shutil.which(name, path=path) for name in (*_PYTHONS, "py")]
    if sys.platform == "darwin":
        # Apple's is too old and offers to install Xcode. An environment made from QGIS's does not start.
        return [python for python in dict.fromkeys(found) if python and python != "/usr/bin/python3"]
    return list(dict.fromkeys([*filter(None, found), *_qgis_pythons()]))


def _qgis_pythons() -> list[str]:
    """In QGIS, `sys.executable` may be QGIS itself. On macOS only the wrapper beside it may start."""
    wrapper = ["python"] if sys.platform == "darwin" else []
    names = (*wrapper, f"python{sysconfig.get_python_version()}", "python3", "python.exe")
    folders = (Path(sys.base_prefix, "bin"), Path(sys.base_prefix), Path(sys.executable).parent)
    return [str(folder / name) for folder in folders for name in names if (folder / name).is_file()]
