"""The syntax of H.264 Constrained Baseline streams. No picture is reconstructed."""
