//! Moves the lanes that are kept to the front of a vector, by a table of permutations.

use super::context::Context;
use super::lanes::{Strip, permuted};
use llvm_codegen::{Kind, Type, Value};

/// A table for more lanes than this would crowd the first-level cache.
const MOST_LANES: usize = 8;

/// Gives `take` each part of the strip in turn, with its live lanes that are `kept` first, and their number.
pub(super) fn compress<const N: usize>(
    f: &Context,
    strip: &Strip,
    kept: Value,
    vectors: [Value; N],
    take: impl Fn(&Context, [Value; N], Value),
) {
    let widest = vectors.iter().fold(32, |bits, vector| bits.max(vector.kind().bits()));
    let lanes = (f.machine.vector_bytes * 8 / widest).min(strip.shape.lanes()).min(MOST_LANES);
    // A byte for each lane that is kept, with its number.
    let row = |bits: usize| {
        (0..lanes).rev().filter(|n| bits >> n & 1 == 1).fold(0, |row, n| row << 8 | n as i64)
    };
    let table = f.table(&(0..1 << lanes).map(row).collect::<Vec<_>>());
    let shape = Type::vector(Kind::Bool, lanes, 1);
    let f = &f.in_strip(Strip::new(f, shape, f.int(lanes as i64), 0));
    for (register, mask) in strip.masks.iter().enumerate() {
        let own = |vector| f.register(f.splat(vector, strip.shape), register);
        let all = f.mask_to_bits(f.and(own(kept), mask.unwrap_or(f.bool(true))));
        for first in (0..strip.shape.lanes()).step_by(lanes) {
            let bits = f.and(f.shift_right(all, first as i64), (1 << lanes) - 1);
            let picks =
                f.load_constant(shape.of(Kind::U8), f.offset(table, f.cast(bits, Kind::I64), 8));
            let part: Vec<_> = (first..first + lanes).collect();
            let moved = |vector| permuted(f, f.shuffle(own(vector), own(vector), &part), picks);
            take(f, vectors.map(moved), f.count_ones(bits));
        }
    }
}
