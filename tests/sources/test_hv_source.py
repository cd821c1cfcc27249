import numpy as np
import openpyxl
import pytest

from microzone.errors import InputError
from microzone.reference import UNSTATED

HEAD = "site,lon,lat,f0_hz,a0\n"
TWO = HEAD + "A,135.1,34.1,1,5\nB,135.2,34.2,2,5\n"


def geopsy(header="# f0 from average\t2\n# Peak amplitude\t5\n"):
    frequency = np.geomspace(0.2, 20, 101)
    curve = 1 + 4 * np.exp(-(np.log(frequency / 2) ** 2) * 9) + 2 * np.exp(-(np.log(frequency / 8) ** 2) * 9)
    lines = [
        f"{f:.5g}\t{a:.5g}\t{a / 1.2:.5g}\t{a * 1.2:.5g}\n" for f, a in zip(frequency, curve, strict=True)
    ]
    return "# GEOPSY output version 1.1\n" + header + "".join(lines)


def test_values_and_their_errors(read):
    values = read("hv", TWO + "basin,135.3,34.3,0.13,9\nrock,135.4,34.4,15,3\n")
    sites = values.sites
    assert values.reference.vs_m_s == 600
    assert sites["period_s"][:2].tolist() == [1, 0.5] and sites["peak_amplification"]["A"] == pytest.approx(
        4.35
    )
    for layer in ("increment", "arias_amplification"):
        assert sites[layer].sort_values().index.tolist() == ["rock", "B", "A", "basin"]
        assert (sites[f"{layer}_sd"] > sites[f"{layer}_shared_sd"]).all()
        assert (sites[f"{layer}_shared_sd"] > 0.3).all()


def test_the_one_layer_relation_is_there_by_name(read, said):
    values = read("hv", TWO + "C,135.3,34.3,no peak,\n", relation="one-layer")
    assert values.sites["increment"].tolist() == pytest.approx([0.40, 0.51, 0], abs=0.005)
    assert (values.sites["increment_shared_sd"] == 0.12).all() and "single soft layer" in said(values)
    assert values.sites["increment_sd"]["C"] > 2 * values.sites["increment_sd"]["A"]
    wider = read("hv", TWO, relation="one-layer", peak_ratio_sd=2)
    assert (wider.sites["increment_sd"] > values.sites["increment_sd"][:2]).all()


def test_heights_are_converted_where_their_recipe_is_stated(read):
    rows = [
        "usual,1,1,1,5,squared-average,40",
        "paper,1,2,1,5.963,major-axis,",
        "sharp,1,3,1,6.7,major-axis,40",
    ]
    text = "site,lon,lat,f0_hz,a0,horizontal,smoothing\n" + "\n".join([*rows, "unknown,1,4,1,5,,"])
    values = read("hv", text)
    assert values.sites["peak_amplification"].tolist() == pytest.approx([0.87 * 5.963] * 3 + [4.35], rel=1e-3)
    assert np.ptp(values.sites["increment"]) < 1e-3 and not values.notices
    summed = read("hv", HEAD + f"A,1,1,1,{5 * 2**0.5}\n", horizontal="vector-sum").sites
    assert summed["increment"]["A"] == pytest.approx(values.sites["increment"]["usual"])
    assert read("hv", text, peak_ratio=1.2).sites["peak_amplification"]["usual"] == 6


def test_periods_stand_for_frequencies(read):
    by_period = read("hv", "観測点,経度,緯度,卓越周期,ピーク値\nA,135.1,34.1,1,5\nB,135.2,34.2,0.5,5\n").sites
    assert by_period["increment"].tolist() == read("hv", TWO).sites["increment"].tolist()


def test_an_empty_column_of_frequencies_gives_way_to_the_periods(read):
    assert read("hv", "site,lon,lat,f0_hz,period_s\nA,1,2,,0.5\n").sites["period_s"]["A"] == 0.5


def test_a_low_peak_counts_for_amplitude_but_not_for_period(read):
    sites = read("hv", HEAD + "long,135.1,34.1,2,2.5\nshort,135.2,34.2,8,2.5\n").sites
    assert np.isnan(sites["period_s"]["long"]) and sites["period_s"]["short"] == 0.125
    assert sites["increment"].notna().all() and sites["flags"]["long"] == "low-peak"


