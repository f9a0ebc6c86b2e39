"""JPEG scans through the cores."""
