"""The CAVLC encoder, a file a stage."""
