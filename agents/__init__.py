"""A vehicle's controller. Internal to Colane."""
