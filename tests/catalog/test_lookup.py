import doctest

import pytest
from hypothesis import given
from hypothesis import strategies as st

from catalog import Bearing, UnknownPartError, find_part, list_parts, lookup, next_size

PARTS = list_parts()


@pytest.mark.parametrize(
    ("typed", "code"),
    [
        ("nts43-44h-1170 GS", "NTS43-44H-1170 GS"),
        ("NTA  28-13-H - 1010 - vr nc4", "NTA28-13H-1010 VR NC4"),
        ("NTA28-13H-1010-NC4-VR", "NTA28-13H-1010 VR NC4"),
        ("NTA28-13H-1010-AZ600", "NTA28-13H-1010-AZ600"),
        ("NTS43–44H\u00a0770\u200b", "NTS43-44H-770"),
        ("Nadella NTS 43-44 H 770 mm", "NTS43-44H-770"),
        ("NTSF 28-H - 2 - 210 - 930", "NTSF28-H-2-210-930"),
        ("NTSF28-H-290-690", "NTSF28H 690 360"),
        ("NTSF43G 0930 0520 NC4", "NTSF43H 930 520 NC4"),
        ("ntsf28h2210930", "NTSF28-H-2-210-930"),
        ("NAG 4910UU P6", "NAG 4910UU P6"),
        ("nag-4910-uu", "NAG 4910UU"),
        ("NAS 5016 ZZ NR", "NAS 5016ZZNR"),
        ("tru 85 118 50", "TRU 8511850"),
        ("FT5038 P1 -750L", "FT 5038 P1-750L"),
        ("FT5038", "FT 5038-250"),
        ("FT5038-250L", "FT 5038-250L"),
        ("FT5038-2500L", "FT 5038-2500L"),
        ("FT 5038-250 H4", "FT 5038-250 H4"),
        ("ftw6022,4", "FTW 6022.4-320"),
        ("NART 25 M UU V R", "NART 25MUUVR"),
        ("NART25", "NART 25R"),
        ("NAST 25 M ZZ UU R", "NAST 25MZZUUR"),
        ("nurt 25-1 x", "NURT 25-1X"),
        ("nhs60-30", "NHS 060 30:1"),
        ("NHS 060 i=60", "NHS 060 60:1"),
        ("NHS 030: 303 010 i: 60:1", "NHS 030 60:1"),
        ("Güdel NHS 045 30/1 Precision", "NHS 045 30:1 precision"),
    ],
)
def test_codes_are_read_as_typed(typed, code):
    assert find_part(typed).code == code
    assert find_part(code) == find_part(typed)


def test_every_code_survives_other_case_and_separators():
    for part in PARTS:
        bare = part.code.replace("-", "").replace(" ", "")
        for typed in (part.code.lower(), part.code.replace(" ", "-"), part.code.replace("-", " - "), bare):
            assert find_part(typed) == part


@pytest.mark.parametrize(
    ("code", "expected"),
    [
        ("NTSF28H 690 360", {"slider_length_mm": 290, "dynamic_n": 15034, "stroke_mm": 360, "sliders": 1}),
        ("NTSF43H 690 520", {"slider_length_mm": 130, "dynamic_n": 20001, "rated_distance_km": 100}),
        ("NTSF28-H-2-210-930", {"slider_length_mm": 210, "sliders": 2, "stroke_mm": 470}),
        ("NTA28-13H-1010-AZ600", {"extension_mm": 600, "max_speed_m_s": 0.5}),
        ("NTS43-44H-1010-AZ1100", {"extension_mm": 1100, "max_speed_m_s": 0.3}),
        ("NTA28-13H-290 VR", {"extension_mm": 153, "stroke_mm": 306}),
        ("NAG 4910", {"max_speed_oil_rpm": 4000, "max_speed_grease_rpm": 2400, "shipped_greased": False}),
        ("NAG 4910UU", {"max_speed_oil_rpm": None, "max_speed_grease_rpm": 2500, "shipped_greased": True}),
        ("NAU 4903", {"oil_hole": False, "axial_factor": 0.7, "full_complement": False}),
        ("TRU 173425", {"oil_hole": True, "max_temperature_c": 120}),
        ("NAS 5016ZZNR", {"mean_diameter_mm": 102.5, "axial_factor": 1, "max_temperature_c": 110}),
        ("FT5038 P1 -750L", {"cage_length_mm": 750, "unit_length_mm": 250, "dynamic_n": 109_000}),
        ("NAST 25", {"track_capacity_n": 14100, "max_speed_oil_rpm": 9100, "shipped_greased": False}),
        ("NAST 25R", {"track_capacity_n": 5290, "crowned": True}),
        ("NAST 25ZZUU", {"track_capacity_n": 15300, "max_speed_grease_rpm": 4900, "max_speed_oil_rpm": 4900}),
        ("NART 25 M UU V R", {"dynamic_n": 45400, "static_n": 79500, "max_speed_grease_rpm": 2100}),
        ("NURT 25X", {"track_capacity_n": 23200, "max_load_n": 27100, "max_speed_oil_rpm": 3300}),
        ("NURT 25", {"track_capacity_n": 8230, "full_complement": True}),
        ("NHS 060 30:1", {"nominal_torque_nm": (108, 102, 91, 81, 61), "factory_backlash_arcsec": (50, 70)}),
        ("NHS 090 60:1 precision", {"max_torque_nm": 480, "factory_backlash_arcsec": (20, 50)}),
    ],
)
def test_the_code_decides_ratings_and_limits(code, expected):
    part = find_part(code)
    assert {name: getattr(part, name) for name in expected} == expected


