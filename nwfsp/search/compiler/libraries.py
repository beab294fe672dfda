"""LLVM modules that are optimised once.

numba optimises every function and turns it into machine code, and does both again in each of its callers. In a deep
tree of kernels, that is most of the wait for a first plan. Here a kernel that another calls stays unoptimised until
it is linked into the one that Python calls.
"""

from typing import Any

import llvmlite.binding as llvm
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler


class CalleeLibrary(JITCodeLibrary):
    """A kernel for other compiled code to link in. It never gets machine code of its own."""

    @classmethod
    def of_bitcode(cls, codegen: Any, name: str, bitcode: bytes) -> "CalleeLibrary":
        """Return the library that gave this `bitcode`."""
        library = cls(codegen, name)
        library._shared_module, library._finalized = llvm.parse_bitcode(bitcode), True
        return library

    def bitcode(self) -> bytes:
        """Return its code with that of all its callees."""
        return bytes(self._get_module_for_linking().as_bitcode())

    def _optimize_functions(self, module: Any) -> None:
        module.data_layout = self._codegen._data_layout

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalize_dynamic_globals()
        self._finalized = True


class EntryLibrary(JITCodeLibrary):
    """A kernel for Python to call. Only its wrapper is visible, so LLVM may drop every argument that is not used."""

    def _optimize_functions(self, module: Any) -> None:
        module.data_layout = self._codegen._data_layout

    def _optimize_final_module(self) -> None:
        for function in self._final_module.functions:
            if not function.is_declaration and not function.name.startswith("_ZN7cpython"):
                # An "internal" function keeps its name in the symbol table. A user's compiled code that calls the same
                # kernel would then be linked to this copy, which may have lost some of its arguments.
                function.linkage = "private"
        passes, builder = self._codegen._module_pass_manager()
        passes.run(self._final_module, builder)


class EntryCompiler(Compiler):
    """numba's usual pipeline, with an `EntryLibrary`."""

    def __init__(self, typing_context: Any, target_context: Any, _: Any, *rest: Any) -> None:
        library = EntryLibrary(target_context.codegen(), "kernel")
        library.enable_object_caching()
        super().__init__(typing_context, target_context, library, *rest)
