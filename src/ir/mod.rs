//! The data that the planner, lowering and the runtime share: terms, the loop nest, and the machine.
//! It imports nothing of LLVM.

mod equation;
pub(crate) mod ids;
pub(crate) mod logic;
pub(crate) mod machine;
pub(crate) mod nest;
pub(crate) mod pointwise;
pub(crate) mod print;
pub(crate) mod scan;
pub(crate) mod storage;
pub(crate) mod term;
pub(crate) mod tree;
pub(crate) mod uses;
pub(crate) mod verify;
