"""Code tables, file formats and the host's end of the link."""
