"""Sites and sources that lie too far from the rest to belong to the survey."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from microzone.errors import InputError, Skipped
from microzone.geostat.reach import places_of
from microzone.gis.distance import distance_km
from microzone.gis.projection import middle, stray_limit_km
from microzone.project.schema import Project
from microzone.sources.common.base import SiteValues

_NEVER_DISTANT_KM = 1000.0
"""Two sources of one country may lie this far apart."""


def without_strays(project: Project, sources: Mapping[str, SiteValues]) -> dict[str, SiteValues]:
    """Skip the sites that lie absurdly far from the rest of their source, such as a mistyped one."""
    kept = {}
    for settings in project.sources:
        source = sources[settings.name]
        lon, lat = source.sites["lon"].to_numpy(), source.sites["lat"].to_numpy()
        centre = middle(lon, lat)
        away_km = distance_km(*centre, lon, lat)
        stray = away_km > stray_limit_km(away_km)
        kept[settings.name] = source
        if stray.any() and not stray.all():
            reason = "lies {:,.0f} km from the other sites; check for a typing error or swapped coordinates"
            path = settings.sites or settings.path
            pairs = zip(source.sites["site"][stray], away_km[stray], strict=True)
            skipped = tuple(Skipped(reason.format(km), path, site=site) for site, km in pairs)
            sites = source.sites[~stray].reset_index(drop=True)
            kept[settings.name] = replace(source, sites=sites, skipped=source.skipped + skipped)
    return kept


def refuse_distant_sources(project: Project, places: Mapping[str, NDArray[np.float64]]) -> None:
    """Against the source with the most places, whatever the order of the sources."""
    first, *others = sorted(project.sources, key=lambda each: (-len(places_of(places[each.name])), each.name))
    centre = middle(*places[first.name].T)
    limit_km = max(stray_limit_km(distance_km(*centre, *places[first.name].T)), _NEVER_DISTANT_KM)
    for settings in others:
        if (away_km := distance_km(*centre, *places[settings.name].T).min()) > limit_km:
            problem = f"The source {settings.name!r} lies {away_km:,.0f} km from {first.name!r}"
            remedy = "Check its `crs`, and that longitude and latitude are not swapped."
            raise InputError(problem, remedy, settings.sites or settings.path)
