"""A fault as asperities and background, each with its moment, stress drop and rise time."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import accumulate, combinations

from microzone.errors import InputError
from microzone.scenario import recipe
from microzone.scenario.geometry import Geometry, Plane
from microzone.scenario.settings import AsperitySettings, Scenario, SegmentSettings
from microzone.scenario.spectrum import moment_magnitude, moment_nm

ROUNDING_KM = 1e-6
_MAGNITUDE_TOLERANCE = 0.1


@dataclass(frozen=True)
class Region:
    """Part of a segment that slips evenly."""

    area_km2: float
    moment_nm: float
    stress_mpa: float
    rise_time_s: float
    patch: AsperitySettings | None = None
    """None for the background, which is whatever the asperities leave."""


def fault_regions(scenario: Scenario, geometry: Geometry, level: float) -> list[list[Region]]:
    """For each segment its asperities, then its background.

    Stress drops that are not given are those that radiate the short-period `level`.
    """
    given = [segment.moment_nm for segment in scenario.fault]
    moments = _shared(moment_nm(scenario.magnitude), given, [plane.area_km2 for plane in geometry.planes])
    if min(moments) <= 0 or abs(moment_magnitude(sum(moments)) - scenario.magnitude) > _MAGNITUDE_TOLERANCE:
        magnitude = moment_magnitude(sum(filter(None, given)))
        raise InputError(
            f"The segments' moments add up to Mw {magnitude:.2f}, but `magnitude` is {scenario.magnitude:g}",
            "Make them agree. `moment_nm` is in N m, which is 1e7 dyne cm.",
        )
    uniform_stress = recipe.crack_stress_mpa(level, geometry.area_km2, scenario.vs_km_s)
    return [
        _segment_regions(segment, plane, moment, uniform_stress, scenario.stress_drop_mpa)
        for segment, plane, moment in zip(scenario.fault, geometry.planes, moments, strict=True)
    ]


def _shared(total: float, given: Sequence[float | None], areas: Sequence[float]) -> list[float]:
    """Parts with no moment given share the rest as cracks of one stress drop do.

    For asperities this is the recipe's slip of γi/Σγ³ times their mean, where γi is the ratio of the radii.
    """
    rest = total - sum(filter(None, given))
    weight = sum(area**1.5 for area, moment in zip(areas, given, strict=True) if moment is None)
    return [moment or rest * area**1.5 / weight for area, moment in zip(areas, given, strict=True)]


def _segment_regions(
    segment: SegmentSettings, plane: Plane, moment: float, uniform_stress: float, stress_given: float | None
) -> list[Region]:
    patches = _default_patches(plane) if segment.asperities is None else segment.asperities
    _check_patches(patches, plane)
    areas = [patch.length_km * patch.width_km for patch in patches]
    share = sum(areas) / plane.area_km2
    moments = _shared(
        recipe.ASPERITY_SLIP_RATIO * share * moment, [patch.moment_nm for patch in patches], areas
    )
    rest_area, rest_moment = plane.area_km2 - sum(areas), moment - sum(moments)
    if min(rest_moment, *moments, math.inf) <= 0 or rest_area <= ROUNDING_KM:
        raise InputError(
            "The asperities leave no moment or no area for the rest of their segment",
            "Make them smaller, or give each a smaller `moment_nm`. "
            "For a segment that slips evenly, write `asperities = []`.",
        )
    regions = [
        Region(
            area,
            part,
            patch.stress_drop_mpa or stress_given or uniform_stress / math.sqrt(share),
            patch.rise_time_s or recipe.rise_time_s(part),
            patch,
        )
        for patch, area, part in zip(patches, areas, moments, strict=True)
    ]
    if regions:
        # Stress goes as slip over width, in the background as in the largest asperity.
        main = max(regions, key=lambda region: region.area_km2)
        slip_ratio = (rest_moment / rest_area) / (main.moment_nm / main.area_km2)
        width_ratio = min(plane.width_km, plane.length_km) / math.sqrt(main.area_km2)
        stress = main.stress_mpa * slip_ratio / max(width_ratio, 1)
    else:
        stress = stress_given or uniform_stress
    rise_time = segment.rise_time_s or recipe.rise_time_s(rest_moment)
    return [*regions, Region(rest_area, rest_moment, segment.stress_drop_mpa or stress, rise_time)]


def _default_patches(plane: Plane) -> tuple[AsperitySettings, ...]:
    """Equal asperities, each in the middle of its share of the segment. The second may be smaller."""
    count, scale = recipe.asperity_count(plane.length_km), math.sqrt(recipe.ASPERITY_AREA_SHARE)
    sizes = [1, count % 1, *[1] * (int(count) - 1)]
    slots = [plane.length_km * size / count for size in sizes if size > ROUNDING_KM]
    return tuple(
        AsperitySettings.model_construct(
            along_km=end - slot * (1 + scale) / 2,
            down_km=plane.width_km * (1 - scale) / 2,
            length_km=slot * scale,
            width_km=plane.width_km * scale,
        )
        for slot, end in zip(slots, accumulate(slots), strict=True)
    )


def _check_patches(patches: Sequence[AsperitySettings], plane: Plane) -> None:
    for number, patch in enumerate(patches, start=1):
        beyond = max(
            patch.along_km + patch.length_km - plane.length_km,
            patch.down_km + patch.width_km - plane.width_km,
        )
        if beyond > ROUNDING_KM:
            raise InputError(
                f"Asperity {number} reaches beyond its segment of {plane.length_km:.1f} by "
                f"{plane.width_km:.1f} km",
                "`along_km` and `down_km` place its first corner, from the start of the top edge.",
            )
    for a, b in combinations(patches, 2):
        along = min(a.along_km + a.length_km, b.along_km + b.length_km) - max(a.along_km, b.along_km)
        down = min(a.down_km + a.width_km, b.down_km + b.width_km) - max(a.down_km, b.down_km)
        if min(along, down) > ROUNDING_KM:
            raise InputError("Two asperities overlap", "Move or shrink one of them.")
