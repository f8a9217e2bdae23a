"""A shorter way back to Python, for a kernel that returns arrays.

For each array, Numba calls a Python function to look up the class `ndarray`. That is most of what
a small kernel's call costs. Here the machine code keeps the first answer.
"""

from typing import Any

from llvmlite import ir
from numba.core import cgutils
from numba.core.compiler import Compiler
from numba.core.cpu import CPUContext
from numba.core.pythonapi import PythonAPI


class KernelCompiler(Compiler):  # type: ignore[misc]
    def define_pipelines(self) -> Any:
        self.state.targetctx.__class__ = _Context  # It is this compilation's own copy.
        return super().define_pipelines()


class _Context(CPUContext):  # type: ignore[misc]
    def get_python_api(self, builder: Any) -> PythonAPI:
        return _Api(self, builder)


class _Api(PythonAPI):  # type: ignore[misc]
    def unserialize(self, structptr: Any) -> Any:
        if not isinstance(structptr, ir.GlobalVariable):  # Not a constant.
            return super().unserialize(structptr)
        kept = cgutils.add_global_variable(self.module, self.pyobj, "unpickled")
        kept.linkage, kept.initializer = "internal", self.get_null_object()
        with cgutils.if_unlikely(
            self.builder, cgutils.is_null(self.builder, self.builder.load(kept))
        ):
            self.builder.store(super().unserialize(structptr), kept)
        found = self.builder.load(kept)
        self.incref(found)
        return found
