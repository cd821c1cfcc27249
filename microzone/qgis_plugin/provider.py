"""The Processing provider, which also serves batch mode, models and qgis_process."""

from qgis.core import QgsProcessingProvider
from qgis.PyQt.QtGui import QIcon

from .algorithms.build import BuildProject, CheckProject, Demo
from .algorithms.build_layers import BuildLayers
from .algorithms.install import Install
from .algorithms.mesh import Mesh
from .algorithms.records import Hv, Measure
from .algorithms.sites import Sites
from .installation import carried_wheel
from .wording import icon


class Provider(QgsProcessingProvider):
    def id(self) -> str:
        return "microzone"

    def name(self) -> str:
        return "microzone"

    def icon(self) -> QIcon:
        return icon()

    def loadAlgorithms(self) -> None:
        for algorithm in (BuildLayers, BuildProject, CheckProject, Demo, Sites, Hv, Measure, Mesh):
            self.addAlgorithm(algorithm())
        if carried_wheel():
            self.addAlgorithm(Install())
