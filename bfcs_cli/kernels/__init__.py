"""Kernels: Python functions that LLVM compiles to SIMD code. See docs/architecture.md."""
