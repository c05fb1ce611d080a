//! Sorts integers by a range of their bits, by counting where that beats comparing.

use crate::Result;
use crate::tensor::memory::vec_with_capacity;
use std::ops::Range;

/// The counts of a wider digit, and the places that it writes to, would not stay in the first cache.
const DIGIT_BITS: u32 = 11;
/// One pass costs about as much as this many halvings of a comparison sort.
const HALVINGS_PER_PASS: u32 = 2;

#[derive(Default)]
pub(super) struct Radix {
    spare: Vec<usize>,
    counts: Vec<usize>,
}

impl Radix {
    /// The numbers are zero above these bits, and their bits below them increase.
    pub(super) fn sort(&mut self, numbers: &mut Vec<usize>, bits: Range<u32>) -> Result<()> {
        let (halvings, width) = (numbers.len().max(2).ilog2(), bits.end - bits.start);
        let passes = width.div_ceil(halvings.min(DIGIT_BITS)).max(1);
        if passes * HALVINGS_PER_PASS > halvings {
            numbers.sort_unstable();
            return Ok(());
        }
        if self.spare.capacity() < numbers.len() {
            self.spare = vec_with_capacity(numbers.len())?;
        }
        self.spare.resize(numbers.len(), 0);
        let digit_bits = width.div_ceil(passes).max(1);
        for shift in bits.step_by(digit_bits as usize) {
            let digit = |number: usize| (number >> shift) & ((1 << digit_bits) - 1);
            self.counts.clear();
            self.counts.resize(1 << digit_bits, 0);
            let (counts, sorted, mut start) = (&mut self.counts[..], &mut self.spare[..], 0);
            numbers.iter().for_each(|&number| counts[digit(number)] += 1);
            counts.iter_mut().for_each(|count| start += std::mem::replace(count, start));
            for &number in &*numbers {
                let cursor = &mut counts[digit(number)];
                sorted[*cursor] = number;
                *cursor += 1;
            }
            std::mem::swap(numbers, &mut self.spare);
        }
        Ok(())
    }
}
