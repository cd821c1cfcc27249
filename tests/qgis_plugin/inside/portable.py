"""The portable plugin's first use. test_portable.py runs these in a QGIS of their own."""

import base64
import os
import shutil
import socket
import subprocess
import sys
import threading
from contextlib import ExitStack, contextmanager, suppress
from http.server import BaseHTTPRequestHandler, HTTPServer
from pathlib import Path
from tempfile import mkdtemp
from unittest.mock import patch

import qgis.utils
from microzone_qgis import installation, installer
from qgis.core import QgsNetworkAccessManager, QgsProcessingException, QgsProject
from qgis.PyQt.QtCore import QTimer
from qgis.PyQt.QtWidgets import QApplication, QMessageBox
from tools import Log, equal, holds, in_background, refusal, run, setting, wait_until
from window import colours, drawn, menu


@contextmanager
def answering(label):
    """Click this button of every question, and give the questions' texts."""
    asked, timer = [], QTimer()

    def answer():
        box = QApplication.activeModalWidget()
        if isinstance(box, QMessageBox):
            asked.append(box.text())
            next(button for button in box.buttons() if label in button.text()).click()

    timer.timeout.connect(answer)
    timer.start(50)
    try:
        yield asked
    finally:
        timer.stop()


@contextmanager
def only_index(address):
    """pip knows no other place to look."""
    kept = {name: value for name, value in os.environ.items() if not name.startswith("PIP_")}
    with patch.dict(os.environ, kept | {"PIP_CONFIG_FILE": os.devnull, "PIP_INDEX_URL": address}, clear=True):
        yield


@contextmanager
def proxy_with_no_internet(reached):
    """A proxy on this machine, set in QGIS's options. It calls `reached` with each request, and hangs up."""

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            reached(self)

    with HTTPServer(("127.0.0.1", 0), Handler) as server, socket.socket() as index, ExitStack() as stack:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        index.bind(("127.0.0.1", 0))
        stack.callback(server.shutdown)
        stack.callback(QgsNetworkAccessManager.instance().setupDefaultProxyAndCache)
        stack.enter_context(only_index(f"http://127.0.0.1:{index.getsockname()[1]}/simple"))
        options = {"Enabled": True, "Type": "HttpProxy", "Host": "127.0.0.1", "Port": server.server_port}
        for name, value in (options | {"User": "taro", "Password": "p@ss:/word"}).items():
            stack.enter_context(setting(f"proxy/proxy{name}", value))
        QgsNetworkAccessManager.instance().setupDefaultProxyAndCache()
        yield


def declining_installs_nothing():
    with answering("Cancel") as asked:
        holds(refusal("demo"), "Nothing was installed")
    holds(asked[0], str(installation.own_folder()), "downloads")
    assert not installation.own_folder().exists()


def offline_behind_a_proxy_and_then_cancelled():
    logins, log = [], Log()
    with proxy_with_no_internet(lambda request: logins.append(request.headers["Proxy-Authorization"])):
        assert not in_background("install", log)
        holds(log.text, "seems to be offline", "proxy")
        equal(set(logins), {"Basic " + base64.b64encode(b"taro:p@ss:/word").decode()})
        assert "word" not in log.text and not installation.own_folder().exists()

        log = Log()
        assert not in_background("install", log, lambda: "-m venv" in log.text and log.cancel())
    assert "offline" not in log.text and not installation.own_folder().exists()


def first_use_installs_and_shows_the_demo(folder):
    assert not shutil.which("microzone")
    demo = menu().actions["demo"]
    with answering("Install") as asked:
        demo.trigger()
        wait_until(demo.isEnabled)
        problems = [item.text() for item in qgis.utils.iface.messageBar().items()]
        maps = [
            each for each in QgsProject.instance().mapLayers().values() if "/increment.tif" in each.source()
        ]
        assert maps and len(colours(drawn(maps[0]))) >= 4, problems
        table, log = Path(folder, "peaks.csv"), Log()
        table.write_text("site,lon,lat,f0,a0\nA,135,35,1,5\n", encoding="utf-8")
        equal(run("sites", log, INPUT=table, KIND=1)["OUTPUT"].featureCount(), 1)
    equal(len(asked), 1)
    holds(log.text, str(installation.own_python()))
    its_own = subprocess.run([installer._qgis_pythons()[0], "-c", "import microzone"], capture_output=True)
    holds(its_own.stderr.decode(), "No module named 'microzone'")

    # A plugin with another wheel asks again.
    with installation.carried_wheel().open("ab") as wheel:
        wheel.write(b"\0")
    assert installation.awaits_install()

    # Where no Python can make an environment, uv does.
    with patch.dict(os.environ, UV_PYTHON_DOWNLOADS="never"):
        installer._Installer(Path(folder), {}, Log())._environment_by_uv(Path(folder, "env"))
    assert Path(folder, "env/bin/pip").exists()


def commands_of_an_install(folder, prints):
    """The commands run on a made-up computer, where `prints(commands)` is an error's text or None."""
    commands = []

    def run_child(command, variables, feedback, read):
        commands.append(" ".join(map(str, command)))
        if error := prints(commands):
            read(error)
        return int(bool(error))

    with patch.object(installer, "run_child", run_child), suppress(QgsProcessingException):
        installer._Installer(Path(mkdtemp(dir=folder)), {}, Log()).run()
    return commands


def check_a_python_that_is_too_new_or_lacks_a_wheel_gives_way_to_uvs(folder):
    for version, refused in (("3, 10, 9", 1), ("3, 11, 0", 0), ("3, 13, 5", 0), ("3, 15, 0", 1)):
        probe = installer._PROBE.replace("sys.version_info", f"({version})").replace("ensurepip, ", "")
        equal(subprocess.run([installer._qgis_pythons()[0], "-c", probe]).returncode, refused)

    def first_install_prints(error):
        return lambda commands: (
            error if "install" in commands[-1] and "--target" not in str(commands) else None
        )

    commands = commands_of_an_install(folder, first_install_prints("Failed building wheel for obspy"))
    holds(commands[-3], "venv --seed", "--managed-python")
    holds(commands[-1], "microzone --version")
    offline = commands_of_an_install(folder, first_install_prints("NewConnectionError"))
    holds(offline[-1], "pip install")
    assert "--target" not in offline[-1]


def check_a_macos_bundles_wrapper_fetches_uv_and_makes_no_environment(folder):
    programs = Path(folder, "QGIS.app/Contents/MacOS")
    programs.mkdir(parents=True)
    for name in ("QGIS", "python", "python3"):
        (programs / name).touch()
    bundle = {"platform": "darwin", "executable": str(programs / "QGIS"), "base_prefix": str(programs.parent)}
    with patch.multiple(sys, **bundle), patch.dict(os.environ, PATH=str(programs)):
        commands = commands_of_an_install(folder, lambda commands: None)
    assert not any("-m venv" in command for command in commands), commands
    holds(commands[1], f"{programs / 'python'} -m pip install", " uv")
    holds(commands[2], "venv --seed")
    holds(commands[-1], "microzone --version")
