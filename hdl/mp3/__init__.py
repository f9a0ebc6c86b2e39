"""The Huffman coding of an MP3 granule's spectrum."""
