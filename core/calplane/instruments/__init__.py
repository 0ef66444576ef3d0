"""Analyzers and calibration modules behind two protocols."""
