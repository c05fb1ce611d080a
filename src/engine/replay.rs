//! A kept kernel whose operands differ from the last ones only in their addresses calls its code again
//! with those changed. For a tiny job, checking and binding them anew would take longer than the job.

use super::cache::Prepared;
use crate::runtime::cells::Cells;
use crate::runtime::code::Code;
use crate::runtime::partials::runs_whole;
use crate::runtime::resources::Resources;
use crate::runtime::signature::Parameter;
use crate::tensor::fingerprint::Fingerprint;
use crate::tensor::storage::Storage;
use crate::tensor::view::View;
use crate::{Operand, Output, Result};
use std::sync::Arc;

/// Starts a fingerprint in place of whether the call accumulates.
const NEW_RESULT: usize = 2;

#[derive(Default)]
pub(super) struct Replay {
    /// The fingerprint of this call's output and then its operands.
    current: Fingerprint,
    /// Where each operand's addresses start in `current`.
    starts: Vec<usize>,
    arguments: Vec<usize>,
    /// Each argument that is an address, and its place in the fingerprint.
    relocations: Vec<(usize, usize)>,
    /// The places of the operands that the kernel takes to have been checked.
    checks: Vec<usize>,
    call: Option<Recorded>,
}

struct Recorded {
    prepared: Arc<Prepared>,
    cells: Cells,
    /// Whether the cells must first be filled with zero.
    fills: bool,
    /// If the call made a new result, an unfilled one of the same shape.
    blank: Option<Storage>,
}

impl Replay {
    /// Repeats the recorded call if this one is like it, and says whether it did.
    #[inline]
    pub(super) fn write_again(
        &mut self,
        operands: &[&dyn Operand],
        output: &View,
        accumulates: bool,
    ) -> Result<bool> {
        self.current.clear();
        self.current.layout.extend([accumulates.into()]);
        self.current.push(output);
        Ok(self.is_alike(operands)? && self.call_into(output.values.cast_mut()))
    }

    /// As `write_again`, for a new dense result.
    #[inline]
    pub(super) fn make_again<R: Output>(&mut self, operands: &[&dyn Operand]) -> Result<Option<R>> {
        self.current.clear();
        self.current.layout.extend([NEW_RESULT]);
        self.current.addresses.push(0);
        let is_alike = self.is_alike(operands)?;
        let Some(Recorded { blank: Some(blank), cells, .. }) =
            self.call.as_ref().filter(|_| is_alike)
        else {
            return Ok(None);
        };
        let count = cells.count();
        let mut values = blank.values.with_room(count)?;
        if !self.call_into(values.as_mut_ptr()) {
            return Ok(None);
        }
        // SAFETY: the kernel has written that many.
        unsafe { values.set_len(count) };
        let blank = self.call.as_ref().and_then(|call| call.blank.as_ref());
        blank.map(|blank| R::from_values(blank, values)).transpose()
    }

    /// Completes the fingerprint, and compares it with the recorded one.
    #[inline(always)]
    fn is_alike(&mut self, operands: &[&dyn Operand]) -> Result<bool> {
        self.starts.clear();
        for operand in operands {
            self.starts.push(self.current.addresses.len());
            operand.fingerprint(&mut self.current)?;
        }
        if self.current.is_opaque || !self.current.layout.are_as_kept() {
            return Ok(false);
        }
        self.checks.iter().try_for_each(|&place| operands[place].view().map(drop))?;
        Ok(true)
    }

