"""From LLVM IR to formulas. It knows nothing of streams, and is trusted."""
