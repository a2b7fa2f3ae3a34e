"""Radar descriptions and captures. The public names are in `multistatic` itself."""
