//! The serialised form of a tensor, which is read back through the checks of `Tensor::from_levels`.
//!
//! People store this form, so a version never changes, not even in the order of its fields and
//! variants, which binary formats rely on. A new form is a new variant at the end of `Versions`.

mod element;
mod list;

use super::Tensor;
use super::buffer::Buffer;
use super::level::{BorrowedArrays, BorrowedLevel, IndexSlice, Level};
use super::storage::Arrays;
use super::view::Width;
use crate::semiring::Element;
use crate::{Result, limits};
use element::{Name, Value};
use list::{List, Listed};
use serde::{Deserialize, Deserializer, Serialize, Serializer, de, ser};
use std::marker::PhantomData;

#[derive(Serialize, Deserialize)]
#[serde(rename = "Tensor", rename_all = "lowercase", deny_unknown_fields)]
enum Versions<N, L, V> {
    V1 { element: N, levels: L, values: V },
}

#[derive(Serialize, Deserialize)]
#[serde(rename = "Level", rename_all = "lowercase", deny_unknown_fields)]
enum LevelV1<A> {
    Dense { mode: usize, extent: usize },
    Compressed { mode: usize, extent: usize, offsets: A, coordinates: A },
    Coordinate { mode: usize, extent: usize, coordinates: A },
}

fn list(indices: IndexSlice<'_>) -> impl Serialize {
    Listed((0..indices.len()).map(move |n| indices.get(n) as u64))
}

/// `None` for a custom level.
fn written(level: BorrowedLevel<'_>) -> Option<LevelV1<impl Serialize>> {
    let BorrowedLevel { mode, extent, arrays } = level;

    Some(match arrays {
        BorrowedArrays::Dense => LevelV1::Dense { mode, extent },
        BorrowedArrays::Compressed { offsets, coordinates } => LevelV1::Compressed {
            mode,
            extent,
            offsets: list(offsets),
            coordinates: list(coordinates),
        },
        BorrowedArrays::Coordinate { coordinates } => {
            LevelV1::Coordinate { mode, extent, coordinates: list(coordinates) }
        }
        BorrowedArrays::Custom(_) => return None,
    })
}

fn read(level: LevelV1<List<u64>>) -> Result<Level> {
    let mut level = match level {
        LevelV1::Dense { mode, extent } => Level::dense(mode, extent),
        LevelV1::Compressed { mode, extent, offsets, coordinates } => {
            Level::compressed(mode, extent, offsets.0, coordinates.0)
        }
        LevelV1::Coordinate { mode, extent, coordinates } => {
            Level::coordinate(mode, extent, coordinates.0)
        }
    };
    let extent = level.stored.extent;
    if let Arrays::Compressed { offsets, .. } = &mut level.stored.arrays {
        narrow(offsets, 0)?;
    }
    if let Some(coordinates) = level.stored.arrays.coordinates_mut() {
        narrow(coordinates, extent)?;
    }
    Ok(level)
}

/// Gives 64-bit indices the width that `Tensor::from_coordinates` would, if that loses nothing.
fn narrow(indices: &mut Buffer, extent: usize) -> Result<()> {
    // SAFETY: the buffer was made from a `Vec<u64>`.
    let largest = unsafe { indices.as_slice::<u64>() }.iter().max().map_or(0, |&n| n as usize);
    let wide = std::mem::replace(indices, indices.empty_like());
    *indices = wide.into_width(Width::holding(largest.max(extent)))?;
    Ok(())
}

/// A tensor with a custom level is written as if that were compressed.
impl<T: Element> Serialize for Tensor<T> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let Some(levels) = self.levels().into_iter().map(written).collect::<Option<Vec<_>>>()
        else {
            return self
                .to_format(&self.format())
                .map_err(ser::Error::custom)?
                .serialize(serializer);
        };
        let values = Listed(self.values().iter().copied().map(Value));
        Versions::V1 { element: Name::<T>(PhantomData), levels, values }.serialize(serializer)
    }
}

impl<'de, T: Element> Deserialize<'de> for Tensor<T> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let Versions::<Name<T>, _, _>::V1 { levels: List(levels), values: List(values), .. } =
            Versions::deserialize(deserializer)?;
        let build = || {
            limits::check_order(levels.len())?;
            let levels = levels.into_iter().map(read).collect::<Result<Vec<_>>>()?;
            Self::from_levels(levels, Value::unwrap_all(values))
        };
        build().map_err(de::Error::custom)
    }
}
