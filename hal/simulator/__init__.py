"""A seeded sky with a camera and a pyranometer under it. Everything is a pure function of seed and time."""

from hal.simulator.devices import SimulatedCamera, SimulatedPyranometer
from hal.simulator.optics import Optics
from hal.simulator.renderer import Renderer, View
from hal.simulator.sky import Sky
from hal.simulator.sunlight import Sunlight
from hal.simulator.weather import Layer, Weather

__all__ = [
    "Layer",
    "Optics",
    "Renderer",
    "SimulatedCamera",
    "SimulatedPyranometer",
    "Sky",
    "Sunlight",
    "View",
    "Weather",
]
