"""The settings that hold numeric libraries to one thread.

The libraries read them when they load. So this module imports nothing, unlike `common`.
"""

ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "BLIS_NUM_THREADS"), "1")
