"""Tables whose own columns say how they are to be read."""

import numpy as np
import pandas as pd
import pytest

from microzone.errors import InputError
from microzone.project.detection import recognise

PEAKS = "Name,lat,lon,H,f0,A0,Vs,Z\nP1,45.1,7.1,100,0.9,6,360,240\nP2,45.2,7.2,40,2,5,320,240\n"
SOFT, FIRM = 30 / (10 / 100 + 20 / 200), 30 / (5 / 250 + 25 / 500)


def vs30(read, text):
    return read("profiles", text, need_positions=False).sites["vs30_m_s"].to_dict()


def test_a_row_for_each_site_is_a_table_of_peaks_and_no_profile(read, write, tmp_path, said):
    write("survey.csv", PEAKS)
    assert [found.role for found in recognise(tmp_path)] == ["hv"]
    with pytest.raises(InputError, match=r'one row for each site.*"hv"'):
        read("profiles", "survey.csv")
    assert "one row for each site" in said(read("profiles", PEAKS.replace("f0", "grade")))


@pytest.mark.parametrize(
    ("header", "rows"),
    [
        ("depth,thickness", "10,10 40,30 5,5 35,30"),
        ("depth,thickness", "0,10 10,30 0,5 5,30"),
        ("depth,thickness", "5,10 25,30 2.5,5 20,30"),
        ("depth,thickness", "10,10 , 5,5 ,"),
        ("top,bottom", "0,10 10,40 0,5 5,35"),
        ("depth", "0 10 0 5"),
        ("depth", "10 40 5 35"),
        ("layer,thickness", "1,10 2,30 1,5 2,30"),
    ],
)
def test_depths_that_begin_again_are_another_profile(read, header, rows):
    lines = [f"A,8,47,{row},{vs}" for row, vs in zip(rows.split(), (100, 200, 250, 500), strict=True)]
    assert vs30(read, "\n".join([f"site,lon,lat,{header},vs", *lines])) == pytest.approx(
        {"A": SOFT, "A#2": FIRM}
    )


def test_one_layer_from_the_surface_is_another_profile(read):
    text = "site,depth,thickness,vs\nA,10,10,100\nA,40,30,200\nA,35,35,300\n"
    assert vs30(read, text) == pytest.approx({"A": SOFT, "A#2": 300})


def test_a_profile_given_twice_counts_once(read, said):
    values = read(
        "profiles", "site,lon,lat,depth,thickness,vs\n" + "A,8,47,10,10,100\nA,8,47,40,30,200\n" * 2
    )
    assert values.sites["vs30_m_s"].to_dict() == pytest.approx({"A": SOFT}) and "repeats" in said(values)


def test_a_second_hole_under_one_name_keeps_its_own_n_values(read):
    rows = [f"B1,8,47,{depth},{n}" for n in (4, 40) for depth in range(1, 33, 2)]
    expected = {"B1": 89.8 * 4**0.341, "B1#2": 89.8 * 40**0.341}
    assert vs30(read, "\n".join(["site,lon,lat,depth,N", *rows])) == pytest.approx(expected)


def test_thicknesses_that_the_depths_contradict_give_no_value(read, said):
    text = "site,depth,thickness,vs\nA,10,10,100\nA,40,30,200\nB,5,5,250\nB,25,8,300\nB,40,15,500\n"
    values = read("profiles", text, need_positions=False)
    assert list(values.sites.index) == ["A"] and "B: the layer's thickness disagrees" in said(values)


def test_the_depth_of_the_hole_is_not_that_of_its_layers(read):
    assert vs30(read, "site,depth,thickness,vs\nA,40,10,100\nA,40,30,200\n") == pytest.approx({"A": SOFT})


@pytest.mark.parametrize(
    "text",
    [
        "depth,thickness,vs\n0,,100\n10,10,100\n40,30,200\n",
        "depth,thickness,vs\n0,0,0\n10,10,100\n40,30,200\n",
        "bottom,vs\n0,\n10,100\n40,200\n",
        "thickness,vs\n0,100\n10,100\n30,200\n",
    ],
)
def test_a_row_for_the_surface_only_opens_the_log(read, text):
    assert vs30(read, text) == pytest.approx({"data": SOFT})


