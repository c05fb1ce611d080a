//! One way to run one kernel: a loop nest, with the estimates and copies that are no part of its code.

use super::cost::profile::{Extent, Profile};
use crate::ir::ids::{ById, InputId, LoopId, Slot};
use crate::ir::nest::Nest;
use crate::ir::storage::Input;

#[derive(Clone)]
pub(crate) struct Candidate {
    pub(crate) nest: Nest,
    pub(crate) sources: ById<InputId, Source>,
    pub(crate) extents: ById<LoopId, Extent>,
    /// The goal's mode at each level of the nest's store.
    pub(crate) modes: Vec<usize>,
    /// Whether what is stored is converted into the goal afterwards.
    pub(crate) is_staged: bool,
}

/// Where an input comes from.
#[derive(Clone)]
pub(crate) struct Source {
    pub(crate) slot: Slot,
    /// As the kernel reads it.
    pub(crate) profile: Profile,
    /// Whether an earlier stage must copy the slot into that format.
    pub(crate) is_copy: bool,
    /// What it was before a pass made it a copy.
    pub(crate) original: Option<Box<Profile>>,
}

impl Candidate {
    /// Makes an input a copy in another format or, unless it is to be `replaced`, adds such an input.
    pub(crate) fn copy_input(
        &mut self,
        input: InputId,
        profile: Profile,
        replaced: bool,
    ) -> InputId {
        let read = Input { levels: profile.formats(), check: None, ..self.nest.inputs[input] };
        let Source { slot, is_copy, profile: ref before, .. } = self.sources[input];
        let original = (!is_copy).then(|| before.clone().into());
        let source = Source { slot, profile, is_copy: true, original };
        if replaced {
            (self.nest.inputs[input], self.sources[input]) = (read, source);
            return input;
        }
        self.sources.push(source);
        self.nest.inputs.push(read)
    }
}
