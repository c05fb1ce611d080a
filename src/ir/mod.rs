//! The data that the planner, lowering and the runtime share. It imports nothing of LLVM.

pub(crate) mod machine;
