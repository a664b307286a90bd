"""An entry of `require`."""

Requirement = str
