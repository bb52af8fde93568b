"""The build steps behind setup.py."""
