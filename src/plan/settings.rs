//! What a plan depends on besides its operands.

use crate::expr::shape::Shape;
use crate::ir::machine::Machine;

/// Those of an engine.
#[derive(Clone, Debug)]
pub(crate) struct Settings {
    pub(crate) machine: Machine,
    pub(crate) memory_limit: usize,
    /// Every index is planned as at least this long. Tests raise it, to reach the plans of large inputs.
    pub(crate) least_extent: f64,
    /// Whether every optional pass is switched off.
    pub(crate) plain: bool,
    /// The names of other optional passes that are switched off.
    pub(crate) skipped_passes: Vec<String>,
    /// Whether each kernel keeps its nest as it was after each pass.
    pub(crate) traces: bool,
}

/// Those of one statement.
#[derive(Clone, Copy)]
pub(crate) struct Request<'a> {
    pub(crate) settings: &'a Settings,
    pub(crate) shape: &'a Shape,
    /// Whether the result is written into a tensor of the caller's.
    pub(crate) has_existing_output: bool,
    /// Whether some small dense operands have zeros among their values.
    pub(crate) has_zeros: bool,
}