def test_no_peak_is_a_measurement_and_a_blank_is_not(read):
    text = "site,lon,lat,f0_hz,a0,flags\nA,1,2,1,5,\nB,1,3,no peak,,\nC,1,4,,1.4,no-peak\nD,1,5,,,\n"
    values = read("hv", text + "E,1,6,,7,no-peak;high-curve\nF,1,7,0.3,1.3,\nG,1,8,12,1.1,\n")
    flat = values.sites.loc[["B", "C", "F", "G"]]
    assert np.ptp(flat["increment"]) == 0 and flat["period_s"][:3].isna().all()
    assert flat["increment"]["B"] == pytest.approx(0, abs=0.1) and (flat["increment_sd"] > 0.3).all()
    assert [(item.site, item.reason[:12]) for item in values.skipped] == [
        ("D", "not measured"),
        ("E", "the curve is"),
    ]


def test_workbook_with_a_misspelling_and_two_peaks_in_a_cell(read, tmp_path, said):
    book = openpyxl.Workbook()
    for row in (
        ["No", "Point", "Latitude", "Longtitude", "Peak Frequency(f0)", "H/V Amplitude"],
        [1, "P1", 23.71, 90.41, 1.2, 4.1],
        [2, "P2", 23.72, 90.42, "0.15/0.22", "3.1/4.6"],
        [3, "P3", 23.73, 90.43, "0.22/0.15", 3.5],
    ):
        book.active.append(row)
    book.save(tmp_path / "survey.xlsx")
    values = read("hv", "survey.xlsx")
    assert values.sites["lon"].tolist() == [90.41, 90.42, 90.43]
    assert (1 / values.sites["period_s"]).tolist() == pytest.approx([1.2, 0.22, 0.15])
    assert values.sites["peak_amplification"]["P2"] == pytest.approx(0.87 * 4.6)
    assert "Longtitude" in said(values) and "(P2, P3) a cell holds several peaks" in said(values)


def test_survey_with_slips(read, said):
    rows = ["T1,107.61,-6.921,1.5,4", "T2,107.62,-6. 925219,1.4,4", "T3,107.63,-6.923,noisy,4"]
    rows += [
        "T1,107.64,-6.924,2,3.5",
        "T5,107.65,-6.925,1.5,85",
        "T6,107.66,-6.926,1.5,n.d.",
        "T7,107.6,-6.9,0,4",
    ]
    values = read("hv", HEAD + "\n".join(rows))
    assert {(item.site, item.row) for item in values.skipped} == {("T2", 3), ("T3", 4), ("T7", 8)}
    assert "space inside the number" in said(values) and "'noisy' is not a number" in said(values)
    assert values.sites["flags"].to_dict() == {
        "T1": "repeated-code",
        "T1#2": "repeated-code",
        "T5": "implausible-height",
        "T6": "bad-height;no-height",
    }
    tall = values.sites.loc["T5"]
    assert tall["peak_amplification_sd"] > 0.5
    # A slip of the pen counts for no more than the highest peak that was compared with shaking.
    assert tall["increment"] == read("hv", HEAD + "T5,1,2,1.5,15").sites["increment"]["T5"]
    assert read("hv", HEAD + "\n".join(rows), relation="one-layer").sites["increment"]["T5"] < 0.8


def test_a_citys_own_calibration(read):
    usual = read("hv", TWO).sites
    own = read("hv", TWO, peak_ratio=1.2, period_ratio=1.1)
    assert own.reference == UNSTATED
    assert own.sites["peak_amplification"]["A"] == 6 and own.sites["period_s"]["A"] == pytest.approx(1.1)
    own = read("hv", TWO, peak_ratio=2 * 0.87).sites
    assert (own["increment"] - usual["increment"]).tolist() == pytest.approx([2 * np.log10(2)] * 2)
    assert (own["arias_amplification"] / usual["arias_amplification"]).tolist() == pytest.approx([4, 4])
    wider = read("hv", TWO, peak_ratio_sd=2).sites
    assert (wider["peak_amplification_sd"] > usual["peak_amplification_sd"]).all()
    assert read("hv", TWO, band_hz=[0.5, 1.5]).sites["increment"].idxmax() == "A"
    assert read("hv", TWO, band_hz=[1.5, 2.5]).sites["increment"]["B"] > usual["increment"]["B"]
    assert read("hv", TWO, peak_ratio=1.2, reference=1500).reference.vs_m_s == 1500


