"""The real vehicles, which controllers only have a model of."""
