"""The scan: definition → pieces of cells → tallies → statistics → file."""
