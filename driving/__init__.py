"""The onboard stack that every driver shares: Colane's controller, users', the watchdog and IDM.

It is pure: no radio, no clock, no solver.
"""
