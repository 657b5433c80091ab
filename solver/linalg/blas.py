"""SciPy's BLAS and LAPACK, callable from cached kernels. Matrices are column-major pointers.

Each routine is registered with the linker by name, so no address is baked into the cache.
A routine takes one tuple of its Fortran arguments; a LAPACK routine returns `info`.
"""

from collections.abc import Callable
from typing import Any, cast

from llvmlite import binding, ir
from numba import types
from numba.core import cgutils
from numba.extending import get_cython_function_address, intrinsic

PLAIN, TRANSPOSED, LOWER, UNIT, LEFT, RIGHT, VECTORS = (ord(letter) for letter in "NTLULRV")

_BYTES = ir.IntType(8).as_pointer()


def _by_reference(context: Any, builder: Any, kind: Any, value: Any, is_letter: bool) -> Any:
    if not isinstance(kind, types.CPointer):
        whole = types.uint8 if is_letter else types.int32
        wanted = types.float64 if isinstance(kind, types.Float) else whole
        value = cgutils.alloca_once_value(builder, context.cast(builder, value, kind, wanted))
    return builder.bitcast(value, _BYTES)


def _routine(library: str, name: str, letters: int) -> Callable[[tuple[Any, ...]], int]:
    """Bind a routine whose first `letters` arguments are one-letter options."""
    symbol = f"dikin_{name}"
    binding.add_symbol(symbol, get_cython_function_address(f"scipy.linalg.cython_{library}", name))

    @intrinsic
    def call(typing_context: Any, arguments: Any) -> Any:
        def build(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            pairs = zip(signature.args[0], cgutils.unpack_tuple(builder, values[0]), strict=True)
            pointers = [
                _by_reference(context, builder, kind, value, k < letters)
                for k, (kind, value) in enumerate(pairs)
            ]
            info = cgutils.alloca_once_value(builder, ir.IntType(32)(0))
            if library == "lapack":
                pointers.append(builder.bitcast(info, _BYTES))
            shape = ir.FunctionType(ir.VoidType(), [_BYTES] * len(pointers))
            builder.call(cgutils.get_or_insert_function(builder.module, shape, symbol), pointers)
            return builder.load(info)

        return types.int32(arguments), build

    return cast(Any, call)


gemm = _routine("blas", "dgemm", 2)
gemv = _routine("blas", "dgemv", 1)
symv = _routine("blas", "dsymv", 1)
syr2k = _routine("blas", "dsyr2k", 2)
trsv = _routine("blas", "dtrsv", 3)
trmm = _routine("blas", "dtrmm", 4)
trsm = _routine("blas", "dtrsm", 4)
syevd = _routine("lapack", "dsyevd", 2)
potrf = _routine("lapack", "dpotrf", 1)
potri = _routine("lapack", "dpotri", 1)
