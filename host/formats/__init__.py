"""DEFLATE and its containers: gzip, zlib, ZIP and PNG. The board does all the Huffman coding."""

WRITE_FORMATS = ("gzip", "zlib", "deflate", "zip")
READ_FORMATS = (*WRITE_FORMATS, "png")
