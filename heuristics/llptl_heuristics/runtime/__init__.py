"""What kernels run on: compilation and its cache, threads, memory, and the clock."""
