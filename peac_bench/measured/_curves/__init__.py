"""Curves through the shots of many settings: magnetometry and velocimetry."""
