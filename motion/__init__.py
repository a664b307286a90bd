"""Vehicle mathematics that several roles need. Internal to Colane."""
