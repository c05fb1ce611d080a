//! The extents of a statement's indices, as the options and the operands give them.

use crate::element::AnyContents;
use crate::uses::{Mode, Use};
use std::collections::{BTreeMap, HashMap};

pub type Loaded<'a> = BTreeMap<&'a str, Box<dyn AnyContents>>;

/// The extents that options and files state, by the number of the index.
pub struct Stated(HashMap<usize, usize>);

impl Stated {
    pub fn new(uses: &[Use]) -> Self {
        Self(
            uses.iter()
                .flat_map(|used| &used.modes)
                .filter_map(|mode| Some((mode.index, mode.stated?)))
                .collect(),
        )
    }

    pub fn add(&mut self, used: &Use, contents: &dyn AnyContents) {
        if contents.states_shape() {
            for (mode, &extent) in used.modes.iter().zip(contents.shape()) {
                self.0.entry(mode.index).or_insert(extent);
            }
        }
    }

    pub fn of(&self, used: &Use) -> Vec<Option<usize>> {
        used.modes.iter().map(|mode| self.0.get(&mode.index).copied()).collect()
    }
}

/// Gives each index of a file that states no shape the extent that an option or another file states,
/// or else the largest that any file needs. A mismatch that remains is the engine's to report.
pub fn grow_to_match(loaded: &mut Loaded, uses: &[Use]) {
    let (mut stated, mut largest) = (Stated::new(uses), HashMap::new());
    uses.iter().for_each(|used| stated.add(used, &*loaded[used.name]));
    // An extent spreads through tensors that are used twice, so this repeats until none moves.
    let mut has_moved = true;
    while std::mem::take(&mut has_moved) {
        for used in uses {
            let Some(contents) = loaded.get_mut(used.name) else { continue };
            for (mode, Mode { index, .. }) in used.modes.iter().enumerate() {
                let Some(&own) = contents.shape().get(mode) else { break };
                let needed = largest.entry(index).or_insert(0);
                contents.grow(mode, *stated.0.get(index).unwrap_or(needed));
                let grown = contents.shape()[mode];
                has_moved |= grown > own || grown > *needed;
                *needed = grown.max(*needed);
            }
        }
    }
}

/// The extent of a result's mode, if an option or an operand gives it.
pub fn of_mode(wanted: Mode, loaded: &Loaded, uses: &[Use]) -> Option<usize> {
    wanted.stated.or_else(|| {
        uses.iter().find_map(|used| {
            let mode = used.modes.iter().position(|own| own.index == wanted.index)?;
            loaded[used.name].shape().get(mode).copied()
        })
    })
}
