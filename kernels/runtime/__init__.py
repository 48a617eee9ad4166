"""Compiling, the cache, threads, progress and remembering. Nothing here knows a scheme."""
