"""Physical reality and the stopwatch. Internal to Colane."""
