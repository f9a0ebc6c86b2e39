"""The CAVLC decoder, a file a stage."""
