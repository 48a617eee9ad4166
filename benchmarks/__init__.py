"""Speed, memory and tightness of bounds. See docs/performance.md."""