    /// Runs the recorded call into `values`. The fingerprints must be alike, and `values` must have the recorded cells.
    #[inline(always)]
    fn call_into(&mut self, values: *mut u8) -> bool {
        let Some(Recorded { prepared, cells, fills, .. }) = &mut self.call else { return false };
        let Some((_, compiled)) = prepared.only_kernel() else { return false };
        (cells.values, self.current.addresses[0]) = (values, values as usize);
        for &(argument, place) in &self.relocations {
            self.arguments[argument] = self.current.addresses[place];
        }
        if *fills {
            cells.fill(prepared.plan.stages[0].zero.as_slice());
        }
        // SAFETY: the arguments were made from views like these, and now have their addresses. A kernel
        // without workspaces takes no others but those of the plan's zero and of the spare element in
        // the kernel's boxed frame.
        unsafe { compiled.run(&mut self.arguments) }
    }

    /// Remembers the call that was just declined, and that then ran with these arguments into these
    /// cells, perhaps of a new result. `places` has each operand's place in that call.
    pub(super) fn record(
        &mut self,
        prepared: &Arc<Prepared>,
        (arguments, places): (&[usize], &[usize]),
        (cells, result): (Cells, Option<&Storage>),
        resources: &Resources,
    ) {
        self.call = None;
        let Some((launch, compiled)) = prepared.only_kernel() else { return };
        let signature = compiled.signature();
        if signature.has_workspaces()
            || !runs_whole(resources, launch, &cells)
            || self.current.is_opaque
        {
            return;
        }
        let start = |input| self.starts[places[prepared.plan.stages[0].inputs[input].0]];
        let place = |parameter: Parameter| match parameter {
            Parameter::Output => Some(0),
            Parameter::Values(input) => Some(start(input)),
            Parameter::Offsets(input, depth) => Some(start(input) + 2 * depth + 1),
            Parameter::Coordinates(input, depth) => Some(start(input) + 2 * depth + 2),
            _ => None,
        };
        let parameters = signature.parameters.iter().enumerate();
        self.relocations.clear();
        self.relocations
            .extend(parameters.filter_map(|(n, &parameter)| Some((n, place(parameter)?))));
        let fills = !signature.skips.is_empty() && !launch.nest.store.accumulates;
        let blank = result.map(Storage::empty_like);
        self.call = Some(Recorded { prepared: prepared.clone(), cells, fills, blank });
        self.checks.clear();
        self.checks.extend(prepared.plan.checks.iter().map(|operand| places[operand.0]));
        self.current.layout.keep();
        arguments.clone_into(&mut self.arguments);
    }
}

#[cfg(test)]
mod tests {
    use crate::Engine;
    use sprs::CsMat;

    #[test]
    fn a_repeated_call_sees_new_contents_and_an_unlike_one_is_checked_again() {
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

    #[test]
    fn a_call_like_the_last_reads_and_writes_its_own_memory() {
        let a = CsMat::new_csc((2, 2), vec![0, 1, 2], vec![1, 0], vec![2.0, 3.0]);
        let b = CsMat::new_csc((2, 2), vec![0, 2, 2], vec![0, 1], vec![5.0, 7.0]);
        let (u, v, mut y, mut z) = ([1.0, 10.0], [100.0, 1000.0], [f64::NAN; 2], [f64::NAN; 2]);
        let scaled = "y(i) = A(i,j) * x(j) * s(i)".parse().unwrap();
        let kernel =
            Engine::new().unwrap().compile::<Vec<f64>>(&scaled, &[("s", &u), ("A", &a), ("x", &u)]);
        let mut kernel = kernel.unwrap();
        kernel.run_into(&[&u, &a, &u], &mut y).unwrap();
        kernel.run_into(&[&u, &b, &v], &mut z).unwrap();
        assert_eq!((y, z), ([30.0, 20.0], [500.0, 7000.0]));
        for _ in 0..2 {
            assert_eq!(kernel.run(&[&u, &a, &u]).unwrap(), y);
            assert_eq!(kernel.run(&[&u, &b, &v]).unwrap(), z);
        }
        assert!(kernel.run(&[&u, &b, &&v[..1]]).is_err());
        kernel.accumulate_into(&[&u, &a, &u], &mut y).unwrap();
        assert_eq!(y, [60.0, 40.0]);
    }
}