@pytest.mark.parametrize(
    ("depths", "known_m"), [((5, 15, 25, 35), 30), ((10, 12, 40), 0), ((1, 9, 21, 40), 14)]
)
def test_soil_over_5_m_from_every_test_is_unknown(read, depths, known_m):
    rows = [f"A,{depth},40" for depth in range(1, 33, 2)] + [f"B,{depth},40" for depth in depths]
    values = read("profiles", "\n".join(["site,depth,N", *rows]), need_positions=False)
    reached_m = values.logs["B"].velocities[-1].bottom_m if "B" in values.logs else 0
    assert min(reached_m, 30) == pytest.approx(known_m)


@pytest.mark.parametrize(("lon", "count"), [(8, 1), ("", 1), (8.1, 2)])
@pytest.mark.parametrize("other", ["ALDER 1", "alder-1"])
def test_another_spelling_at_the_same_position_is_the_same_hole(read, other, lon, count):
    rows = f"Alder 1,8,47,5,100\n{other},{lon},{lon and 47},5,100\nAlder 1,8,47,20,200\n"
    found = vs30(read, "site,lon,lat,thickness,vs\n" + rows)
    assert len(found) == count and (found["Alder 1"] == pytest.approx(SOFT)) == (count == 1)


@pytest.mark.parametrize(
    ("kind", "text", "column", "value"),
    [
        ("vs30", "site,vs30,AVS30\nA,class D,250\nB,class C,400\n", "vs30_m_s", 250),
        ("vs30", "site,vs30,AVS30\nA,0,250\nB,0,400\n", "vs30_m_s", 250),
        ("vs30", "site,Vs30,Vs30 medido (km/s)\nA,C,0.25\nB,D,0.4\n", "vs30_m_s", 250),
        ("hv", "site,f0,period\nA,see notes,0.5\nB,see notes,1\n", "period_s", 0.5),
        ("vs30", "site,lon,lat,longitud,latitud,vs30\nA,W,S,-70.5,-33.4,250\n", "lon", -70.5),
        ("profiles", "site,thickness,depth,vs\nA,-,0,100\nA,-,10,200\n", "vs30_m_s", SOFT),
    ],
)
def test_a_column_with_no_usable_value_gives_way(read, kind, text, column, value):
    assert read(kind, text, need_positions=False).sites[column]["A"] == pytest.approx(value)


@pytest.mark.parametrize(
    ("place", "peak", "layers"),
    [
        (
            "Estación;Longitud;Latitud",
            "Frecuencia fundamental (Hz);Amplitud",
            "Espesor (m);Velocidad de corte (m/seg)",
        ),
        (
            "Stazione;Longitudine;Latitudine",
            "Frequenza di picco [Hz];Ampiezza",
            "Spessore;Velocità onde S (m/s)",
        ),
        (
            "Nom;Longitude;Latitude",
            "FREQUENCE DE RESONANCE;Amplitude",
            "Épaisseur (m);Vitesse des ondes S en m/s",
        ),
        ("İSTASYON;BOYLAM;ENLEM", "Hâkim Frekans (Hz);Büyütme", "TABAKA KALINLIĞI;Kayma Dalgası Hızı (m/sn)"),
        (
            "Titik;Bujur (BT);Lintang (LU)",
            "Frekuensi Dominan;Amplifikasi",
            "Ketebalan (m);Kecepatan (m/detik)",
        ),
    ],
)
def test_headers_abroad(read, place, peak, layers):
    site = read("hv", f"No;{place};{peak}\n1;A;28,9;41,1;2,5;4\n").sites.loc["A"]
    assert (site["lon"], site["lat"], site["period_s"]) == (28.9, 41.1, 0.4) and np.isfinite(
        site["increment"]
    )
    assert vs30(read, f"{place};{layers}\nA;28,9;41,1;10;100\nA;28,9;41,1;30;200\n") == pytest.approx(
        {"A": SOFT}
    )


