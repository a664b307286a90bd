"""Many runs of one scenario: a sweep over a grid, and a search for how bad things may get."""
