"""Icons, built-in kits and module profiles, read through importlib.resources."""
