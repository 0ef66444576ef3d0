"""The Calibrate workspace: the wizard and its pages."""
