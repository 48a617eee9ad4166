"""Corner cutting of nets of curves: `tracing` finds the net, `surface` refines it."""
