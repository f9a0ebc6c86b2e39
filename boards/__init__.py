"""iCE40 boards, images and the toolchain."""