@pytest.mark.parametrize("suffix", ["VRM", "KK", "NZ", "LL", "LS", "AZ900"])
def test_a_suffix_whose_effect_is_unpublished_gets_a_note(suffix):
    rail = find_part(f"NTS43-44H-770 {suffix}")
    assert rail.dynamic_n == 6024
    assert [suffix.rstrip("09") in note for note in rail.notes] == [True]


@pytest.mark.parametrize(
    ("typed", "said"),
    [
        ("NTS43-44H-780", "nearest codes are NTS43-44H-770, NTS43-44H-850"),
        ("NGA 4910", "nearest codes are NAG 4910"),
        ("NAS 5016", "NAS 5016UUNR, NAS 5016ZZNR"),
        ("NAU 4900UU", "NAU 4904UU"),
        ("NHS 060", "ratio.*NHS 060 30:1, NHS 060 60:1"),
        ("NHS 060 40:1", "30:1 or 60:1"),
        ("NAG 4910 XY", "'XY' is not a suffix"),
        ("NTS43-44H-770 GS SS", "GS and SS do not go together"),
        ("NTA28-13H-130-AZ600", "cannot extend"),
        ("NTSF28H 690 350", "slider would be 300 mm"),
        ("NTSF28H 290", "length and the stroke"),
        ("NTSF28-H-3-290-690", "no stroke"),
        ("NTSF43H 2170 2000", "longest rail"),
        ("NTSF28H 690 360 VR", "not a suffix"),
        ("FT2010-64L", "cannot be joined"),
        ("FT5038-25", "not a suffix"),
        ("NAST 25UU", "side plates"),
        ("NART 45 M R", "stainless"),
    ],
)
def test_an_unknown_code_gets_the_cause_and_the_nearest(typed, said):
    with pytest.raises(UnknownPartError, match=said):
        find_part(typed)


@given(
    st.sampled_from(["", "NTSF28H", "NTA28-13H-", "NHS", "FT5038", "NAG", "NART"]),
    st.text() | st.text("019 -L"),
)
def test_any_text_is_a_part_or_a_short_printable_refusal(start, rest):
    try:
        part = find_part(start + rest)
    except UnknownPartError as error:
        assert str(error).isprintable() and len(error.nearest) == 3
    else:
        assert find_part(part.code) == part


@pytest.mark.parametrize(
    ("code", "larger"),
    [
        ("NTA28-13H-610 VR", "NTA43-22H-610 VR"),  # size 33 is rated lower than size 28
        ("NTSF28H 690 360", "NTSF43H 690 360"),
        ("NTSF43H 690 360", "NTSF43H 690 280"),
        ("NAG 4910UU P6", "NAG 4911UU P6"),
        ("NAS 5016ZZNR", "NAS 5017ZZNR"),
        ("FT5038 P1 -750L", "FT 5043 P1-750L"),
        ("NART 40MVR", "NART 50MVR"),  # size 45 is not made in stainless steel
        ("NURT 25-1X", "NURT 30-1X"),
        ("NHS 045 60:1", "NHS 060 60:1"),
        ("NHS 090 30:1", None),
        ("NTS43-44H-770", None),
    ],
)
def test_the_next_size_keeps_the_design(code, larger):
    assert next_size(find_part(code)) == (larger and find_part(larger))


def test_a_users_own_part_has_no_next_size():
    assert next_size(Bearing(code="6205", elements="ball", dynamic_n=14_800, static_n=7800)) is None


def test_listing_by_family():
    assert {part.series for part in list_parts("flat-roller")} == {"FT", "FTW"}
    assert list_parts("linear-guide") == []
    with pytest.raises(ValueError, match="worm-gearbox"):
        list_parts("gearbox")


def test_the_docstring_example_runs():
    assert doctest.testmod(lookup) == (0, 1)
