"""The one vocabulary of column names, with what people write for them and the units they use."""

import tomllib
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from importlib.resources import files


@dataclass(frozen=True)
class Column:
    """One of our columns. Case, accents, spaces, punctuation and character width never matter in a header."""

    name: str
    aliases: tuple[str, ...] = ()
    weak: tuple[str, ...] = ()
    """Headers that are taken only when nothing better is there. For text, the earliest wins."""
    units: Mapping[str, float] = field(default_factory=dict)
    """Each unit's factor to ours."""
    text: bool = False
    large: bool = False
    """Values run to thousands, so a comma may group their digits."""
    hemispheres: str = ""
    """"NS" or "EW" for an angle, which may be in degrees, minutes and seconds."""
    written: str = ""
    """A pattern for values that are no numbers, such as the classes of intensity."""


def _words(text: str) -> tuple[str, ...]:
    return tuple(word.strip() for word in text.split(","))


def _units(*groups: tuple[str, float]) -> dict[str, float]:
    return {unit: factor for spellings, factor in groups for unit in _words(spellings)}


def _angle_units(positive: str, negative: str) -> dict[str, float]:
    degrees = _words("°, deg, degree, degrees, 度, grados, gradi, degrés, derece, derajat")
    plain = _words("dd, dms, decimal, decimal degrees, dec deg, 10進, 十進, 10進数, 10進法, 度分秒")
    units = dict.fromkeys(degrees + plain, 1.0)
    for letters, sign in ((positive, 1.0), (negative, -1.0)):
        units |= {prefix + letter: sign for prefix in ("", *degrees) for letter in _words(letters)}
    return units


_HERTZ = _units(("hz, hertz, 1/s, cps", 1), ("khz", 1e3))
_SECONDS = _units(
    ("s, sec, secs, second, seconds, 秒, seg, segundos, secondi, secondes, sn, saniye, detik, dtk", 1),
    ("ms, msec", 1e-3),
)
_METRES = _units(
    ("m, metre, metres, meter, meters, metros, metri", 1),
    ("km", 1e3),
    ("cm", 1e-2),
    ("mm", 1e-3),
    ("ft, feet", 0.3048),
)
_KILOMETRES = {unit: factor / 1e3 for unit, factor in _METRES.items()} | _units(("mi, miles", 1.609344))
_VELOCITY = _units(
    ("m/s, m/sec, mps, m s-1, m/seg, m/sn, m/detik, m/dtk, m/det", 1),
    ("km/s, km/sec", 1e3),
    ("cm/s, cm/sec, kine", 1e-2),
    ("ft/s, ft/sec, fps", 0.3048),
)
_DENSITY = _units(
    ("t/m3, g/cm3, gr/cm3, g/cc, gcc, tf/m3, ton/m3, mg/m3", 1), ("kg/m3", 1e-3), ("kn/m3", 1 / 9.80665)
)
_RATIO = _units(("-, 倍, ratio, linear, times, dimensionless, unitless", 1))

