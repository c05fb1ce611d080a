//! What the planner has decided about each loop.

/// An `f32` sum with more terms than this for each lane of its loop is added in blocks.
pub(crate) const TERMS_PER_LANE: usize = 256;
/// The same for each cell of a tile or of memory, where wider totals cost more.
pub(crate) const LONG_SUM: usize = 4096;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub(crate) struct Loop {
    pub(crate) vectors: Option<Vectors>,
    pub(crate) stacked: Option<Stack>,
    /// Whether no loop runs inside it.
    pub(crate) innermost: bool,
    /// Whether it and the next loop can run as one, over all the fibres that it selects.
    pub(crate) flat: bool,
    /// Whether a workspace over it is hashed, as an array of its extent would be too large.
    pub(crate) hashed: bool,
    /// Whether the kernel is given a range of it, and so can be shared between threads.
    pub(crate) ranged: bool,
    /// Whether its sum, if it proves long, is added in blocks whose totals are kept in `f64`.
    pub(crate) blocked: bool,
}

impl Loop {
    pub(crate) fn strip_width(self) -> usize {
        self.vectors.map_or(1, |vectors| vectors.lanes * vectors.registers)
    }

    pub(crate) fn coordinates_per_pass(self) -> usize {
        self.stacked.map_or(self.strip_width(), |stack| stack.rows)
    }
}

/// How a loop feeds the tile inside it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Stack {
    /// How many of its coordinates the tile takes at once.
    pub(crate) rows: usize,
    /// How many of the tile's coordinates one run of the loop covers, if not all.
    pub(crate) panel: Option<usize>,
}

/// How a loop runs in vector lanes.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Vectors {
    pub(crate) lanes: usize,
    pub(crate) registers: usize,
    pub(crate) fit: Fit,
    /// Whether stored coordinates are used as addresses, which wants them in scalar registers.
    pub(crate) gathers: bool,
}

/// How the registers cover a loop.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Fit {
    /// The extent is their width.
    Exact,
    /// The extent ends inside the last one.
    LastMasked,
    /// Any number of strips, then one masked strip: each repeats the loops inside it.
    Strips,
    /// Any number of strips, then single masked registers.
    Long,
}