@pytest.mark.parametrize(
    "text",
    [
        "Site           Lat     Lon     Vs30 (m/s)  Note\nElm Park       -41.5   173.9   210\n"
        "Oak Hill Hall  -41.6   173.8   340         Two tests\nAsh Lane       -41.7   173.7   185\n",
        "Site          Lat   Lon   Depth Vs30\nElm Park      -41.5 173.9       210\n"
        "Oak Hill Hall -41.6 173.8 35    340\nAsh           -41.7 173.7       185\n",
        "地点        標高  緯度   経度   AVS30\n中央 公園         -41.5  173.9  210\n"
        "北小学校    12    -41.6  173.8  340\n南 公民館         -41.7  173.7  185\n",
        "Site  Lat  Lon  Vs30\n             (m/s)\n"
        "A, -41.5, 173.9, 210\nB, -41.6, 173.8, 340\nC, -41.7, 173.7, 185\n",
    ],
)
def test_aligned_columns_are_cut_where_they_stand(read, text):
    sites = read("vs30", text).sites
    assert sites[["lon", "vs30_m_s"]].to_numpy().tolist() == [[173.9, 210], [173.8, 340], [173.7, 185]]


def test_turkish_headers_from_windows(read, tmp_path):
    text = "İstasyon;Tabaka Kalınlığı;Kayma Dalgası Hızı\nA;10;100\nA;30;200\n"
    (tmp_path / "tr.csv").write_text(text, "cp1254")
    assert vs30(read, "tr.csv") == pytest.approx({"A": SOFT})


def test_a_row_that_has_slipped_gives_no_value(read, said):
    text = (
        "site lat lon vs30 note\nElm Park -41.5 173.9 210\nOak -41.6 173.8 340 old\nAsh -41.7 173.7 185 new\n"
    )
    values = read("vs30", text, need_positions=False)
    assert list(values.sites.index) == ["Oak", "Ash"] and "row 2" in said(values)


def two_earthquakes(**columns):
    """Uniform ground, shaken by 1 more in the first earthquake. `apart` puts the second's towns elsewhere."""
    second = np.repeat([0, 1], 12)
    km, town = np.tile([20, 40, 80], 8), np.tile(np.arange(12), 2) + 12 * second * columns.pop("apart", 0)
    table = pd.DataFrame({"site": [f"T{n}" for n in town], "lon": 135 + town / 97, "lat": 35.01})
    table = table.assign(distance_km=km, intensity=8 - second - 2 * np.log10(km))
    return table.assign(**{name: np.take(values, second) for name, values in columns.items()})


@pytest.mark.parametrize("kind", ["questionnaire", "intensities"])
@pytest.mark.parametrize(
    "columns",
    [
        {"Year": [1901, 1962], "apart": 1},
        {"Mw": [8.1, 7.0], "apart": 1},
        {"Date": ["2016-08-24", "2016-10-30"], "apart": 1},
        {"Fecha": ["24/08/2016", "30/10/2016"], "apart": 1},
        {"年月日": ["2016年4月16日", "2016年10月21日"], "apart": 1},
        {"Year": [2016] * 2, "Month": [8, 10], "Day": [24, 30], "apart": 1},
        {"Hypocenter_Lon": [135.0, 135.1], "Hypocenter_Lat": [35.2, 35.2], "apart": 1},
        {"Fecha": ["03/05/2021", "04/05/2021"]},
        {"origin time": ["2021-05-03 10:00", "2021-05-03 14:30"], "Magnitude": [6, 6]},
    ],
)
def test_other_dates_magnitudes_or_hypocentres_are_other_earthquakes(read, said, kind, columns):
    values = read(kind, two_earthquakes(**columns))
    assert values.sites["increment"].abs().max() < 0.04 and "holds 2 earthquakes" in said(values)


@pytest.mark.parametrize(
    "columns",
    [
        {"Date": ["2021-05-03", "2021-05-04"]},
        {"Date": ["03/05/2021", "05/05/2021"]},
        {"Year": [1960, 1995], "event_lon": [135] * 2, "event_lat": [35.2] * 2},
    ],
    ids=["the day of the interview", "the same, with the day first", "the year of the house"],
)
def test_a_date_that_is_the_rows_own_splits_nothing(read, columns):
    assert len(read("questionnaire", two_earthquakes(apart=1, **columns)).details["events"]) == 1
