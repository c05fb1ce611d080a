//! Reads what a call must know of an operand's values before it is planned.

use super::view::{LevelData, View};
use crate::semiring::formula::{Kind, Number};

impl View<'_> {
    /// That of a stored scalar.
    pub(crate) fn scalar_value(&self) -> Option<Vec<Number>> {
        // SAFETY: a view without levels has one value.
        (self.order() == 0 && self.implicit.is_none())
            .then(|| unsafe { self.layout.read(self.values) })
    }

    /// The least and the greatest of its stored integers, if it has any. It must not be `unchecked`, or have been checked.
    pub(crate) fn integer_bounds(&self) -> Option<[i128; 2]> {
        match self.layout.scalar_kind().filter(|_| self.implicit.is_none())? {
            Kind::Bool | Kind::U8 => self.bounds::<u8>(),
            Kind::U16 => self.bounds::<u16>(),
            Kind::U32 => self.bounds::<u32>(),
            Kind::U64 => self.bounds::<u64>(),
            Kind::I8 => self.bounds::<i8>(),
            Kind::I16 => self.bounds::<i16>(),
            Kind::I32 => self.bounds::<i32>(),
            Kind::I64 => self.bounds::<i64>(),
            Kind::F32 | Kind::F64 => None,
        }
    }

    /// `T` has the view's layout.
    fn bounds<T: Copy + Ord + Into<i128>>(&self) -> Option<[i128; 2]> {
        let mut bounds = None;
        if self.is_contiguous() && self.entries() > 0 {
            // SAFETY: the entries lie end to end from the first.
            bounds = bounds_of(unsafe {
                std::slice::from_raw_parts(self.values.cast::<T>(), self.entries())
            });
        } else {
            self.for_each_entry(|_, value| {
                // SAFETY: the walk gives the address of a stored value.
                let value = unsafe { value.cast::<T>().read() };
                let [least, greatest] = bounds.unwrap_or([value; 2]);
                bounds = Some([least.min(value), greatest.max(value)]);
            });
        }
        bounds.map(|ends| ends.map(Into::into))
    }

    /// Whether it is dense, and its values fill one stretch of memory upwards.
    pub(super) fn is_contiguous(&self) -> bool {
        let axes = || self.levels.iter().filter(|level| level.extent != 1);
        let mut run = 1;
        for _ in axes() {
            let next = axes()
                .find(|level| matches!(level.data, LevelData::Dense { stride } if stride == run));
            let Some(longer) = next.and_then(|level| run.checked_mul(level.extent as isize)) else {
                return false;
            };
            run = longer;
        }
        self.is_dense()
    }
}

fn bounds_of<T: Copy + Ord>(values: &[T]) -> Option<[T; 2]> {
    #[inline(always)]
    fn fold<T: Copy + Ord>(values: &[T]) -> Option<[T; 2]> {
        // As one array, the two would share a register, and the loop would take no lanes.
        let (mut least, mut greatest) = (*values.first()?, *values.first()?);
        for &value in values {
            (least, greatest) = (least.min(value), greatest.max(value));
        }
        Some([least, greatest])
    }
    // The baseline has no vector comparison of 64-bit integers.
    #[cfg(target_arch = "x86_64")]
    if is_x86_feature_detected!("avx2") {
        #[target_feature(enable = "avx2")]
        fn with_avx2<T: Copy + Ord>(values: &[T]) -> Option<[T; 2]> {
            fold(values)
        }
        // SAFETY: the CPU has the feature.
        return unsafe { with_avx2(values) };
    }
    fold(values)
}
