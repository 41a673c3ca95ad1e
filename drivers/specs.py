"""What to read, from where and how often: the plain values that a config is resolved into."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal

BusProtocol = Literal["modbus-tcp", "modbus-rtu", "modbus-rtu-over-tcp", "serial", "one-wire"]
DeviceProtocol = Literal["modbus", "ascii", "amt21", "one-wire"]
Parity = Literal["none", "even", "odd"]
RegisterTable = Literal["holding", "input", "coil", "discrete"]
DataType = Literal["int16", "uint16", "int32", "uint32", "int64", "uint64", "float32", "float64", "bool"]
ByteOrder = Literal["ABCD", "CDAB", "BADC", "DCBA"]

BIT_TABLES = ("coil", "discrete")
TYPE_BITS: dict[DataType, int] = {
    "int16": 16,
    "uint16": 16,
    "int32": 32,
    "uint32": 32,
    "int64": 64,
    "uint64": 64,
    "float32": 32,
    "float64": 64,
    "bool": 1,
}
MAX_REGISTERS = 125
SENSOR_ID = r"[0-9a-f]{2}-[0-9a-f]{12}"
AMT21_FIELDS = ("position", "turns", "multiturn_position")


@dataclass(frozen=True)
class BusSpec:
    """A TCP endpoint, a serial port or a 1-Wire folder. On TCP, `baud` is that of a line behind a gateway."""

    name: str
    protocol: BusProtocol
    host: str | None = None
    port: int = 502
    path: str | None = None
    baud: int | None = None
    parity: Parity = "none"
    data_bits: int = 8
    stop_bits: int = 1
    echo: bool = False

    @property
    def endpoint(self) -> str:
        if self.host is None:
            return self.path or ""
        return f"[{self.host}]:{self.port}" if ":" in self.host else f"{self.host}:{self.port}"

    @property
    def character_s(self) -> float:
        """The time of one byte on the wire."""
        bits = 1 + self.data_bits + (self.parity != "none") + self.stop_bits
        return bits / self.baud if self.baud else 0.0

    @property
    def silence_s(self) -> float:
        """The pause between RTU frames: 3.5 characters of 11 bits, and 1.75 ms above 19200 baud."""
        if not self.baud or self.protocol == "serial":
            return 0.0
        return 38.5 / self.baud if self.baud <= 19200 else 0.00175


@dataclass(frozen=True)
class Quirks:
    """Ways in which a device departs from the plain protocol."""

    timeout_s: float = 0.5
    pause_after_connect_s: float = 0.0
    pause_between_requests_s: float = 0.0
    ignores_first_request: bool = False
    close_after_poll: bool = False
    max_registers: int = MAX_REGISTERS
    max_gap: int = 0
    separate_reads: bool = False


@dataclass(frozen=True)
class Register:
    """Where a Modbus value is and how it is laid out."""

    address: int
    table: RegisterTable = "holding"
    type: DataType = "uint16"
    byte_order: ByteOrder = "ABCD"

    @property
    def width(self) -> int:
        return max(1, TYPE_BITS[self.type] // 16)


@dataclass(frozen=True)
class Status:
    """A reading is valid while `register & mask == good`."""

    register: Register
    mask: int
    good: int


@dataclass(frozen=True)
class Heartbeat:
    """A register that keeps changing while the device's values are fresh."""

    register: Register
    timeout_s: float = 2.0


@dataclass(frozen=True)
class Text:
    """A named group in a device's reply pattern. `hex_type` is set for hexadecimal digits.

    With `units`, the pattern's group `unit` picks a factor for the number.
    """

    group: str
    hex_type: DataType | None = None
    units: Mapping[str, float] = field(default_factory=dict)


@dataclass(frozen=True)
class LineFormat:
    """An ASCII device's lines. Without a `request` it sends them unasked."""

    pattern: str
    request: bytes = b""
    terminator: bytes = b""
    no_value: str | None = None


@dataclass(frozen=True)
class PointSpec:
    """One signal: `value = raw * scale + offset`. A `source` that is a string names an AMT21 or 1-Wire field.

    `wrap` is the scaled span of an integer and `resolution` one scaled count, where they are known.
    """

    name: str
    source: Register | Text | str
    unit: str | None = None
    scale: float = 1.0
    offset: float = 0.0
    wrap: float | None = None
    resolution: float | None = None
    invalid: tuple[int | float, ...] = ()
    raw_min: float | None = None
    raw_max: float | None = None
    bit: int | None = None
    status: Status | None = None
    decimals: Register | None = None


@dataclass(frozen=True)
class DeviceSpec:
    """A device and the points that are read from it."""

    name: str
    bus: BusSpec
    poll_interval_s: float
    points: tuple[PointSpec, ...]
    protocol: DeviceProtocol = "modbus"
    unit_id: int = 1
    quirks: Quirks = Quirks()
    heartbeat: Heartbeat | None = None
    line_format: LineFormat | None = None
    sensor_id: str | None = None
    counts_per_turn: float | None = None
