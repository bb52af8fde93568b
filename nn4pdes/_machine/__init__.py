"""Where a run takes place: the devices, their limits, and the processes that share the grid."""
