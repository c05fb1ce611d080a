//! A distributed statement that is kept with its plan.

use super::operand::begin;
use super::step::Step;
use super::{Cluster, DistributedTensor, Operand};
use crate::{Element, Error, Result, Statement};
use smallvec::SmallVec;
use std::fmt;
use std::marker::PhantomData;

/// A statement that is kept with its code and its exchanges, from [`Cluster::compile`].
///
/// The plan serves while the sparse operands and the keys are the same tensors, and the dense ones have the same
/// shapes and distributions. A call with others plans again.
pub struct Kernel<T> {
    cluster: Cluster,
    statement: Statement,
    id: u64,
    /// By operand number: its place among the arguments.
    places: SmallVec<[usize; 8]>,
    step: Step,
    element: PhantomData<fn() -> T>,
}

impl<T: Element> Kernel<T> {
    /// It comes with its first result.
    pub(super) fn new(
        cluster: &Cluster,
        statement: &Statement,
        named: &[(&str, &dyn Operand)],
    ) -> Result<(Self, DistributedTensor<'static, T>)> {
        let places = statement.checked().and_then(|checked| checked.bind(named));
        let mut kernel = Self {
            cluster: cluster.clone(),
            statement: statement.clone(),
            id: u64::MAX,
            places: places.clone().unwrap_or_default(),
            step: Step::default(),
            element: PhantomData,
        };
        let result = kernel
            .call(places.map(|_| Vec::from_iter(named.iter().map(|own| own.1))).as_deref())?;
        Ok((Self { id: cluster.ranks.new_id(), ..kernel }, result))
    }

    /// Evaluates the statement. It takes the operands in the order in which they were named to `compile`.
    pub fn run(&mut self, operands: &[&dyn Operand]) -> Result<DistributedTensor<'static, T>> {
        let (wanted, given) = (self.places.len(), operands.len());
        if wanted == given {
            return self.call(Ok(operands));
        }
        self.call(Err(&Error::InvalidArgument(format!(
            "the kernel takes {wanted} operands, but was given {given}"
        ))))
    }

    fn call(
        &mut self,
        operands: Result<&[&dyn Operand], &Error>,
    ) -> Result<DistributedTensor<'static, T>> {
        let Self { cluster, statement, id, places, step, .. } = self;
        let ordered =
            operands.map(|all| places.iter().map(|&place| all[place])).map_err(Error::clone);
        let checked = statement.checked();
        let key = (checked.as_ref().ok().map(|own| (own.shape_hash, &own.extents)), T::LAYOUT, *id);
        // SAFETY: the blocks are used only during this call. A plan that is kept reads only those of a later one.
        let operands = unsafe { begin(cluster, ordered, (key, || statement.to_string()))? };
        let result = step.run(cluster, (checked?, T::LAYOUT), &operands, None)?;
        Ok(DistributedTensor::new(cluster, result))
    }
}

impl<T> fmt::Debug for Kernel<T> {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        out.debug_struct("Kernel").field("statement", &self.statement).finish_non_exhaustive()
    }
}
