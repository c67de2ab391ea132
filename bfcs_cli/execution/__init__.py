"""Where and in what pieces a scan runs: blocks, memory, threads, Dask, progress."""
