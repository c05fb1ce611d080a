//! Runs a stage of a dense network, on views of its tensors through the stage's [`Window`].

use super::cache::Prepared;
use super::frame::Frame;
use crate::ir::ids::{InputId, LoopId, Slot};
use crate::plan::window::{Axis, TARGET, Window};
use crate::runtime::around::{Around, offsets_at, write_each};
use crate::runtime::call::Call;
use crate::runtime::cells::Cells;
use crate::runtime::resources::Resources;
use crate::tensor::convert::convert;
use crate::tensor::storage::Storage;
use crate::tensor::view::{LevelData, View};
use crate::{Error, Result};
use smallvec::SmallVec;

type Strides = SmallVec<[isize; 8]>;

fn extent(frame: &Frame, axis: &Axis) -> usize {
    axis.origins.iter().fold(1, |extent: usize, &own| extent.saturating_mul(frame.extents[own]))
}

/// How many times the sliced stages run.
pub(super) fn slices(frame: &Frame, window: &Window) -> usize {
    window.sliced.iter().fold(1, |count: usize, axis| count.saturating_mul(extent(frame, axis)))
}

/// Runs one slice of stage `n` into a storage that has its extents.
pub(super) fn run(
    (frame, resources): (&mut Frame, &Resources),
    (prepared, n): (&Prepared, usize),
    (window, slice): (&Window, usize),
    operands: &[View],
    storage: &mut Storage,
) -> Result<()> {
    let (stage, layout) = (&prepared.plan.stages[n], storage.layout);
    let kernel = prepared.kernel(n);
    let count = kernel.map_or(1, |(launch, _)| launch.nest.inputs.len());
    let (mut starts, mut strides) = ([std::ptr::null(); 2], <[Strides; 3]>::default());
    for side in 0..count {
        (starts[side], strides[side]) = located(frame, operands, stage.inputs[InputId(side)])?;
    }
    let whole = Cells::allocate(storage, resources.memory_limit)?;
    strides[TARGET] = whole.axes.iter().map(|axis| axis.1).collect();
    let stride = |axis: &Axis, tensor: usize| {
        let levels = strides[tensor].iter().enumerate();
        let levels = levels.filter(|(depth, _)| axis.levels[tensor] >> depth & 1 == 1);
        levels.fold(0, |sum: isize, (_, &own)| sum.wrapping_add(own))
    };
    let loops = |axes: &[Axis]| -> SmallVec<[Around; 8]> {
        let steps =
            |axis| [0, 1, TARGET].map(|own| stride(axis, own).wrapping_mul(layout.size() as isize));
        axes.iter().map(|axis| (extent(frame, axis), steps(axis))).collect()
    };
    let (offsets, around) = (offsets_at(&loops(&window.sliced), slice), loops(&window.around));
    let extents: SmallVec<[_; 4]> = window.axes.iter().map(|axis| extent(frame, axis)).collect();
    let view = |side: usize, axes: &mut dyn Iterator<Item = usize>| {
        let axes = axes.map(|own| (extents[own], stride(&window.axes[own], side)));
        // SAFETY: each axis, with those around it, runs over modes of the input or has no stride there.
        unsafe { View::strided(layout, starts[side].wrapping_offset(offsets[side]), axes) }
    };

    let Some((launch, code)) = kernel else {
        let source = view(0, &mut (0..extents.len()));
        return convert(&source, stage.zero.as_slice(), storage, resources.memory_limit);
    };
    if launch.nest.store.accumulates && slice == 0 {
        whole.fill(stage.zero.as_slice());
    }
    let mut loops = [&[][..]; 2];
    launch.nest.body.for_each_read(|read, indices| loops[read.tensor.0] = indices);
    let views: SmallVec<[_; 2]> =
        (0..count).map(|side| view(side, &mut loops[side].iter().map(|own| own.0))).collect();
    let axis = |&(LoopId(own), _): &(LoopId, _)| (extents[own], stride(&window.axes[own], TARGET));
    let axes = launch.nest.store.levels.iter().map(axis).collect();
    let cells = Cells { values: whole.values.wrapping_offset(offsets[TARGET]), axes };
    let inputs: SmallVec<[_; 2]> = views.iter().map(View::shortened).collect();
    let (cancellation, zero) = (frame.cancellation.as_ref(), &stage.zero);
    let call =
        Call { resources, cancellation, launch, code, inputs: &inputs, extents: &extents, zero };
    write_each(&call, &mut frame.workspaces, &cells, &around)
}

/// The address of a dense tensor, and the stride of each level.
fn located(frame: &Frame, operands: &[View], Slot(slot): Slot) -> Result<(*const u8, Strides)> {
    let Some(operand) = operands.get(slot) else {
        let storage = frame.tensors[slot - operands.len()].as_ref();
        let storage = storage.ok_or_else(|| Error::Codegen("a temporary is missing".into()))?;
        let cells =
            Cells::row_major(std::ptr::null_mut(), storage.levels.iter().map(|own| own.extent));
        return Ok((storage.values.as_ptr(), cells.axes.iter().map(|axis| axis.1).collect()));
    };
    let stride = |data| if let LevelData::Dense { stride } = data { stride } else { 0 };
    Ok((operand.values, operand.levels.iter().map(|level| stride(level.data)).collect()))
}
