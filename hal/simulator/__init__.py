"""A seeded sky with a camera and a pyranometer under it. Everything is a pure function of seed and time."""

from hal.simulator.devices import SimulatedCamera, SimulatedGroundCamera, SimulatedPyranometer
from hal.simulator.land import Land
from hal.simulator.lookout import Lookout
from hal.simulator.optics import Optics
from hal.simulator.renderer import Renderer, View
from hal.simulator.sky import Sky
from hal.simulator.sunlight import Sunlight
from hal.simulator.weather import Layer, Weather

__all__ = [
    "Land",
    "Layer",
    "Lookout",
    "Optics",
    "Renderer",
    "SimulatedCamera",
    "SimulatedGroundCamera",
    "SimulatedPyranometer",
    "Sky",
    "Sunlight",
    "View",
    "Weather",
]
