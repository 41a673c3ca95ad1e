"""The tables come from text with shuffled columns, so they are held to what must be true of them."""

import itertools
import math
from collections import Counter
from pathlib import Path

import pytest

import catalog
from catalog import find_part, list_parts


def series(*names):
    return [part for part in list_parts() if part.series in names]


def rising(values):
    return all(a < b for a, b in itertools.pairwise(values))


def test_every_row_is_there_once():
    rails = {"NTA": 14 + 14 + 23, "NTS": 14 + 14 + 23, "NTSF": 7 + 7}
    bearings = {"NAG": 2 * 25, "NAU": 25 + 21, "TRU": 2 * 23, "NAS": 2 * 27}
    followers = {"NAST": 13, "NAST-ZZ": 13, "RNAST": 14, "NART": 2 * 14, "NURT": 18}
    others = {"FT": 13, "FTW": 8, "NHS": 8}
    assert Counter(part.series for part in list_parts()) == rails | bearings | followers | others
    assert len({part.code for part in list_parts()}) == len(list_parts())


@pytest.mark.parametrize("path", sorted(Path(catalog.__file__).parent.glob("data/*")), ids=lambda p: p.name)
def test_a_data_file_names_its_maker_chapter_and_corrections(path):
    maker, source, corrections = path.read_text(encoding="utf-8").splitlines()[:3]
    assert maker.startswith("# maker: ")
    assert source.startswith("# source: ") and "chapter" in source
    assert corrections.startswith("# corrections: ")


@pytest.mark.parametrize(
    ("code", "dynamic_n", "static_n"),
    [
        ("NTA28-13H-130", 4226, 726),
        ("NTA43-22H-1970", 38045, 15308),
        ("NTS33-30H-610", 1927, 779),
        ("NTS43-44H-770", 6024, 2511),
        ("NTSF43H 1970 1320", 61930, 57732),
        ("NAG 4900", 9650, 10800),
        ("TRU 405930", 34700, 62500),
        ("NAU 4908", 23400, 29400),
        ("TRU 8512045UU", 110_000, 215_000),
        ("NAS 5056UUNR", 2_210_000, 4_860_000),
        ("FT 10060V-500", 301_000, 1_270_000),
        ("FTW 6022.4-320", 53_000, 141_000),
        ("RNAST 5", 2740, 2390),
        ("NART 50VR", 84_400, 200_000),
        ("NURT 45-1X", 91_700, 137_000),
    ],
)
def test_ratings_are_as_printed(code, dynamic_n, static_n):
    part = find_part(code)
    assert (part.dynamic_n, part.static_n) == (dynamic_n, static_n)


def test_a_full_extension_rail_goes_twice_as_far_as_its_partial_twin():
    for full, partial in zip(series("NTS"), series("NTA"), strict=True):
        assert (full.size, full.length_mm) == (partial.size, partial.length_mm)
        assert full.extension_mm == 2 * partial.extension_mm
        assert full.static_z_n < full.static_n < partial.static_n
        assert full.moment_x_nm is None and partial.moment_x_nm > 0


@pytest.mark.parametrize("code", ["NTA28-13H-770", "NTA33-15H-770"])
def test_the_misprinted_extension_is_corrected_and_says_so(code):
    rail = find_part(code)
    assert rail.extension_mm == 403
    assert "43 mm" in rail.notes[0]


def test_longer_partial_rails_and_sliders_carry_more():
    for _, group in itertools.groupby(series("NTA", "NTSF"), lambda rail: (rail.series, rail.size)):
        rails = list(group)
        for name in ("static_n", "static_z_n", "moment_x_nm", "moment_y_nm", "moment_z_nm"):
            assert rising([getattr(rail, name) for rail in rails]) or name == "moment_z_nm"
    for rail in series("NTSF"):
        assert rail.static_z_n == pytest.approx(0.7 * rail.static_n, rel=0.001)
        assert rail.moment_y_nm == pytest.approx(0.7 * rail.moment_z_nm, rel=0.05)


