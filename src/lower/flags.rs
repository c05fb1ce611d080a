//! Flags the coordinates that a dense workspace holds, in the tiers that the runtime lists.
//!
//! Stores bound this loop. Where most terms go to a coordinate that has one already, it tests the flag
//! first and skips them. Elsewhere that branch would be mispredicted, so its test is made to pass.

use super::parameters::Parameters;
use crate::runtime::flags::{BLOCK_BITS, SET, Tiers};
use crate::runtime::scratch::Part;
use crate::runtime::signature::Parameter;
use crate::stream::emit::context::Context;
use llvm_codegen::{Kind, Value, Variable};
use std::mem::offset_of;

/// A mispredicted branch takes about as long as this many stores.
const STORES_PER_MISS: i64 = 8;
/// The balance is mostly that of the last 2⁴ fillings.
const MEMORY_BITS: i64 = 4;

/// For one filling of a workspace.
pub(super) struct Flags {
    tiers: Value,
    list: Value,
    /// The flags of the first two tiers.
    nearest: [Value; 2],
    count: Value,
    /// `SET` if a set flag is to be left alone, and else 0.
    tested: Value,
    terms: Variable,
}

impl Flags {
    pub(super) fn new(f: &Context, parameters: &Parameters, scratch: usize) -> Self {
        let address = |part| parameters.address(Parameter::Scratch(scratch, part));
        let tiers = address(Part::Tiers);
        let pays = f.less(f.int(0), f.load(Kind::I64, balance(f, tiers)));
        Self {
            tiers,
            list: parameters.address(Parameter::ListFlags),
            nearest: [address(Part::Flags), flags_of(f, tiers, f.int(1))],
            count: f.load_constant(Kind::I64, f.offset(tiers, offset_of!(Tiers, count) as i64, 1)),
            tested: f.select(pays, f.constant(Kind::U8, SET.into()), f.constant(Kind::U8, 0)),
            terms: f.variable(f.int(0)),
        }
    }

    pub(super) fn set(&self, f: &Context, coordinate: Value) {
        let set = |flags, tier| {
            let place = f.shift_right(coordinate, f.mul(tier, BLOCK_BITS as i64));
            f.store(f.offset(flags, place, 1), f.constant(Kind::U8, SET.into()));
        };
        let set_far = |tier| set(flags_of(f, self.tiers, tier), tier);
        let has = |tier| f.less(f.int(tier), self.count);
        f.set(self.terms, f.add(f.get(self.terms), 1));
        let flag = f.load(Kind::U8, f.offset(self.nearest[0], coordinate, 1));
        f.if_then(f.equal(f.and(flag, self.tested), 0), || {
            set(self.nearest[0], f.int(0));
            f.if_then(has(1), || {
                set(self.nearest[1], f.int(1));
                // A loop over all the rest would take registers from the loops around it.
                f.if_then(has(2), || {
                    set_far(f.int(2));
                    f.if_rarely(has(3), || f.for_range(f.int(3), self.count, set_far));
                });
            });
        });
    }

    pub(super) fn has_terms(&self, f: &Context) -> Value {
        f.less(f.int(0), f.get(self.terms))
    }

    /// Lists the flagged coordinates, clears the flags, and gives their number.
    pub(super) fn list(&self, f: &Context) -> Value {
        let distinct = f.call(self.list, &[self.tiers], Kind::I64);
        let saved = f.sub(f.mul(f.get(self.terms), self.count), f.mul(distinct, STORES_PER_MISS));
        let before = f.load(Kind::I64, balance(f, self.tiers));
        let faded = f.sub(before, f.shift_right(before, MEMORY_BITS));
        f.store(balance(f, self.tiers), f.add(faded, saved));
        distinct
    }
}

fn flags_of(f: &Context, tiers: Value, tier: Value) -> Value {
    let offset = f.add(f.mul(tier, 8), offset_of!(Tiers, flags) as i64);
    f.load_constant(Kind::Pointer, f.offset(tiers, offset, 1))
}

fn balance(f: &Context, tiers: Value) -> Value {
    f.offset(tiers, offset_of!(Tiers, balance) as i64, 1)
}
