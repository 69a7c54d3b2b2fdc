"""One signal: its density, the two fits of that density, and PEAC."""
