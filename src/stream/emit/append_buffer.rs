//! Entries that are written one after another, as an array of coordinates and one of values.
//!
//! An entry is stored whether or not it is present, and the length moves past it only if it is, so
//! there is no branch to mispredict. The arrays need room for a whole strip past their end.

use crate::stream::emit::address::Address;
use crate::stream::emit::array::{READ_AHEAD, index_kind};
use crate::stream::emit::compress::compress;
use crate::stream::emit::context::Context;
use crate::stream::emit::element::Entry;
use crate::stream::emit::lanes::{At, Strip};
use crate::tensor::view::Width;
use llvm_codegen::{Kind, Value, Variable};

#[derive(Clone, Copy)]
pub(crate) struct AppendBuffer {
    pub(crate) coordinates: Value,
    pub(crate) width: Width,
    pub(crate) values: Value,
    pub(crate) length: Variable,
}

impl AppendBuffer {
    /// Appends one entry, or a strip of them.
    pub(crate) fn push(self, f: &Context, at: &At, entry: &Entry) {
        let value = entry.value(f);
        let store = |f: &Context, at: &At, position: fn(Value) -> At, value: &[Value]| {
            self.store_coordinates(f, at);
            let values = Address::new(f.algebra.layout, self.values, Vec::new());
            values.nth(f, &position(f.get(self.length))).store(f, value);
        };
        match f.strip() {
            None => {
                store(f, at, At::One, &value);
                self.lengthen(f, entry.present);
            }
            Some(strip) if entry.present.ty().is_scalar() => {
                store(&f.in_strip(Strip::new(f, strip.shape, strip.count, 0)), at, At::Run, &value);
                self.lengthen(f, f.select(entry.present, strip.count, 0));
            }
            Some(strip)
                if f.machine.has_permutes && value.len() == 1 && strip.shape.lanes() >= 4 =>
            {
                let parts = [at.value(f, index_kind(self.width)), value[0]];
                compress(f, strip, entry.present, parts, |f, [coordinates, values], count| {
                    store(f, &At::Each(coordinates, None), At::Run, &[values]);
                    self.lengthen(f, count);
                });
            }
            Some(strip) => (0..strip.shape.width()).for_each(|n| {
                let lane: Vec<_> = value.iter().map(|&field| f.lane(field, n)).collect();
                store(f, &At::One(at.lane(f, n)), At::One, &lane);
                self.lengthen(f, f.and(f.lane(entry.present, n), strip.is_live(f, n)));
            }),
        }
    }

    /// Stores one coordinate, or a strip of them, at the end.
    pub(crate) fn store_coordinates(self, f: &Context, at: &At) {
        let address = f.offset(self.coordinates, f.get(self.length), self.width.bytes());
        let coordinates = at.value(f, index_kind(self.width));
        match f.strip().filter(|_| !coordinates.ty().is_scalar()) {
            Some(strip) => strip.store(f, address, coordinates),
            None => f.store(address, coordinates),
        }
    }

    pub(crate) fn lengthen(self, f: &Context, count: Value) {
        f.set(self.length, f.add(f.get(self.length), f.cast(count, Kind::I64)));
    }

    /// Asks for the lines that will soon be written, as a store that misses holds up all later ones.
    pub(crate) fn write_ahead(self, f: &Context) {
        let ahead = f.add(f.get(self.length), READ_AHEAD);
        f.prefetch(f.offset(self.coordinates, ahead, self.width.bytes()));
        f.prefetch(f.offset(self.values, ahead, f.algebra.layout.size()));
    }
}
