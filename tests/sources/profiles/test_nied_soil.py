import zipfile

import pytest

from microzone.project.detection import recognise
from microzone.project.draft import draft_project

KIKNET = """ No Thickness   Depth    Vp       Vs
        (m)       (m)    (m/s)    (m/s)
 1,    6.00,    6.00,  480.00,  {}
 2,   14.00,   20.00, 1600.00,  {}
 3, 1000.00, 1020.00, 2300.00,  {}
 4, -------, -------, 3100.00, {}
"""
SPEEDS = (120, 280, 500, 1400)
KIKNET_VS30 = 30 / (6 / 120 + 14 / 280 + 10 / 500)
STRATA = {1: "0m -  4.5m Fill soil", 2: "4.5m - 20m Gravelly soil"}
KNET = (
    "     N-Value  P,S-Velocity  Density   Soil Column\n                (m/s)      (g/cm^3)\n"
    + "-" * 60
    + "\n"
)
KNET += "".join(
    f"{m:3}m {8 if m < 12 else '':>5} {1500:6} {150 if m < 6 else 400:5} {1.75:8}    {STRATA.get(m, '')}\n"
    for m in range(1, 21)
)
STATIONS = "".join(
    f"{code},架空,KAKUU,{lat},139.5,20,105,架空県,KAKUUKEN\n"
    for code, lat in (("ZZZH01", 36.1), ("ZZZH02", 36.2), ("ZZZ003", 36.3))
)


@pytest.mark.parametrize("scale", [1, 1e-3], ids=["m/s", "km/s under the same header"])
def test_a_kiknet_file_is_one_station_on_its_half_space(profiles, write, scale):
    values = profiles(write("ZZZH01_soil_image.txt", KIKNET.format(*(scale * vs for vs in SPEEDS))))
    assert values.sites["vs30_m_s"].to_dict() == pytest.approx({"ZZZH01": KIKNET_VS30})
    assert values.details["base_vs_m_s"] == pytest.approx(1400)


def test_a_knet_file_is_a_boring_with_an_s_wave_log(profiles, write):
    values = profiles(write("ZZZ003.txt", KNET))
    assert values.sites["vs30_m_s"].to_dict() == pytest.approx(
        {"ZZZ003": 30 / (5 / 150 + 25 / 400)}, rel=0.01
    )
    log = values.logs["ZZZ003"]
    assert log.strata == ((4.5, "Fill soil"), (20, "Gravelly soil")) and len(log.tests) == 11
    assert (
        "under-30-m" in values.sites["flags"]["ZZZ003"] and "n-values" not in values.sites["flags"]["ZZZ003"]
    )


@pytest.mark.parametrize("packed", [False, True])
def test_init_joins_a_download_to_the_list_of_stations(read, tmp_path, packed):
    files = {f"soil/{code}/{code}_soil_image.txt": KIKNET.format(*SPEEDS) for code in ("ZZZH01", "ZZZH02")}
    files |= {"soil/ZZZ003/ZZZ003.txt": KNET, "soil/readme.txt": "Made-up stations\n"}
    with zipfile.ZipFile(tmp_path / "soil.zip", "w") as download:
        for name, text in files.items():
            download.writestr(name, text)
        if not packed:
            download.extractall(tmp_path)
    if not packed:
        (tmp_path / "soil.zip").unlink()
    (tmp_path / "sitepub.csv").write_text(STATIONS, encoding="cp932")
    draft = draft_project(recognise(tmp_path), "Town", tmp_path)
    assert not draft.problems and draft.text.count('kind = "profiles"') == 1 and "# 3 sites" in draft.text
    sites = read("profiles", "soil.zip" if packed else "soil", sites="sitepub.csv").sites
    assert sites["lat"].to_dict() == {"ZZZ003": 36.3, "ZZZH01": 36.1, "ZZZH02": 36.2}
