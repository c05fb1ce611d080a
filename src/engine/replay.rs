//! A kept kernel that is given the very same memory as last time calls its code again with the same
//! arguments. For a tiny job, checking and binding them anew would take longer than the job.

use super::cache::Prepared;
use super::cells::Cells;
use crate::tensor::view::View;
use crate::{Operand, Result};
use std::sync::Arc;

/// Beyond this much estimated work, the saving is lost in the job.
const SMALL_WORK: f64 = 50_000.0;

#[derive(Default)]
pub(super) struct Replay {
    /// The fingerprints of the operands and the output: of this call, and of the recorded one.
    current: Vec<usize>,
    recorded: Vec<usize>,
    arguments: Vec<usize>,
    /// The plan, and the cells if they must first be filled with zero.
    call: Option<(Arc<Prepared>, Option<Cells>)>,
}

impl Replay {
    /// Repeats the recorded call if this one is the same, and says whether it did.
    #[inline]
    pub(super) fn try_again(
        &mut self,
        operands: &[&dyn Operand],
        output: &View,
        accumulates: bool,
    ) -> Result<bool> {
        self.current.clear();
        self.current.push(accumulates.into());
        output.fingerprint(&mut self.current);
        operands.iter().try_for_each(|operand| operand.fingerprint(&mut self.current))?;
        let call = self.call.as_ref().filter(|_| self.current == self.recorded);
        let Some((compiled, prepared, cells)) =
            call.and_then(|(p, cells)| Some((p.only_kernel()?.1, p, cells)))
        else {
            return Ok(false);
        };
        cells.iter().for_each(|cells| cells.fill(prepared.zero.as_slice()));
        // SAFETY: the arguments were made from views equal to these, which are live and valid now.
        // A kernel without workspaces takes no other addresses but those of the plan's zero and of the
        // spare element in the kernel's boxed frame.
        Ok(unsafe { compiled.code.call(self.arguments.as_mut_ptr().cast()) })
    }

    /// Remembers the call that `try_again` has just declined, and that then ran with these arguments.
    pub(super) fn record(
        &mut self,
        prepared: &Arc<Prepared>,
        arguments: &[usize],
        cells: &Cells,
        grain: f64,
    ) {
        self.call = None;
        let Some((launch, compiled)) = prepared.only_kernel() else { return };
        let signature = &compiled.signature;
        let has_workspaces = !(signature.scratch.is_empty() && signature.tables.is_empty());
        if has_workspaces
            || launch.work > SMALL_WORK.min(grain)
            || self.current.contains(&View::OPAQUE)
        {
            return;
        }
        let fills = signature.skips != 0 && !launch.step.output.accumulates;
        self.call = Some((prepared.clone(), fills.then(|| cells.clone())));
        self.recorded.clone_from(&self.current);
        arguments.clone_into(&mut self.arguments);
    }
}

#[cfg(test)]
mod tests {
    use crate::Engine;
    use sprs::CsMat;

    #[test]
    fn a_repeated_call_sees_new_contents_and_any_other_is_checked_again() {
        let mut a = CsMat::new_csc((3, 2), vec![0, 1, 2], vec![0, 2], vec![2.0, 3.0]);
        let (mut x, mut y) = (vec![1.0, 1.0], vec![f64::NAN; 3]);
        let product = "y(i) = A(i,j) * x(j)".parse().unwrap();
        let kernel = Engine::new().unwrap().compile::<Vec<f64>>(&product, &[("A", &a), ("x", &x)]);
        let mut kernel = kernel.unwrap();
        for n in [1.0, 2.0, 3.0] {
            (x[0], a.data_mut()[1]) = (n, n);
            kernel.run_into(&[&a, &x], &mut y).unwrap();
            assert_eq!(y, [2.0 * n, 0.0, n]);
        }
        for n in [2.0, 3.0] {
            kernel.accumulate_into(&[&a, &x], &mut y).unwrap();
            assert_eq!(y, [6.0 * n, 0.0, 3.0 * n]);
        }
        assert!(kernel.accumulate_into(&[&a, &&x[..1]], &mut y).is_err());
        assert!(kernel.accumulate_into(&[&a, &x], &mut y[..2]).is_err());
        assert!(kernel.accumulate_into(&[&a], &mut y).is_err());
    }
}
