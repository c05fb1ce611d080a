//! Sums entries that have the same coordinates, in a semiring.

use super::convert::Columns;
use crate::Result;
use crate::semiring::algebra::Algebra;
use crate::semiring::formula::{BinaryOp, Kind, Operation};
use std::sync::Arc;

/// The entries must be sorted. Without an algebra, a duplicate is the error that it holds.
pub(super) fn sum_duplicates(columns: &mut Columns, algebra: &Result<Arc<Algebra>>) -> Result<()> {
    let algebra = match algebra {
        Ok(algebra) => algebra,
        Err(error) => return columns.merge_duplicates(|_| Err(error.clone())),
    };
    let (layout, size) = (algebra.layout, algebra.layout.size());
    let is_plain = adds_field_by_field(algebra);
    columns.merge_duplicates(|run| {
        // SAFETY: the run has `count` values of the algebra's layout.
        unsafe {
            if is_plain {
                for (kind, offset) in layout.fields() {
                    let total = run.first.add(offset);
                    (1..run.count).for_each(|n| add_into(kind, total, total.add(n * size)));
                }
            } else {
                let terms = (0..run.count).map(|n| layout.read(run.first.add(n * size)));
                let total = terms.fold(algebra.zero.clone(), |mut arguments, term| {
                    arguments.extend(term);
                    algebra.add.evaluate(&arguments)
                });
                layout.write(run.first, &total);
            }
        }
        Ok(())
    })
}

/// Whether the sum is the machine's own on each field, and so needs no interpreter.
fn adds_field_by_field(algebra: &Algebra) -> bool {
    let (operations, fields) = (&algebra.add.operations, algebra.zero.len());
    algebra.add.outputs.iter().enumerate().all(|(field, &output)| {
        matches!(operations[output], Operation::Binary(BinaryOp::Add, a, b)
            if operations[a] == Operation::Input(field)
                && operations[b] == Operation::Input(fields + field))
    })
}

/// # Safety
/// Both point to aligned numbers of this kind.
#[inline]
unsafe fn add_into(kind: Kind, total: *mut u8, term: *const u8) {
    unsafe fn apply<N: Copy>(total: *mut u8, term: *const u8, add: impl Fn(N, N) -> N) {
        // SAFETY: as for `add_into`.
        unsafe { *total.cast() = add(*total.cast(), *term.cast()) }
    }
    // SAFETY: each type has the kind's size, and wrapping addition ignores signs.
    unsafe {
        match kind {
            Kind::F32 => apply(total, term, |a: f32, b| a + b),
            Kind::F64 => apply(total, term, |a: f64, b| a + b),
            Kind::Bool => apply(total, term, |a: bool, b| a | b),
            Kind::I8 | Kind::U8 => apply(total, term, u8::wrapping_add),
            Kind::I16 | Kind::U16 => apply(total, term, u16::wrapping_add),
            Kind::I32 | Kind::U32 => apply(total, term, u32::wrapping_add),
            Kind::I64 | Kind::U64 => apply(total, term, u64::wrapping_add),
        }
    }
}
