//! The passes that tune a loop nest, in the order in which they run.
//!
//! Each is a function `run` in a file of its own, which changes a candidate and returns whether it did. It
//! must leave a nest that [verifies](crate::ir::verify), whichever of the earlier passes have run.

use crate::ir::machine::Machine;
use crate::plan::candidate::Candidate;
use crate::plan::settings::Request;

/// Declares each pass's module too. `cargo fmt` does not see those, so `make lint` names their files.
macro_rules! passes {
    ($($name:ident: $usage:ident,)*) => {
        $(mod $name;)*
        pub(super) const PASSES: &[Pass] =
            &[$(Pass { name: stringify!($name), usage: Use::$usage, run: $name::run }),*];
    };
}

passes! {
    fast_loops: Always,
    fuse_repeats: Always,
    unhash: Always,
    densify_rows: CopiesIfCheaper,
    stop_early: Always,
    scan: IfCheaper,
    probe: IfCheaper,
    repack: CopiesIfCheaper,
    scale_sums: Always,
    inline_math: Always,
    mask_tiles: Always,
    vectorise: Always,
    unroll_and_jam: Always,
    split_sums: Always,
    split_panels: Always,
    pack_panels: Always,
    parallelise: Always,
    keep_pattern: Always,
    flatten: Always,
    pair_addends: Always,
    filter_first: Always,
    list_terms: Always,
    look_ahead: Always,
    read_ahead: Always,
    check_as_read: Always,
    slice_rows: Always,
    unroll: Always,
    carry_long_sums: Required,
}

pub(super) struct Pass {
    pub(super) name: &'static str,
    pub(super) usage: Use,
    pub(super) run: fn(&mut Candidate, &Machine) -> bool,
}

/// When a pass's changes are kept.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Use {
    /// Results would be less accurate without it, so it cannot be switched off.
    Required,
    Always,
    /// If the finished nest costs less with them.
    IfCheaper,
    /// Likewise, but it adds a stage, which a fused statement forbids.
    CopiesIfCheaper,
}

impl Pass {
    pub(super) fn is_on(&self, Request { settings, shape, .. }: Request) -> bool {
        let is_off = settings.plain
            || settings.skipped_passes.iter().any(|name| name == self.name)
            || (shape.fused && self.usage == Use::CopiesIfCheaper);
        self.usage == Use::Required || !is_off
    }
}
