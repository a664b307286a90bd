"""IEEE 802.11p broadcast, as ITS-G5 uses it: no acknowledgement and no retry."""
