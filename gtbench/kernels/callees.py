"""A shorter way through Numba's compiler, for a kernel that another kernel calls.

The caller takes in the callee's LLVM code and compiles it again. So the callee needs no machine
code of its own, and no wrapper for Python.
"""

from typing import Any

from numba.core.codegen import JITCodeLibrary, RuntimeLinker
from numba.core.compiler import Compiler


class CalleeCompiler(Compiler):  # type: ignore[misc]
    def define_pipelines(self) -> Any:
        # Set any sooner, the flag would make Numba compile its own helpers once more.
        self.state.flags.no_cpython_wrapper = True
        self.state.library = _Library(self.state.targetctx.codegen(), self.state.func_id.func_name)
        self.state.library.enable_object_caching()
        return super().define_pipelines()


class _Library(JITCodeLibrary):  # type: ignore[misc]
    def _finalize_final_module(self) -> None:
        if not calls_by_address(self):
            self._finalized = True
            self._get_module_for_linking()  # Keeps a copy for callers.
            for function in self._final_module.functions:
                if not function.is_declaration:
                    function.linkage = "available_externally"
        super()._finalize_final_module()


def calls_by_address(library: Any) -> bool:
    """Whether this code needs the address of other machine code, as mutual recursion does."""
    names = (variable.name for variable in library._final_module.global_variables)
    return any(name.startswith(RuntimeLinker.PREFIX) for name in names)
