//! The kernel that one rank runs on its blocks of distributed tensors.

use super::cache::Prepared;
use super::frame::Frame;
use super::{Engine, Shared, stages};
use crate::expr::checked::Checked;
use crate::plan::cost::key::{OutputKey, ResultKey};
use crate::runtime::cells::Cells;
use crate::runtime::resources::Resources;
use crate::semiring::element::Layout;
use crate::tensor::storage::Storage;
use crate::tensor::view::View;
use crate::{Output, Result, Tensor};
use std::sync::Arc;

pub(crate) struct BlockKernel {
    engine: Engine,
    layout: &'static Layout,
    prepared: Option<Arc<Prepared>>,
    frame: Box<Frame>,
    /// It states the result's format.
    pub(crate) checked: Checked,
}

impl Engine {
    pub(crate) fn resources(&self) -> &Resources {
        &self.0.resources
    }
}

impl BlockKernel {
    pub(crate) fn new(engine: &Engine, checked: Checked, layout: &'static Layout) -> Self {
        let frame = Box::new(Frame { cancellation: engine.1.clone(), ..Frame::default() });
        Self { engine: engine.clone(), layout, prepared: None, frame, checked }
    }

    pub(crate) fn make(&mut self, operands: &[View]) -> Result<Storage> {
        let shape = &self.checked.shape;
        // A tensor asks the same of any element type.
        let request = Tensor::<bool>::request(shape.output.len(), shape.format.as_ref())?;
        self.with_plan(OutputKey::New(request), operands, |frame, engine, prepared| {
            stages::make(frame, engine, prepared, operands)
        })
    }

    /// # Safety
    /// The cells, whose axes are by mode, have the result's type and extents, and nothing else uses them.
    pub(crate) unsafe fn write(&mut self, operands: &[View], cells: &Cells) -> Result<()> {
        let contiguous = cells.axes.iter().rposition(|axis| axis.1 == 1);
        let output = OutputKey::Existing { contiguous, accumulates: false };
        self.with_plan(output, operands, |frame, engine, prepared| {
            stages::run(frame, engine, prepared, operands, Some(cells))
        })
    }

    fn with_plan<T>(
        &mut self,
        output: OutputKey,
        operands: &[View],
        run: impl FnOnce(&mut Frame, &Shared, &Prepared) -> Result<T>,
    ) -> Result<T> {
        let Self { engine, layout, prepared, frame, checked } = self;
        frame.describe(checked, ResultKey { layout, output }, operands)?;
        frame.key.note_shared_patterns(operands);
        let prepared = match prepared {
            Some(kept) if kept.key == frame.key => kept,
            stale => stale.insert(engine.0.prepare(checked, frame, operands)?),
        };
        let result = run(frame, &engine.0, prepared);
        frame.tensors.clear();
        result
    }
}
