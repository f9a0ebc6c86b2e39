"""H.264's context-adaptive variable-length coding of residual blocks."""
