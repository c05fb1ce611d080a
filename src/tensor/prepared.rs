//! A tensor that has been inspected, to be read by many calls.

use super::operand::Viewed;
use super::owned::Tensor;
use super::slices::Slices;
use super::view::View;
use crate::semiring::Element;
use crate::{Error, Result};
use std::fmt;

/// A [`Tensor`] with a second copy of its entries, arranged for sums along its last level, as in a product
/// of a CSR matrix and a vector.
///
/// It is an [`Operand`](crate::Operand) of any statement, and means what its tensor does. A kernel that
/// would not gain reads the tensor itself. A sum of floats may be grouped differently.
///
/// ```
/// use einstream::{Engine, Format, PreparedTensor, Tensor, sprs::CsMat};
///
/// let (engine, product) = (Engine::new()?, "y(i) = A(i,j) * x(j)".parse()?);
/// let mut a = PreparedTensor::new(Tensor::from_operand(&CsMat::<f64>::eye(5000), &Format::csr())?)?;
/// let x = vec![2.0; 5000];
/// assert_eq!(engine.eval::<Vec<f64>>(&product, &[("A", &a), ("x", &x)])?, x);
///
/// a.set_values(&x)?;
/// assert_eq!(engine.eval::<Vec<f64>>(&product, &[("A", &a), ("x", &x)])?, [4.0; 5000]);
/// # Ok::<(), einstream::Error>(())
/// ```
pub struct PreparedTensor<T> {
    tensor: Tensor<T>,
    /// They hold the tensor's entries.
    slices: Option<Slices>,
}

impl<T: Element> PreparedTensor<T> {
    /// Inspects a tensor of any format, and makes the copy if that is likely to pay. It fails only if memory runs out.
    pub fn new(tensor: Tensor<T>) -> Result<Self> {
        let mut slices = Slices::inspect(&tensor.storage.view())?;
        if let Some(slices) = &mut slices {
            // SAFETY: it is the tensor that was inspected.
            unsafe { slices.fill_values(&tensor.storage.view(), tensor.values())? };
        }
        Ok(Self { tensor, slices })
    }

    /// The tensor, with the latest values.
    pub fn tensor(&self) -> &Tensor<T> {
        &self.tensor
    }

    /// The tensor, without the copy.
    pub fn into_tensor(self) -> Tensor<T> {
        self.tensor
    }

    /// Replaces the tensor's [`values`](Tensor::values), without inspecting it again.
    ///
    /// It is an error unless there are as many as before. After any error, the values are as they were.
    pub fn set_values(&mut self, values: &[T]) -> Result<()> {
        let (wanted, given) = (self.tensor.values().len(), values.len());
        if wanted != given {
            return Err(Error::InvalidArgument(format!(
                "the prepared tensor has {wanted} values, but was given {given}"
            )));
        }
        // The tensor is first made its own, so that nothing can fail once the slices have changed.
        let storage = self.tensor.storage_mut()?;
        if let Some(slices) = &mut self.slices {
            // SAFETY: it is the tensor that was inspected.
            unsafe { slices.fill_values(&storage.view(), values)? };
        }
        self.tensor.values_mut()?.copy_from_slice(values);
        Ok(())
    }
}

impl<T: Element> Viewed for PreparedTensor<T> {
    #[inline]
    fn view(&self) -> Result<View<'_>> {
        Ok(View { slices: self.slices.as_ref(), ..self.tensor.storage.view() })
    }
}

impl<T: Element> fmt::Debug for PreparedTensor<T> {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        out.debug_struct("PreparedTensor").field("tensor", &self.tensor).finish_non_exhaustive()
    }
}
