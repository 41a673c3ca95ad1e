"""TOML in, validated settings out."""

from monitor.config.component import Component
from monitor.config.load import Config, load_config, require_wired
from monitor.config.signal import Signal

__all__ = ["Component", "Config", "Signal", "load_config", "require_wired"]
