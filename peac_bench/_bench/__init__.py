"""The figures of ``peac-bench bench``, and the plain SciPy that they are measured against."""
