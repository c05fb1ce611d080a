//! A level format for banded matrices. It stores no coordinates, and finds any entry at once.
//!
//! `cargo run --example banded_level`

use einstream::codegen::{Function, Value};
use einstream::tensor::{Fibre, Level, LevelFormat, check_level};
use einstream::{Tensor, einsum};

/// Under parent `i`, the coordinates from `i - below` to `i + above` that are within the extent.
/// Each parent has a position for all of them, within the extent or not.
pub(crate) struct Band {
    pub(crate) below: u32,
    pub(crate) above: u32,
}

impl Band {
    fn width(&self) -> usize {
        self.below as usize + 1 + self.above as usize
    }
}

/// The coordinate at the fibre's first position, which may be negative.
fn first(f: &Function, fibre: &Fibre) -> Value {
    f.sub(fibre.parent(), fibre.word(0))
}

// SAFETY: the code reads no memory. The state is a coordinate, which rises from the start of the
// band to its end or the extent, and so has one of its parent's `width` positions.
unsafe impl LevelFormat for Band {
    fn words(&self) -> impl AsRef<[usize]> {
        [self.below as usize, self.width()]
    }

    fn positions(&self, parents: usize, _extent: usize) -> Result<usize, String> {
        let count = parents.checked_mul(self.width()).filter(|&count| count < 1 << 62);
        count.ok_or_else(|| "the band is too large".into())
    }

    fn entries(&self, parent: usize, extent: usize) -> Vec<(usize, usize)> {
        let coordinate = |n: usize| (parent + n).checked_sub(self.below as usize);
        let entry = |n| Some((coordinate(n).filter(|&c| c < extent)?, parent * self.width() + n));
        (0..self.width()).filter_map(entry).collect()
    }

    fn init(f: &Function, fibre: &Fibre) -> Vec<Value> {
        vec![f.max(first(f, fibre), 0)]
    }

    fn valid(f: &Function, fibre: &Fibre, state: &[Value]) -> Value {
        f.less(state[0], f.min(f.add(first(f, fibre), fibre.word(1)), fibre.extent()))
    }

    fn index(_: &Function, _: &Fibre, state: &[Value]) -> Value {
        state[0]
    }

    fn position(f: &Function, fibre: &Fibre, state: &[Value]) -> Value {
        f.add(f.mul(fibre.parent(), fibre.word(1)), f.sub(state[0], first(f, fibre)))
    }

    fn seek(_: &Function, _: &Fibre, _: &[Value], target: Value) -> Vec<Value> {
        vec![target]
    }

    fn locate(f: &Function, fibre: &Fibre, coordinate: Value) -> Option<(Value, Value)> {
        let state = [coordinate];
        let found = f.and(f.at_most(first(f, fibre), coordinate), Self::valid(f, fibre, &state));
        Some((found, Self::position(f, fibre, &state)))
    }
}

/// Multiplies a tridiagonal matrix by a vector.
pub(crate) fn main() -> einstream::Result<()> {
    let band = Band { below: 1, above: 1 };
    check_level(&band, 5, 5)?;
    let levels = [Level::dense(0, 5), Level::custom(1, 5, band)];
    let differences = Tensor::from_levels(levels, [1, -2, 1].repeat(5))?;

    let y: Vec<i32> = einsum("ij,j->i", &[&differences, &[1, 4, 9, 16, 25]])?;
    println!("second differences of the squares: {y:?}");
    assert_eq!(y, [2, 2, 2, 2, -34]);
    Ok(())
}
