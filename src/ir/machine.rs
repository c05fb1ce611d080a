//! What the compiler and the runtime know of the CPU. Thresholds of size derive from it.

use std::ops::RangeInclusive;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Machine {
    pub(crate) vector_bytes: usize,
    pub(crate) vector_registers: usize,
    /// Whether one instruction loads some lanes of a vector without touching the others' memory.
    pub(crate) has_masked_loads: bool,
    /// Whether arithmetic can leave some lanes as they were, at no cost.
    pub(crate) has_mask_registers: bool,
    pub(crate) has_fused_multiply_add: bool,
    /// Whether one instruction reorders the lanes of a vector, as another one says.
    pub(crate) has_permutes: bool,
    /// Whether one instruction turns a comparison of vectors into bits.
    pub(crate) has_mask_bits: bool,
    /// Whether a gather instruction beats a scalar load for each lane.
    pub(crate) has_fast_gathers: bool,
    /// The data caches of one core.
    pub(crate) first_cache_bytes: usize,
    pub(crate) second_cache_bytes: usize,
    /// As much of the shared cache as one process can count on.
    pub(crate) last_cache_bytes: usize,
}

/// The rows that a tile takes at once. With more, their addresses no longer fit the scalar registers.
pub(crate) const JAMMED_ROWS: RangeInclusive<usize> = 2..=6;
const ROWS_WITHOUT_FMA: usize = 4;

impl Machine {
    /// An AArch64 CPU, with caches no larger than most have.
    pub(crate) const NEON: Self = Self {
        vector_registers: 32,
        has_fused_multiply_add: true,
        has_mask_bits: false,
        first_cache_bytes: 64 << 10,
        ..Self::typical(16)
    };

    /// The most rows of a jammed tile, and the most registers in each. Its sums, a row of the shared operand and a
    /// factor must all fit the registers, and so must the products if there is no fused multiply-add.
    pub(crate) fn tile(&self) -> [usize; 2] {
        let rows = if self.has_fused_multiply_add { *JAMMED_ROWS.end() } else { ROWS_WITHOUT_FMA };
        [rows, self.vector_registers / (JAMMED_ROWS.end() + 2)]
    }

    /// An x86-64 CPU with vectors of this width, and caches of typical sizes.
    pub(crate) const fn typical(vector_bytes: usize) -> Self {
        Self {
            vector_bytes,
            vector_registers: if vector_bytes >= 64 { 32 } else { 16 },
            has_masked_loads: vector_bytes >= 32,
            has_mask_registers: vector_bytes >= 64,
            has_fused_multiply_add: vector_bytes >= 32,
            has_permutes: vector_bytes >= 32,
            has_mask_bits: true,
            has_fast_gathers: false,
            first_cache_bytes: 32 << 10,
            second_cache_bytes: 512 << 10,
            last_cache_bytes: 32 << 20,
        }
    }
}
