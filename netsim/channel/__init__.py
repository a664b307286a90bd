"""What messages cross: a link for each pair of ends, and the shared channel under them all."""
