"""Each raster of a result with the facts that must travel with it, in English."""

from collections.abc import Iterator

from microzone.gis.tiled import Raster
from microzone.publish import wording
from microzone.result import Layer, Result


def tagged_rasters(result: Result) -> Iterator[tuple[str, Raster, dict[str, str]]]:
    """The name, the cells and the tags of each layer, and of its standard deviation."""
    for layer in result.layers.values():
        tags = _tags(result, layer)
        yield layer.name, layer.raster, dict(tags)
        if layer.sd_raster is not None:
            unit = f"log10({tags['unit']})" if layer.style.log else tags["unit"]
            title = f"{tags['title']}: standard deviation of a new site's value"
            yield f"{layer.name}_sd", layer.sd_raster, tags | {"title": title, "unit": unit}


def _tags(result: Result, layer: Layer) -> dict[str, str]:
    return {
        "title": layer.style.title.en,
        "project": result.project.title,
        "unit": layer.style.unit.en,
        "reference": str(layer.reference or result.reference),
        "reference_applies": str(layer.reference is not None).lower(),
        "proxy": str(layer.proxy).lower(),
        "expected_error": f"{layer.expected_error:.3f}" if layer.expected_error else "",
        "synthetic": str(result.project.synthetic).lower(),
        "limits": " ".join([*wording.cautions(result, layer, "en"), *wording.limits(result, "en")]),
        "earthquakes": wording.earthquakes(result, layer, "en"),
        "credit": result.project.credit,
    }
