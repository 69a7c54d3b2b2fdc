"""What a scan is, and its arithmetic: definition → shots → tallies → statistics."""
