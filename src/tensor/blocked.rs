//! Cuts a tensor into dense blocks, as the block sparse row format does a matrix.

use super::Tensor;
use super::format::{Format, LevelKind};
use super::memory::vec_with_capacity;
use crate::semiring::{Element, Semiring};
use crate::{Error, Result, limits};

impl<T: Element> Tensor<T> {
    /// The blocks of this shape that hold an entry, filled out with zeros.
    ///
    /// It has twice the modes: those that choose a block, and then those within one. So blocks of `[r, c]` put
    /// `A(i,j)` at `B(i / r, j / c, i % r, j % c)`, in the format `dcdd:0,1,3,2`. The last blocks may reach past
    /// the tensor's own shape. It is an error unless `block` has an extent above 0 for each mode.
    ///
    /// ```
    /// use einstream::{Engine, Format, Tensor, ndarray::{Array2, array}, sprs::CsMat};
    ///
    /// let b = Tensor::<f64>::from_operand(&CsMat::<f64>::eye(4), &Format::csr())?.to_blocks(&[2, 2])?;
    /// let (product, x) = ("Y(I,a) = B(I,J,a,b) * X(J,b)".parse()?, array![[1.0, 2.0], [3.0, 4.0]]);
    /// assert_eq!(b.nnz(), 8);
    /// assert_eq!(Engine::new()?.eval::<Array2<f64>>(&product, &[("B", &b), ("X", &x)])?, x);
    /// # Ok::<(), einstream::Error>(())
    /// ```
    pub fn to_blocks(&self, block: &[usize]) -> Result<Self> {
        self.cut_into(block, Self::from_coordinates)
    }

    /// As [`Self::to_blocks`], with the semiring's zero.
    pub fn to_blocks_over(&self, block: &[usize], semiring: &Semiring) -> Result<Self> {
        self.cut_into(block, |shape, coordinates, values, format| {
            Self::from_coordinates_over(shape, coordinates, values, format, semiring)
        })
    }

    fn cut_into(
        &self,
        block: &[usize],
        build: impl FnOnce(&[usize], Vec<Vec<usize>>, Vec<T>, &Format) -> Result<Self>,
    ) -> Result<Self> {
        let (order, count) = (self.order(), self.storage.view().count_entries());
        if block.len() != order || block.contains(&0) {
            return Err(Error::InvalidArgument(format!(
                "a block needs an extent above 0 for each of the tensor's {order} modes, but is {block:?}"
            )));
        }
        limits::check_order(2 * order)?;
        let blocks =
            self.shape().into_iter().zip(block).map(|(extent, &side)| extent.div_ceil(side));
        let shape: Vec<_> = blocks.chain(block.iter().copied()).collect();
        let mut columns =
            shape.iter().map(|_| vec_with_capacity(count)).collect::<Result<Vec<_>>>()?;
        let mut values = vec_with_capacity(count)?;
        self.for_each(|at, value| {
            for (mode, (coordinate, side)) in at.iter().zip(block).enumerate() {
                columns[mode].push(coordinate / side);
                columns[order + mode].push(coordinate % side);
            }
            values.push(value);
        });
        let outer =
            |mode| if mode == 0 && order > 1 { LevelKind::Dense } else { LevelKind::Compressed };
        // A block's first mode is contiguous, so that a product takes its rows in lanes.
        let inner = (order..2 * order).rev().map(|mode| (mode, LevelKind::Dense));
        let levels: Vec<_> = (0..order).map(|mode| (mode, outer(mode))).chain(inner).collect();
        build(&shape, columns, values, &Format::from_levels(&levels))
    }
}
