"""SUMO's drivers, for the vehicles with `driver = "sumo"`."""
