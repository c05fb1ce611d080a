//! The extents of a statement's indices, as the options and the operands give them.

use crate::element::AnyContents;
use einstream::expr::TensorUse;
use std::collections::{BTreeMap, HashMap};

pub type Loaded<'a> = BTreeMap<&'a str, Box<dyn AnyContents>>;

/// The extents that options and files state, by the number of the index.
pub struct Stated(HashMap<usize, usize>);

impl Stated {
    pub fn new(uses: &[TensorUse], options: &[(String, usize)]) -> Self {
        let indices =
            uses.iter().flat_map(|used| used.index_numbers().iter().zip(used.index_names()));
        let option = |name| options.iter().rfind(|option| option.0 == name).map(|option| option.1);
        Self(indices.filter_map(|(&index, name)| Some((index, option(name)?))).collect())
    }

    pub fn add(&mut self, used: &TensorUse, contents: &dyn AnyContents) {
        if contents.states_shape() {
            for (&index, &extent) in used.index_numbers().iter().zip(contents.shape()) {
                self.0.entry(index).or_insert(extent);
            }
        }
    }

    pub fn of(&self, used: &TensorUse) -> Vec<Option<usize>> {
        used.index_numbers().iter().map(|index| self.0.get(index).copied()).collect()
    }
}

/// Gives each index of a file that states no shape the extent that an option or another file states,
/// or else the largest that any file needs. A mismatch that remains is the engine's to report.
pub fn grow_to_match(loaded: &mut Loaded, uses: &[TensorUse], options: &[(String, usize)]) {
    let (mut stated, mut largest) = (Stated::new(uses, options), HashMap::new());
    uses.iter().for_each(|used| stated.add(used, &*loaded[used.name()]));
    // An extent spreads through tensors that are used twice, so this repeats until none moves.
    let mut has_moved = true;
    while std::mem::take(&mut has_moved) {
        for used in uses {
            let Some(contents) = loaded.get_mut(used.name()) else { continue };
            for (mode, index) in used.index_numbers().iter().enumerate() {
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

/// The extent of the index that has this name, if an option or an operand gives it.
pub fn of_index(
    name: &str,
    loaded: &Loaded,
    uses: &[TensorUse],
    options: &[(String, usize)],
) -> Option<usize> {
    let option = options.iter().rfind(|option| option.0 == name).map(|option| option.1);
    option.or_else(|| {
        uses.iter().find_map(|used| {
            let mode = used.index_names().iter().position(|own| *own == name)?;
            loaded[used.name()].shape().get(mode).copied()
        })
    })
}
