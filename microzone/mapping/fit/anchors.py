"""The level of a layer: how its sources' values are put against the map's reference ground."""

from collections.abc import Sequence
from dataclasses import dataclass

from microzone.catalogue import LayerStyle
from microzone.errors import DataWarning, InputError, Notice, ValidityWarning
from microzone.geostat.kriging import LEVEL
from microzone.ground.amplification import vs30_increment
from microzone.ground.model import LEVEL_SD
from microzone.mapping.fit.datasets import Dataset
from microzone.messages import notice
from microzone.reference import REGIONAL_MEAN, UNSTATED, Reference


@dataclass(frozen=True)
class Anchor:
    """The layer stands at the level of one dataset, or at the fit's own `LEVEL`, plus a shift."""

    reference: Reference | None
    steps: tuple[float | None, ...]
    """What puts each dataset against the ground of that level, which for the increment is 600 m/s ground.
    None for those whose level only the fit can find."""
    dataset: int = 0
    shift: float = 0.0
    variance: float = 0.0
    """Of the shift."""

    @property
    def tied(self) -> bool:
        return any(step is not None for step in self.steps)


def default_reference(datasets: Sequence[Dataset], names: Sequence[str]) -> Reference:
    """The first particular ground among the sources of these `names`, with the proxies as one."""

    def place(dataset: Dataset) -> int:
        alike = [each for each in datasets if each.role == dataset.role == "proxy"] or [dataset]
        return min(names.index(each.source.name) for each in alike)

    references = [dataset.source.reference for dataset in sorted(datasets, key=place)]
    # Values against an unknown ground are left as they are: calling that ground the mean would be untrue.
    return next(
        (each for each in references if each.physical), references[0] if references else REGIONAL_MEAN
    )


def find_anchor(
    layer: str,
    style: LayerStyle,
    datasets: Sequence[Dataset],
    reference: Reference,
    grounded: bool,
    notices: list[Notice],
) -> Anchor:
    """`grounded` is whether the ground model is known at any site, and so can give the increment a level."""
    grounds = [dataset.source.reference for dataset in datasets]
    if grounds[0] == UNSTATED and reference.stated_vs_m_s and not any(each.physical for each in grounds):
        grounds[0] = reference
        notices.append(
            notice(DataWarning, "reference.assumed", source=datasets[0].source.name, ground=reference)
        )
    anchor = _anchor(layer, datasets, grounds, reference, grounded)
    if anchor is None and layer == "increment":
        raise _untied(datasets, reference)
    if anchor is None:
        own = default_reference(datasets, [each.source.name for each in datasets])
        notices.append(notice(DataWarning, "reference.own", title=style.title, own=own, ground=reference))
        return find_anchor(layer, style, datasets, own, grounded, notices)
    if anchor.dataset == LEVEL and reference not in grounds:
        if start := next((each for each in grounds if each.stated_vs_m_s), None):
            shift = float(vs30_increment(start.stated_vs_m_s or 0)) + anchor.shift
            said = notice(ValidityWarning, "reference.carried", start=start, ground=reference, shift=shift)
        else:
            said = notice(ValidityWarning, "ground.tied", ground=reference, sd=LEVEL_SD)
        notices.append(said)
    return anchor


def _anchor(
    layer: str,
    datasets: Sequence[Dataset],
    grounds: Sequence[Reference],
    reference: Reference,
    grounded: bool,
) -> Anchor | None:
    def step(ground: Reference) -> float | None:
        """Only the increment has a curve that joins one ground to another."""
        if ground.stated_vs_m_s and (layer == "increment" or ground == reference):
            return float(vs30_increment(ground.stated_vs_m_s)) if layer == "increment" else 0.0
        return None

    # Each proxy tells the level, within its error. One measurement fixes it, and the fit ties the others.
    measured = [number for number, each in enumerate(datasets) if each.role != "proxy"]
    later = [number for number in measured if step(grounds[number]) is not None][1:]
    steps = tuple(None if number in later else step(ground) for number, ground in enumerate(grounds))
    # A measurement against the reference itself is better than a conversion.
    same = [number for number in (*measured, *range(len(grounds))) if grounds[number] == reference]
    if same and steps[same[0]] is None:
        return Anchor(reference, steps, same[0])
    if (back := step(reference)) is not None:
        anchor = Anchor(reference, steps, LEVEL, -back)
        return anchor if anchor.tied or (grounded and layer == "increment") else None
    # A peak lies at each site's own period, so one site's cannot be divided by another's.
    for number, dataset in enumerate(datasets if layer != "peak_amplification" else ()):
        value, named = dataset.value + (steps[number] or 0), dataset.listed["site"] == reference.site
        if reference == REGIONAL_MEAN:
            return Anchor(reference, steps, number, -float(value.mean()))
        if named.any():
            row = dataset.rows.tolist().index(dataset.listed["row"][named].iloc[0])
            return Anchor(reference, steps, number, -float(value[row]), float(dataset.variance[row]))
    return None


def _untied(datasets: Sequence[Dataset], reference: Reference) -> InputError:
    if reference.kind == "site":
        problem = f"The reference site {reference.site!r} is not among the located sites with an increment"
        return InputError(problem, "Check the code against `microzone sites`.")
    grounds = "; ".join(
        f"{dataset.source.name!r} is against {dataset.source.reference.describe()}" for dataset in datasets
    )
    remedy = "Add a source against a stated ground, or a [ground]; or remove `reference` from [map]."
    return InputError(f"Nothing ties the map to {reference.describe()}: {grounds}", remedy)
