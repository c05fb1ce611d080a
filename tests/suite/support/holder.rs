//! Every kind of operand, made from plain data. Borrowed kinds lie against a guard page.

use super::{Arena, Choices, Data, Levels};
use einstream::ndarray::{ArrayViewMut, ArrayViewMutD, Axis, IxDyn, Slice};
use einstream::semiring::Element;
use einstream::sprs::{CsMatViewI, CsVecViewI};
use einstream::tensor::{BorrowedLevel, IndexType, Level};
use einstream::{Operand, Tensor, TensorView};

#[derive(Clone, Debug)]
pub enum Holder {
    Tensor(Levels, Widths),
    View(Levels, Widths),
    /// `margin` rows on each side are sliced away.
    CsMat {
        csc: bool,
        widths: Widths,
        margin: usize,
    },
    CsVec(Widths),
    Array(Strides),
    Slice,
}

/// The types of offsets and of coordinates.
#[derive(Clone, Copy, Debug)]
pub enum Widths {
    U32U32,
    UsizeUsize,
    U16U16,
    I64I32,
    I32I16,
}

/// The axes from slowest to fastest in memory, and the step along each.
#[derive(Clone, Debug)]
pub struct Strides {
    pub axes: Vec<usize>,
    pub steps: Vec<isize>,
}

/// Evaluates `$body` with `P` as the type of offsets and `I` as that of coordinates.
macro_rules! with_widths {
    ($widths:expr, $body:expr) => {
        with_widths!($widths, $body, U32U32 u32 u32, UsizeUsize usize usize, U16U16 u16 u16,
            I64I32 i64 i32, I32I16 i32 i16)
    };
    ($widths:expr, $body:expr, $($name:ident $offset:ident $coordinate:ident),*) => {
        match $widths {$(
            Widths::$name => {
                #[allow(dead_code)]
                type P = $offset;
                type I = $coordinate;
                $body
            }
        )*}
    };
}

fn narrow<I: IndexType>(indices: &[usize]) -> Vec<I> {
    indices.iter().map(|&index| I::from_usize(index)).collect()
}

impl Widths {
    /// `largest` bounds the extents and the number of entries.
    pub fn choose(choices: &mut Choices, largest: usize) -> Self {
        use Widths::*;
        match largest {
            ..30_000 => choices.pick(&[U32U32, U32U32, UsizeUsize, U16U16, I64I32, I32I16]),
            30_000..2_000_000_000 => choices.pick(&[U32U32, UsizeUsize, I64I32]),
            _ => UsizeUsize,
        }
    }
}

impl Strides {
    pub fn choose(choices: &mut Choices, order: usize) -> Self {
        let axes =
            if choices.one_in(3) { choices.shuffled(0..order) } else { (0..order).collect() };
        let steps: &[_] = if choices.one_in(3) { &[1, 2, -1, -3] } else { &[1] };
        Self { axes, steps: (0..order).map(|_| choices.pick(steps)).collect() }
    }

    /// The number of elements in the memory under a view.
    pub fn span(&self, shape: &[usize]) -> usize {
        self.spread(shape).iter().product()
    }

    /// The extents with gaps, of which there are none after the last element.
    fn spread(&self, shape: &[usize]) -> Vec<usize> {
        let spread = |&axis: &usize| match shape[axis] {
            0 => 0,
            extent => (extent - 1) * self.steps[axis].unsigned_abs() + 1,
        };
        self.axes.iter().map(spread).collect()
    }

    pub fn view<'a, T>(&self, shape: &[usize], memory: &'a mut [T]) -> ArrayViewMutD<'a, T> {
        let whole = ArrayViewMut::from_shape(IxDyn(&self.spread(shape)), memory).unwrap();
        let depth = |axis| self.axes.iter().position(|&own| own == axis).unwrap();
        let mut view = whole.permuted_axes((0..shape.len()).map(depth).collect::<Vec<_>>());
        for (axis, &step) in self.steps.iter().enumerate() {
            view.slice_axis_inplace(Axis(axis), Slice::new(0, None, step));
        }
        view
    }
}

impl Holder {
    pub fn choose(choices: &mut Choices, shape: &[usize]) -> Self {
        let order = shape.len();
        let largest = shape.iter().fold(1_usize, |cells, extent| cells.saturating_mul(extent + 4));
        let widths = Widths::choose(choices, largest);
        match (choices.below(8), order) {
            (0 | 1, _) => Self::Tensor(Levels::choose(choices, order), widths),
            (2..=4, 2) => {
                Self::CsMat { csc: choices.one_in(3), widths, margin: choices.pick(&[0, 0, 1, 2]) }
            }
            (2 | 3, 1) => Self::CsVec(widths),
            (4, 1) => Self::Slice,
            (2..=5, _) => Self::View(Levels::choose(choices, order), widths),
            _ => Self::Array(Strides::choose(choices, order)),
        }
    }

