"""A released path, which only re-exports the kinematic bicycle."""

from colane.world.plants.chassis import Peaks, Schedule, Travel
from colane.world.plants.kinematic import KinematicBicycle as Plant

__all__ = ["Peaks", "Plant", "Schedule", "Travel"]
