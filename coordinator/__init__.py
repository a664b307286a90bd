"""The coordinator: pairs, phases and prices. Internal to Colane."""
