"""One type for each family of parts. A rating is the maker's figure for the order code, suffixes included."""

from dataclasses import dataclass
from typing import ClassVar, Literal, get_args

Family = Literal[
    "telescopic-rail", "flat-roller", "linear-guide", "roller-follower", "bearing", "worm-gearbox"
]
Elements = Literal["ball", "roller"]

FAMILIES: tuple[Family, ...] = get_args(Family)


@dataclass(frozen=True, kw_only=True)
class _Part:
    """What every part has. A user's own part has no `series` and no `source`; a limit of None is unknown."""

    code: str
    maker: str | None = None
    series: str | None = None  # the letters that open the code: "NTS", "NAG", "NART"
    source: str | None = None  # the maker's catalogue and chapter
    suffixes: tuple[str, ...] = ()  # those of the code, in the catalogue's order
    notes: tuple[str, ...] = ()  # corrections, and what the code's suffixes mean for the ratings
    min_temperature_c: float | None = None
    max_temperature_c: float | None = None


@dataclass(frozen=True, kw_only=True)
class TelescopicRail(_Part):
    """One rail. NTA and NTS are rated in cycles and have an extension; NTSF in km, for each slider.

    The temperature limits are those of the factory's grease; the steel stands `max_steel_temperature_c`.
    """

    family: ClassVar[Family] = "telescopic-rail"

    size: int
    length_mm: float
    dynamic_n: float  # Cdyn for `rated_cycles`, or C100 for `rated_distance_km`
    static_n: float  # Cy
    static_z_n: float  # Cz
    moment_x_nm: float | None = None  # NTS has no moment ratings
    moment_y_nm: float | None = None
    moment_z_nm: float | None = None
    rated_cycles: float | None = None
    rated_distance_km: float | None = None
    extension_mm: float | None = None  # A
    slider_length_mm: float | None = None
    sliders: int = 1
    stroke_mm: float  # end stop to end stop: A, twice A if it extends both ways, or the slider's free run
    two_way: bool = False
    max_speed_m_s: float
    max_steel_temperature_c: float
    grease_interval_cycles: float


@dataclass(frozen=True, kw_only=True)
class FlatRoller(_Part):
    """A roller cage between two raceways. The ratings hold for one unit, loaded over its whole length."""

    family: ClassVar[Family] = "flat-roller"

    dynamic_n: float
    static_n: float
    rated_distance_km: float
    unit_length_mm: float  # l
    cage_length_mm: float  # all joined units, from a suffix such as -750L; otherwise one unit
    width_mm: float
    roller_diameter_mm: float
    lubricant: str


@dataclass(frozen=True, kw_only=True)
class LinearGuide(_Part):
    """A recirculating guide block, entered by the user."""

    family: ClassVar[Family] = "linear-guide"

    elements: Elements
    dynamic_n: float
    static_n: float
    rated_distance_km: float
    max_speed_m_s: float | None = None


@dataclass(frozen=True, kw_only=True)
class RollerFollower(_Part):
    """A track roller. The speeds already allow for seals."""

    family: ClassVar[Family] = "roller-follower"

    dynamic_n: float
    static_n: float
    max_load_n: float | None = None  # F0, which only NURT has
    track_capacity_n: float  # for this ring shape, on steel of about 1.2 kN/mm2
    crowned: bool
    bore_mm: float  # for RNAST, which has no inner ring, the shaft that the rollers run on
    outer_diameter_mm: float
    width_mm: float
    max_speed_grease_rpm: float
    max_speed_oil_rpm: float
    full_complement: bool
    sealed: bool
    shipped_greased: bool
    oil_hole: bool
    lubricant: str


@dataclass(frozen=True, kw_only=True)
class Bearing(_Part):
    """A radial rolling bearing, from the catalogue or entered by the user."""

    family: ClassVar[Family] = "bearing"

    elements: Elements
    dynamic_n: float
    static_n: float
    fatigue_limit_n: float | None = None  # Cu, where its maker gives it
    bore_mm: float | None = None
    outer_diameter_mm: float | None = None
    width_mm: float | None = None
    max_speed_grease_rpm: float | None = None
    max_speed_oil_rpm: float | None = None  # None for sealed and shielded types, which run on grease
    axial_factor: float | None = None  # a in CA = fv a fA
    full_complement: bool = False
    sealed: bool = False  # by seals or shields
    shipped_greased: bool | None = None
    oil_hole: bool | None = None
    lubricant: str | None = None  # the factory's fill

    @property
    def mean_diameter_mm(self) -> float | None:
        """dm, halfway between bore and outside."""
        if self.bore_mm is None or self.outer_diameter_mm is None:
            return None
        return (self.bore_mm + self.outer_diameter_mm) / 2


@dataclass(frozen=True, kw_only=True)
class WormGearbox(_Part):
    """A duplex worm gearbox. Torques are at the output.

    `speeds_rpm` are the table's input speeds, rising; the three tuples after it have a value for each.
    """

    family: ClassVar[Family] = "worm-gearbox"

    size: int  # the centre distance in mm
    ratio: int
    max_torque_nm: float  # T2max, for an emergency stop
    speeds_rpm: tuple[float, ...]
    nominal_torque_nm: tuple[float, ...]  # T2N
    input_power_kw: tuple[float, ...]
    efficiency: tuple[float, ...]
    stiffness_nm_per_arcmin: float  # γ
    input_radial_load_n: float
    input_axial_load_n: float
    output_radial_load_n: float
    output_axial_load_n: float
    precision: bool  # set closer at the factory, on request
    factory_backlash_arcsec: tuple[float, float]
    oil_volume_cm3: float
    lubricant: str

    @property
    def max_speed_rpm(self) -> float:
        return self.speeds_rpm[-1]


Part = TelescopicRail | FlatRoller | LinearGuide | RollerFollower | Bearing | WormGearbox
