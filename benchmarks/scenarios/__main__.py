"""Print the scenarios' errors on past earthquakes, and draw docs/images/scenarios.png.

`python -m benchmarks.scenarios calibrate` prints a fresh fit of the defaults instead, `observed` the errors
of earthquakes that are mapped from their readings, and `path` what a map's path layer does to scenarios.
"""

import sys
from pathlib import Path

import pandas as pd
from matplotlib.figure import Figure

from benchmarks.scenarios import observed, path
from benchmarks.scenarios.bulletin import LEFT_OUT_FROM, earthquakes, predicted, readings, scores, site_shares
from benchmarks.scenarios.calibration import calibrated
from microzone.scenario.event_types import CALIBRATIONS

ROOT = Path(__file__).resolve().parents[2]
DATA = ROOT.parent / "shared/data/japan"


def table(found: pd.DataFrame) -> str:
    groups = {**dict(list(found.groupby("group"))), "all": found}
    return pd.DataFrame({name: scores(part) for name, part in groups.items()}).T.round(2).to_string()


def draw(found: pd.DataFrame, file: Path) -> None:
    figure = Figure(figsize=(10, 3.3), layout="constrained")
    groups = list(found.groupby("group"))
    for axes, (name, part) in zip(figure.subplots(1, len(groups), sharey=True), groups, strict=True):
        score, ends = scores(part), pd.Series([0.5, 7])
        half = 1.645 * part["sd"].mean()
        axes.fill_between(ends, ends - half, ends + half, color="0.92", linewidth=0, label="90 % interval")
        axes.plot(ends, ends, color="0.4", linewidth=0.8)
        axes.scatter(
            part["surface"], part["intensity"], 5, alpha=min(0.6, 15 / len(part) ** 0.5), linewidths=0
        )
        axes.set(xlim=ends, ylim=ends, aspect=1, xlabel="Predicted intensity", xticks=range(1, 8))
        axes.set_title(f"{name.capitalize()}: {score['earthquakes']} earthquakes", fontsize=10)
    figure.axes[0].set_ylabel("Observed intensity")
    figure.axes[0].legend(loc="upper left", frameon=False, fontsize=8)
    credit = "Intensities: Japan Meteorological Agency. Moment tensors: Global CMT. Terrain: GSI of Japan."
    figure.supxlabel(f"Earthquakes of 2009 to 2017, left out of the calibration. {credit}", fontsize=8)
    figure.savefig(file, dpi=130)


if __name__ == "__main__" and sys.argv[1:] == ["observed"]:
    print(observed.table(DATA.parent))
elif __name__ == "__main__" and sys.argv[1:] == ["path"]:
    print(path.table(DATA))
elif __name__ == "__main__":
    events, rows = earthquakes(DATA), readings(DATA)
    later = rows["event"] >= LEFT_OUT_FROM
    if sys.argv[1:] == ["calibrate"]:
        for kind in CALIBRATIONS:
            print(kind, calibrated(kind, rows[~later & (rows["type"] == kind)], events), flush=True)
    else:
        left_out = predicted(rows[later], events)
        print("Left out", table(left_out), sep="\n")
        print(
            "Left out, by si-midorikawa",
            table(predicted(rows[later], events, method="si-midorikawa")),
            sep="\n",
        )
        large = predicted(rows[~later & (rows["group"] == "crustal, near") & (rows["mw"] >= 6)], events)
        print("Calibration events of Mw 6 and over", table(large), sep="\n")
        print("Strong shaking", site_shares(pd.concat([left_out, large])).round(2), sep="\n")
        by_relation = predicted(rows[rows["mw"] >= 6], events, method="si-midorikawa")
        print("The same in all of Mw 6 and over", site_shares(by_relation).round(2), sep="\n")
        draw(left_out, ROOT / "docs/images/scenarios.png")
