//! Typed SSA values, structured control flow and a thread-safe JIT over LLVM.
