//! Copies each dense operand whose rows are not contiguous in the index that could run in lanes.

use crate::ir::ids::{ById, InputId};
use crate::ir::machine::Machine;
use crate::ir::storage::LevelFormat;
use crate::ir::term::{Op, Term};
use crate::plan::candidate::Candidate;

pub(super) fn run(kernel: &mut Candidate, _: &Machine) -> bool {
    let store = &kernel.nest.store;
    let tile = store
        .loops()
        .last()
        .filter(|&last| store.contiguous == Some(last) && !store.dense_loops().is_empty());
    let mut readers: ById<InputId, usize> = kernel.sources.values().map(|_| 0).collect();
    kernel.nest.body.for_each_read(|read, _| readers[read.tensor] += 1);
    let (mut body, mut changed) = (std::mem::replace(&mut kernel.nest.body, Term::one()), false);
    body.visit_mut(&mut |term| {
        let Op::Read(read) = &mut term.op else { return };
        let (profile, indices) = (&kernel.sources[read.tensor].profile, &term.indices);
        let lanes = tile.filter(|tile| indices.contains(tile)).or(indices.iter().max().copied());
        let Some(depth) = indices.iter().position(|&index| Some(index) == lanes) else { return };
        let is_strided = profile.levels[depth].format == LevelFormat::Dense { contiguous: false };
        if is_strided && read.valued && profile.ordered_levels() == 0 {
            let depths: Vec<_> =
                (0..indices.len()).filter(|&other| other != depth).chain([depth]).collect();
            term.indices = depths.iter().map(|&depth| indices[depth]).collect();
            // Any other read of the operand keeps the original.
            readers[read.tensor] -= 1;
            read.tensor = kernel.copy_input(
                read.tensor,
                profile.reordered(&depths),
                readers[read.tensor] == 0,
            );
            changed = true;
        }
    });
    kernel.nest.body = body;
    changed
}
