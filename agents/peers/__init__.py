"""A vehicle that agrees with its neighbours directly, with no coordinator."""