def test_another_ground_is_converted_or_refused(read, said):
    firm, rock = (read("hv", TWO, reference=each).sites["increment"] for each in (600, "seismic-bedrock"))
    assert (rock - firm).to_numpy() == pytest.approx(0.8)
    values = read("hv", TWO, reference="site:A")
    usual, harder = read("hv", TWO).sites, read("hv", TWO, reference=800).sites
    assert values.sites["increment"].tolist() == pytest.approx(usual["increment"] - usual["increment"]["A"])
    assert harder["increment"].tolist() == pytest.approx(usual["increment"] + 0.214, abs=0.002)
    assert (harder["arias_amplification"] > usual["arias_amplification"]).all()
    assert harder["peak_amplification"].isna().all()
    assert values.sites["peak_amplification"].isna().all() and "cannot be converted" in said(values)
    with pytest.raises(InputError, match="reference site 'C'"):
        read("hv", TWO, reference="site:C")


def test_curves_join_by_file_name_and_a_bad_one_is_named(read, write):
    write("curves/0001.hv", geopsy())
    write("curves/0002.hv", geopsy(header=""))
    write("curves/0003.hv", "# GEOPSY\n1 2\nthree four\n")
    write("where.csv", "site,file,lon,lat\nA,0001.hv,135.1,34.1\nB,0002.hv,135.2,34.2\n")
    values = read("hv", "curves", sites="where.csv")
    assert values.sites["period_s"].tolist() == pytest.approx([0.5, 0.5])
    assert values.sites["lon"].tolist() == [135.1, 135.2]
    assert [(item.site, item.row) for item in values.skipped] == [("0003", 3)]
    second = read("hv", "curves", sites="where.csv", peak_band_hz=[5, 20])
    assert second.sites["period_s"].tolist() == pytest.approx([1 / 8, 1 / 8], rel=0.03)


def test_a_search_band_chooses_among_a_tables_peaks(read):
    values = read("hv", HEAD + "A,1,2,0.5/4.0,6/3.5\nB,1,3,0.5,6\n", peak_band_hz=[1, 10])
    assert values.sites["period_s"].tolist() == [0.25] and "peak_band_hz" in values.skipped[0].reason


def test_a_tables_curves_are_kept_for_display(read, write):
    write("curves/A.hv", geopsy())
    assert list(read("hv", TWO, curves="curves").curves) == ["A"]
    values = read("hv", "site,lon,lat,f0_hz,a0,curve\nX,1,2,2,5,curves/A.hv\nY,1,3,2,5,curves/gone.hv\n")
    assert list(values.curves) == ["X"] and values.sites["flags"]["Y"] == "no-curve"


def test_a_table_of_curves_is_not_taken_for_peaks(read):
    with pytest.raises(InputError, match="whole curves"):
        read("hv", "site,lon,lat,frequency,amplitude\n" + "".join(f"A,1,2,{f},2\n" for f in range(1, 20)))


@pytest.mark.parametrize("case", ["grilla-curve-as-sites/point1.asc", "hvsrpy-csv-as-sites/point1.csv"])
def test_one_curve_is_one_site(shared, read, cli, case):
    path = shared / "cases" / case
    (site,) = read("hv", path, need_positions=False).sites.itertuples()
    assert (site.site, 1 / site.period_s) == ("point1", pytest.approx(2.687, abs=0.001))
    assert site.peak_amplification == pytest.approx(0.87 * 5)
    with pytest.raises(InputError, match='Use the kind "hv"'):
        read("spectra", path, need_positions=False)
    assert "--kind hv" in " ".join(cli("hv", path).err.split())


def test_a_folder_of_several_programs_curves_is_one_survey(read, write, cli, tmp_path):
    rows = [line.split("\t")[:2] for line in geopsy("").splitlines()[1:]]
    write("curves/a.hv", geopsy())
    write("curves/b.asc", "freq.  H/V  Std.Dev.\n" + "".join(f"{f}\t{a}\t0.1\n" for f, a in rows))
    settings = '# {\n#   "search_range_in_hz": [\n#     5,\n#     null\n#   ]\n# }\n'
    columns = "# frequency (Hz),hvsr curve 1\n"
    write("curves/c.csv", settings + columns + "".join(f"{f},{a}\n" for f, a in rows))
    write("curves/where.csv", "site,lon,lat\na,135.1,34.1\nb,135.2,34.2\nc,135.3,34.1\n")
    values = read("hv", "curves", sites="curves/where.csv")
    assert values.sites["period_s"].tolist() == pytest.approx([1 / 2, 1 / 2, 1 / 8], rel=0.03)
    assert len(values.curves) == 3
    cli("init", tmp_path / "curves")
    assert (tmp_path / "curves/microzone.toml").read_text().count('kind = "hv"') == 3
