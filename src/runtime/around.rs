//! Runs a dense kernel at each point of some loops around it, which only move its tensors' addresses.

use super::call::{Call, run_dense};
use super::cancellation::check_cancelled;
use super::cells::Cells;
use super::partials::write_dense;
use super::resources::Workspaces;
use super::signature::Parameter;
use super::threads::{Order, share, threads_for_work};
use crate::plan::window::TARGET;
use crate::tensor::view::View;
use crate::{Error, Result};
use smallvec::SmallVec;

/// A call with more work than this is shared between threads by itself.
const LONG_CALL: f64 = 2e6;
/// Shorter calls go to a thread in runs of about this much work.
const RUN: f64 = 1e5;

/// Bytes in each input, and then in the target.
pub(crate) type Offsets = [isize; 3];

/// A loop's extent, which is not 0, and its steps.
pub(crate) type Around = (usize, Offsets);

/// The kernel must write every one of its cells, and no two points may share any.
pub(crate) fn write_each(
    call: &Call,
    workspaces: &mut Workspaces,
    cells: &Cells,
    loops: &[Around],
) -> Result<()> {
    let count: usize = loops.iter().map(|own| own.0).product();
    if count == 1 {
        return write_dense(call, workspaces, cells);
    }
    if call.launch.work > LONG_CALL {
        return (0..count).try_for_each(|n| {
            moved(call, cells, Point::new(loops, n).offsets, |call, cells| {
                write_dense(call, workspaces, cells)
            })
        });
    }
    let work = call.launch.work * count as f64;
    let threads = threads_for_work(call, work);
    let length = count.div_ceil(((work / RUN) as usize).max(threads));
    share(call, workspaces, (threads, Order::Apart), count.div_ceil(length), |workspaces, run| {
        let mut point = Point::new(loops, run * length);
        moved(call, cells, point.offsets, |call, cells| {
            run_dense(call, workspaces, &call.whole(), cells)
        })?;
        repeat(call, &mut workspaces.words, &mut point, length.min(count - run * length) - 1)
    })
}

fn moved(
    call: &Call,
    cells: &Cells,
    offsets: Offsets,
    run: impl FnOnce(&Call, &Cells) -> Result<()>,
) -> Result<()> {
    let mut views: SmallVec<[View; 2]> = call.inputs.iter().map(|&own| own.clone()).collect();
    views
        .iter_mut()
        .zip(offsets)
        .for_each(|(view, by)| view.values = view.values.wrapping_offset(by));
    let inputs: SmallVec<[_; 2]> = views.iter().map(View::shortened).collect();
    let cells =
        Cells { values: cells.values.wrapping_offset(offsets[TARGET]), axes: cells.axes.clone() };
    run(&Call { inputs: &inputs, ..*call }, &cells)
}

/// Calls the kernel at the next `count` points, given the arguments that it had at this one.
fn repeat(call: &Call, words: &mut [usize], point: &mut Point, count: usize) -> Result<()> {
    let tensor = |parameter: &Parameter| match parameter {
        Parameter::Values(input) => Some(input.0),
        Parameter::Output => Some(TARGET),
        _ => None,
    };
    let parameters = call.code.signature().parameters.iter().enumerate();
    let addresses: SmallVec<[_; 3]> = parameters
        .filter_map(|(n, own)| {
            tensor(own).map(|own| (n, own, words[n].wrapping_sub(point.offsets[own] as usize)))
        })
        .collect();
    for _ in 0..count {
        point.advance();
        for &(n, tensor, start) in &addresses {
            words[n] = start.wrapping_add_signed(point.offsets[tensor]);
        }
        // SAFETY: these are the arguments of a valid call, moved to another point inside the same tensors.
        if !unsafe { call.code.run(words) } {
            return Err(Error::OutOfMemory { bytes: 0 });
        }
    }
    check_cancelled(call.cancellation)
}

struct Point<'a> {
    loops: &'a [Around],
    coordinates: SmallVec<[usize; 16]>,
    offsets: Offsets,
}

/// The offsets of the n-th point, counting with the last loop fastest.
pub(crate) fn offsets_at(loops: &[Around], n: usize) -> Offsets {
    Point::new(loops, n).offsets
}

impl<'a> Point<'a> {
    fn new(loops: &'a [Around], mut n: usize) -> Self {
        let mut point =
            Self { loops, coordinates: smallvec::smallvec![0; loops.len()], offsets: [0; 3] };
        for (depth, &(extent, steps)) in loops.iter().enumerate().rev() {
            (point.coordinates[depth], n) = (n % extent, n / extent);
            shift(&mut point.offsets, steps, point.coordinates[depth] as isize);
        }
        point
    }

    #[inline]
    fn advance(&mut self) {
        for (coordinate, &(extent, steps)) in self.coordinates.iter_mut().zip(self.loops).rev() {
            *coordinate += 1;
            if *coordinate < extent {
                return shift(&mut self.offsets, steps, 1);
            }
            *coordinate = 0;
            shift(&mut self.offsets, steps, 1 - extent as isize);
        }
    }
}

#[inline]
fn shift(offsets: &mut Offsets, steps: Offsets, by: isize) {
    for (offset, step) in offsets.iter_mut().zip(steps) {
        *offset = offset.wrapping_add(step.wrapping_mul(by));
    }
}
