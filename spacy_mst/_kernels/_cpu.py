"""What this CPU can do."""

from functools import cache

from llvmlite.binding import get_host_cpu_features


@cache
def has_bfloat16() -> bool:
    """Return whether the CPU multiplies bfloat16 itself. On others it is slower than floats."""
    try:
        return bool(get_host_cpu_features().get("avx512bf16"))
    except RuntimeError:  # LLVM cannot ask every system.
        return False
