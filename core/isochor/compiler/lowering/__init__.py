"""From a request for a kernel to its machine code."""