_COLUMNS = (
    Column(
        "site",
        _words(
            "station, site code, site id, station code, station id, sta, stn, point id, site no, station no, "
            "観測点, 観測点コード, 観測点番号, 地点, 地点番号, 地点コード, 測点, 測点番号, 測定点, "
            "地点no, 地点id, 測点no, 観測点no, 観測点id, 観測地点, 測定地点, point no, "
            "boring, boring no, borehole id, borehole no, ボーリング番号, ボーリングno, 孔番"
        ),
        _words(
            "code, コード, id, site name, station name, 観測点名, 地点名, 測点名, ボーリング名, point, name, "
            "名称, 名前, borehole, profile, location, lokasi, titik, "
            "stasiun, estación, punto, sitio, stazione, istasyon, nokta, sito, nama titik, "
            "código, codice, kod, kode, nombre, nome, nom, nama, localidad, località, lieu, "
            "label, no, nr, 番号"
        ),
        text=True,
    ),
    Column(
        "event",
        _words("event id, evid, earthquake, earthquake id, eq id, quake, 地震, 地震id, 地震番号, イベント"),
        _words("eq, event name, 地震名"),
        text=True,
    ),
    Column(
        "lon",
        _words("longitude, long, lng, 経度, 東経"),
        _words("station lon, station longitude, site lon, site longitude, sta lon, stlo"),
        _angle_units("e, east, bt", "w, west, o, oeste, ouest, bb"),
        hemispheres="EW",
    ),
    Column(
        "lat",
        _words("latitude, 緯度, 北緯"),
        _words("station lat, station latitude, site lat, site latitude, sta lat, stla"),
        _angle_units("n, north, lu", "s, south, sur, sud, ls"),
        hemispheres="NS",
    ),
    Column(
        "x",
        _words("easting, east, x coord, x座標, utm x, utm e, point x, lambert x"),
        (),
        _METRES,
        large=True,
    ),
    Column(
        "y",
        _words("northing, north, y coord, y座標, utm y, utm n, point y, lambert y"),
        (),
        _METRES,
        large=True,
    ),
    Column(
        "mesh",
        _words(
            "mesh code, mesh id, jis mesh, grid code, メッシュコード, メッシュ, メッシュ番号, 地域メッシュ, "
            "地域メッシュコード, 3次メッシュ, 3次メッシュコード, 三次メッシュコード, 基準地域メッシュコード"
        ),
        text=True,
    ),
    Column(
        "frequency_hz",
        _words("frequency, freq, 周波数, 振動数"),
        _words("f, hz"),
        _HERTZ,
    ),
    Column(
        "period_s",
        _words(
            "period, t0, tp, ts, tg, site period, peak period, predominant period, dominant period, "
            "natural period, fundamental period, tsite, tpeak, "
            "周期, 卓越周期, 固有周期, ピーク周期"
        ),
        _words("t"),
        _SECONDS,
    ),
    Column(
        "amplification",
        _words(
            "amp, amplification factor, site amplification, "
            "増幅率, 増幅度, 増幅倍率, 増幅特性, サイト増幅特性"
        ),
        _words("amplitude, ratio, spectral ratio, transfer function, af, g, 振幅, スペクトル比"),
        _RATIO,
    ),
    Column(
        "f0_hz",
        _words(
            "f0, fo, fp, peak frequency, peak freq, predominant frequency, dominant frequency, "
            "fundamental frequency, natural frequency, resonance frequency, resonant frequency, "
            "h/v frequency, fpeak, "
            "卓越周波数, 卓越振動数, 固有振動数, 固有周波数, "
            "ピーク周波数, ピーク振動数"
        ),
        _words("frequency, freq, f, 周波数, 振動数"),
        _HERTZ,
    ),
    Column(
        "a0",
        _words(
            "ao, ap, peak amplitude, peak height, h/v amplitude, hvsr amplitude, h/v peak, "
            "h/v peak amplitude, f0 amplitude, apeak, peak h/v, peak hvsr, h/vピーク比, h/vピーク振幅, "
            "ピーク振幅, ピーク値, h/v振幅, h/vピーク値, 最大振幅比"
        ),
        _words(
            "amplitude, amp, amplification, amplification factor, peak amplification, h/v ratio, "
            "振幅, 振幅比, 増幅率, 増幅倍率, h/v比, h/vスペクトル比"
        ),
        _RATIO,
    ),
    Column(
        "increment",
        _words("intensity increment, di, Δi, delta i, 震度増分, 計測震度増分, 震度増加量"),
        _words("増分, 震度差"),
    ),
    Column(
        "increment_sd",
        _words("increment std, increment sigma, increment error, di sd, di std, 震度増分の標準偏差"),
        _words("sd, std, stddev, sigma, standard deviation, 標準偏差"),
    ),
    Column(
        "intensity",
        _words(
            "seismic intensity, instrumental intensity, jma intensity, i jma, shindo, cdi, mmi, "
            "icorr, 震度, 計測震度, アンケート震度, 平均震度"
        ),
        _words(
            "macroseismic intensity, felt intensity, questionnaire intensity, mmi intensity, intensity mmi, "
            "intensity jma, mm intensity, mercalli, ems, ems98, msk, msk64, mcs, "
            "iraw, 震度階, 震度階級"
        ),
        written=r"(?i)[ivx]+([-–/][ivx]+)?|\d+[-–/]\d+|(震度)?[56５６]\D{1,7}",
    ),
    Column("standard_intensity", _words("expected intensity, predicted intensity, 標準震度, 基準震度")),
    Column(
        "responses",
        _words(
            "nresp, n responses, number of responses, no of responses, replies, num responses, num resp, "
            "response count, n replies, number of replies, respondents, n respondents, "
            "number of respondents, 回答数, 回答者数, 有効回答数, 回収数"
        ),
        _words("n, count, 件数, 人数, 枚数"),
        _units(("人, 件, 枚", 1)),
        large=True,
    ),
    Column(
        "distance_km",
        _words("distance, dist, hypocentral distance, 距離, 震源距離"),
        _words("epicentral distance, 震央距離"),
        _KILOMETRES,
        large=True,
    ),
    Column("arias_m_s", _words("arias, arias intensity, ia, アリアス強度, arias強度"), (), _VELOCITY),
    Column(
        "depth_km",
        _words("depth, dep, focal depth, evdp, 深さ, 震源深さ, 震源の深さ"),
        _words(
            "event depth, eq depth, source depth, hypo depth, hypocentre depth, hypocenter depth, "
            "hypocentral depth"
        ),
        _KILOMETRES,
    ),
    Column("magnitude", _words("mag, マグニチュード, 規模"), _words("m, mw, mj, mjma, ml")),
    Column("time", _words("origin time, datetime, 発震時, 発震時刻, 発生時刻, 時刻, 日時"), text=True),
    Column("phase", _words("phase name, phase type, 相"), text=True),
    Column("weight", _words("重み")),
    Column("file", _words("filename, ファイル, ファイル名"), _words("path, record"), text=True),
    Column(
        "thickness_m",
        _words("thickness, thick, thk, layer thickness, 層厚, 厚さ"),
        (),
        _METRES,
    ),
    Column(
        "top_m",
        _words("top, top depth, depth top, depth from, 上端深度, 上面深度"),
        _words("from, 上端"),
        _METRES,
    ),
    Column(
        "bottom_m",
        _words("bottom, bottom depth, depth bottom, depth to, 下端深度, 下面深度"),
        _words("to, 下端"),
        _METRES,
    ),
    Column(
        "vs_m_s",
        _words("vs, shear wave velocity, s wave velocity, s波速度, せん断波速度"),
        _words("velocity"),
        _VELOCITY,
        large=True,
    ),
    Column("vs30_m_s", _words("vs30, avs30, avs"), (), _VELOCITY, large=True),
    Column(
        "density_t_m3", _words("density, rho, ρ, unit weight, 密度, 湿潤密度, 単位体積重量"), (), _DENSITY
    ),
    Column(
        "damping",
        _words("damping ratio, 減衰定数, 減衰, 減衰比"),
        (),
        _units(("-, ratio", 1), ("%, percent, pct", 0.01)),
    ),
)

_ABROAD = tomllib.loads(files(__package__).joinpath("headers_abroad.toml").read_text(encoding="utf-8"))


def translated(column: Column) -> Column:
    """With its Spanish, Italian, French, Turkish and Indonesian headers."""
    aliases, weak = (_words(_ABROAD[part].get(column.name, "")) for part in ("aliases", "weak"))
    return replace(
        column, aliases=(*column.aliases, *filter(None, aliases)), weak=(*column.weak, *filter(None, weak))
    )


VOCABULARY = {column.name: translated(column) for column in _COLUMNS}