    pub fn levels(&self, order: usize) -> Levels {
        match self {
            Self::Tensor(levels, _) | Self::View(levels, _) => levels.clone(),
            &Self::CsMat { csc, .. } => Levels(vec![(csc.into(), 'd'), ((!csc).into(), 'c')]),
            Self::CsVec(_) => Levels::uniform('c', 1),
            Self::Array(_) | Self::Slice => Levels::uniform('d', order),
        }
    }

    /// Dense levels are filled out with `zero`. Memory outside the operand holds `junk`.
    pub fn hold<'a, T: Element>(
        &self,
        data: &Data<T>,
        [zero, junk]: [T; 2],
        arena: &'a Arena,
    ) -> Box<dyn Operand + 'a> {
        let (shape, levels) = (&data.shape, self.levels(data.shape.len()));
        let (arrays, entries) = data.lay_out(&levels, zero);
        let values: Vec<_> = entries.iter().map(|(_, value)| *value).collect();
        let parts = levels.0.iter().zip(&arrays).map(|(&(mode, kind), a)| (mode, kind, a));
        match *self {
            Self::Tensor(_, widths) => {
                let levels = parts.map(|(mode, kind, arrays)| {
                    let (extent, offsets) = (shape[mode], &arrays.offsets);
                    with_widths!(widths, {
                        let coordinates = narrow::<I>(&arrays.coordinates);
                        match kind {
                            'd' => Level::dense(mode, extent),
                            'c' => {
                                Level::compressed(mode, extent, narrow::<P>(offsets), coordinates)
                            }
                            _ => Level::coordinate(mode, extent, coordinates),
                        }
                    })
                });
                Box::new(Tensor::from_levels(levels, values).unwrap())
            }
            Self::View(_, widths) => {
                let levels = parts.map(|(mode, kind, arrays)| {
                    with_widths!(widths, {
                        let offsets = arena.copy(&narrow::<P>(&arrays.offsets));
                        let coordinates = arena.copy(&narrow::<I>(&arrays.coordinates));
                        match kind {
                            'd' => BorrowedLevel::dense(mode, shape[mode]),
                            'c' => {
                                BorrowedLevel::compressed(mode, shape[mode], offsets, coordinates)
                            }
                            _ => BorrowedLevel::coordinate(mode, shape[mode], coordinates),
                        }
                    })
                });
                Box::new(TensorView::from_levels(levels, arena.copy(&values)).unwrap())
            }
            Self::CsMat { csc, widths, margin } => {
                let (outer, inner) = (shape[usize::from(csc)], shape[usize::from(!csc)]);
                // Each row of the margins has one entry, if there is a column for it.
                let extra = if inner > 0 { margin } else { 0 };
                let offsets: Vec<_> = (0..margin)
                    .map(|n| n.min(extra))
                    .chain(arrays[1].offsets.iter().map(|offset| offset + extra))
                    .chain((1..=margin).map(|n| extra + values.len() + n.min(extra)))
                    .collect();
                let coordinates =
                    [&vec![0; extra][..], &arrays[1].coordinates, &vec![0; extra]].concat();
                let values = arena.copy(&[vec![junk; extra], values, vec![junk; extra]].concat());
                with_widths!(widths, {
                    let offsets = arena.copy(&narrow::<P>(&offsets));
                    let coordinates = arena.copy(&narrow::<I>(&coordinates));
                    let whole =
                        CsMatViewI::new((outer + 2 * margin, inner), offsets, coordinates, values);
                    let rows = whole.slice_outer_rbr(margin..margin + outer);
                    Box::new(if csc { rows.transpose_into() } else { rows })
                })
            }
            Self::CsVec(widths) => with_widths!(widths, {
                let coordinates = arena.copy(&narrow::<I>(&arrays[0].coordinates));
                Box::new(CsVecViewI::new(shape[0], coordinates, arena.copy(&values)))
            }),
            Self::Array(ref strides) => {
                let mut view = strides.view(shape, arena.copy(&vec![junk; strides.span(shape)]));
                view.iter_mut().zip(values).for_each(|(cell, value)| *cell = value);
                Box::new(view)
            }
            Self::Slice => Box::new(arena.copy(&values)),
        }
    }
}
