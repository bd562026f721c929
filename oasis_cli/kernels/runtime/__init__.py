"""What kernels are written in, and how they become machine code.

`memory`, `primitives` and `lanes` are the vocabulary of a kernel, and `loader` runs one. None of
them imports numba. `compiler`, `lowering` and `lanes_ir` do, and are imported only to compile.
"""
