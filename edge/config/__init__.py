"""The unit's configuration: one TOML file, of which only the site's latitude and longitude are required."""

from edge.config.loading import load_config
from edge.config.sections import Config

__all__ = ["Config", "load_config"]
