//! What the planner knows of sizes, and the time that it expects a loop nest to take.

pub(super) mod flow;
pub(crate) mod key;
pub(super) mod model;
pub(super) mod operands;
pub(crate) mod profile;
pub(crate) mod sharing;
