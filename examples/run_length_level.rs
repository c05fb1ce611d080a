//! A run-length level format: consecutive coordinates share one position, and so one value.
//!
//! `cargo run --example run_length_level`

use einstream::codegen::{Function, Kind, Value};
use einstream::tensor::{Fibre, Level, LevelFormat, check_level};
use einstream::{Tensor, einsum};

/// Parent `p` has the runs `offsets[p]..offsets[p + 1]`. Run `r` has position `r`, and the
/// coordinates `starts[r]..ends[r]`.
pub(crate) struct Runs {
    pub(crate) offsets: Vec<usize>,
    pub(crate) starts: Vec<usize>,
    pub(crate) ends: Vec<usize>,
}

const OFFSETS: usize = 0;
const STARTS: usize = 1;
const ENDS: usize = 2;

fn load(f: &Function, fibre: &Fibre, array: usize, n: Value) -> Value {
    f.load_constant(Kind::I64, f.offset(fibre.address(array), n, size_of::<usize>()))
}

// SAFETY: `positions` checks that the offsets are within the arrays, and that each fibre's runs
// ascend within the extent and are not empty. The code reads only runs before the fibre's end.
unsafe impl LevelFormat for Runs {
    fn words(&self) -> impl AsRef<[usize]> {
        [&self.offsets, &self.starts, &self.ends].map(|array| array.as_ptr() as usize)
    }

    fn positions(&self, parents: usize, extent: usize) -> Result<usize, String> {
        let Self { offsets, starts, ends } = self;
        let count = starts.len();
        let ascend = |fibre: &[usize]| {
            let limit = |run: usize| if run + 1 < fibre[1] { starts[run + 1] } else { extent };
            (fibre[0]..fibre[1]).all(|run| starts[run] < ends[run] && ends[run] <= limit(run))
        };
        let fit = offsets.len() == parents + 1 && offsets[parents] == count && ends.len() == count;
        let valid = fit && offsets.is_sorted() && offsets.windows(2).all(ascend);
        valid.then_some(count).ok_or_else(|| "the runs are out of order or do not fit".into())
    }

    fn entries(&self, parent: usize, _extent: usize) -> Vec<(usize, usize)> {
        let entries = |run: usize| (self.starts[run]..self.ends[run]).map(move |at| (at, run));
        (self.offsets[parent]..self.offsets[parent + 1]).flat_map(entries).collect()
    }

    /// The state is a run, the end of the fibre's runs, and the last target.
    fn init(f: &Function, fibre: &Fibre) -> Vec<Value> {
        let [run, end] = [0, 1].map(|n| load(f, fibre, OFFSETS, f.add(fibre.parent(), n)));
        vec![run, end, f.int(0)]
    }

    fn valid(f: &Function, _: &Fibre, state: &[Value]) -> Value {
        f.less(state[0], state[1])
    }

    fn index(f: &Function, fibre: &Fibre, state: &[Value]) -> Value {
        f.max(load(f, fibre, STARTS, state[0]), state[2])
    }

    fn position(_: &Function, _: &Fibre, state: &[Value]) -> Value {
        state[0]
    }

    fn seek(f: &Function, fibre: &Fibre, state: &[Value], target: Value) -> Vec<Value> {
        let (run, end) = (f.variable(state[0]), state[1]);
        let is_behind = || vec![f.at_most(load(f, fibre, ENDS, f.get(run)), target)];
        f.while_loop(
            || f.if_or_zero(f.less(f.get(run), end), is_behind)[0],
            || f.set(run, f.add(f.get(run), 1)),
        );
        vec![f.get(run), end, target]
    }
}

/// Sums the rows of an image that has three runs.
pub(crate) fn main() -> einstream::Result<()> {
    let runs = Runs { offsets: vec![0, 2, 2, 3], starts: vec![0, 60, 10], ends: vec![40, 100, 15] };
    check_level(&runs, 3, 100)?;
    let levels = [Level::dense(0, 3), Level::custom(1, 100, runs)];
    let image = Tensor::from_levels(levels, vec![1, 2, 7])?;

    let sums: Vec<i32> = einsum("ij->i", &[&image])?;
    println!("{} pixels in {} values; row sums {sums:?}", image.nnz(), image.values().len());
    assert_eq!(sums, [120, 0, 35]);
    Ok(())
}
