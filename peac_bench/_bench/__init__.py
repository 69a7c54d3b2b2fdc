"""The timings of `bench`, and the plain SciPy that they are measured against."""