def test_a_bearing_code_spells_its_size():
    for part in series("TRU"):
        size = f"{part.bore_mm:g}{part.outer_diameter_mm:g}{part.width_mm:g}"
        assert part.code.removesuffix("UU") == f"TRU {size}"
    for part in series("NAG", "NAU", "NAS"):
        number = int(part.code[6:8])
        assert part.bore_mm == ((10, 12, 15, 17)[number] if number < 4 else 5 * number)


def test_a_sealed_bearing_has_its_open_twins_ratings_and_is_slower():
    for sealed in (part for part in series("NAG", "NAU", "TRU") if part.sealed):
        twin = find_part(sealed.code.removesuffix("UU"))
        assert (sealed.dynamic_n, sealed.static_n) == (twin.dynamic_n, twin.static_n)
        assert 0.4 < sealed.max_speed_grease_rpm / twin.max_speed_oil_rpm < 0.7


def test_full_complement_is_stronger_and_slower_than_caged():
    for caged in series("NAU"):
        full = find_part(caged.code.replace("NAU", "NAG"))
        assert (full.outer_diameter_mm, full.width_mm) == (caged.outer_diameter_mm, caged.width_mm)
        assert 1.4 < full.dynamic_n / caged.dynamic_n < 1.55
        assert 1.6 < full.static_n / caged.static_n < 1.75
        assert full.max_speed_grease_rpm < caged.max_speed_grease_rpm


def test_bearings_of_a_series_grow_stronger_and_no_faster():
    for name, ending in [
        ("NAG", ""),
        ("NAG", "UU"),
        ("NAU", ""),
        ("NAU", "UU"),
        ("NAS", "UUNR"),
        ("NAS", "ZZNR"),
    ]:
        parts = [part for part in series(name) if part.code[8:] == ending]
        assert len(parts) > 20 and rising([part.dynamic_n for part in parts])
        speeds = [part.max_speed_grease_rpm for part in parts]
        assert speeds == sorted(speeds, reverse=True)


def test_a_flat_roller_code_spells_roller_and_width():
    for part in series("FT", "FTW"):
        nominal_mm = part.roller_diameter_mm * (math.sqrt(2) if "V" in part.code else 1)
        digits = part.code.split()[1].split("-")[0].removesuffix("V")
        assert digits.endswith(f"{part.width_mm:g}")
        assert float(digits.removesuffix(f"{part.width_mm:g}")) in (
            pytest.approx(nominal_mm, rel=0.001),
            pytest.approx(10 * nominal_mm, rel=0.001),
        )
        assert 2 <= part.static_n / part.dynamic_n < 4.6


def test_separable_followers_share_their_rollers():
    for plain in series("NAST"):
        for twin in (find_part(f"R{plain.code}"), find_part(f"{plain.code}ZZ")):
            for name in ("dynamic_n", "static_n", "outer_diameter_mm", "max_speed_grease_rpm"):
                assert getattr(twin, name) == getattr(plain, name)
        assert find_part(f"{plain.code}R").track_capacity_n < plain.track_capacity_n


def test_full_complement_followers_are_stronger_and_slower():
    for caged in (part for part in series("NART") if not part.full_complement):
        full = find_part(caged.code + "V")
        assert full.dynamic_n > 1.7 * caged.dynamic_n
        assert full.max_speed_grease_rpm < caged.max_speed_grease_rpm / 2
    assert all(part.max_load_n <= part.static_n for part in series("NURT"))


def test_power_in_times_efficiency_is_power_out():
    """This also shows that the column whose heading is lost is for 4000 rpm."""
    off = {
        (box.code, rpm)
        for box in series("NHS")
        for rpm, torque_nm, power_kw, efficiency in zip(
            box.speeds_rpm, box.nominal_torque_nm, box.input_power_kw, box.efficiency, strict=True
        )
        if 1000 * power_kw * efficiency
        != pytest.approx(torque_nm * rpm / box.ratio * math.tau / 60, rel=0.05)
    }
    assert off == {("NHS 030 60:1", 1000), ("NHS 045 60:1", 1000)}


def test_gearbox_torque_falls_with_speed():
    for box in series("NHS"):
        assert box.speeds_rpm == (
            (500, 1000, 1500, 3000, 4000) if box.size < 60 else (250, 500, 1000, 1500, 3000)
        )
        assert rising([*reversed(box.nominal_torque_nm), box.max_torque_nm])
