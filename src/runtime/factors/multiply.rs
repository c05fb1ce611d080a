//! Multiplies two factors as sparse matrices.
//!
//! A row is a distinct tuple of the first's indices that are kept, and a column is one of those that only the
//! second has. The shared indices are summed between them. So an index that is shared and kept needs no loop.

use super::eliminate::Stop;
use super::factor::{Factor, Groups, Keys};
use super::values::{Value, Values};
use super::{listed, selected, zeros};
use crate::plan::network::graph::Index;
use crate::plan::stages::Launch;
use crate::runtime::call::Call;
use crate::runtime::join::write_sparse;
use crate::runtime::resources::Workspaces;
use crate::semiring::algebra::Algebra;
use crate::semiring::element::{ElementBytes, Layout};
use crate::tensor::buffer::Buffer;
use crate::tensor::memory::check_memory;
use crate::tensor::storage::{Arrays, Encoding, Storage};
use crate::tensor::view::Width;
use crate::{Error, Result};
use std::iter::repeat_n;

/// What a step needs for each entry that it reads or writes, beside its value and its key.
pub(super) const WORKING_BYTES: usize = 48;
/// One multiplication, in the units of the cost model.
const TERM: f64 = 12.0;

const CSR: [(usize, Encoding); 2] = [
    (0, Encoding::Dense),
    (1, Encoding::Compressed { offsets: Width::Bits64, coordinates: Width::Bits64 }),
];

pub(super) struct Multiplier<'a, 'v> {
    /// It takes two matrices in `CSR`, and the extents of the rows, the sum and the columns.
    pub(super) kernel: Call<'a, 'v>,
    workspaces: &'a mut Workspaces,
    pub(super) layout: &'static Layout,
    one: ElementBytes,
    /// How many more entries it may read and multiply.
    pub(super) budget: f64,
    /// The bytes that count against the memory limit beside a step's own.
    pub(super) held: usize,
}

impl<'a, 'v> Multiplier<'a, 'v> {
    pub(super) fn new(
        kernel: Call<'a, 'v>,
        workspaces: &'a mut Workspaces,
        Algebra { layout, one, .. }: &Algebra,
    ) -> Self {
        let one = ElementBytes::new(layout, one);
        Self { kernel, workspaces, layout, one, budget: f64::INFINITY, held: 0 }
    }

    pub(super) fn zero(&self) -> Value<'_> {
        Value::of(self.layout, self.kernel.zero)
    }

    pub(super) fn one(&self) -> Value<'_> {
        Value::of(self.layout, &self.one)
    }

    pub(super) fn ones(&self, count: usize) -> Result<Values> {
        Values::collect(self.layout, repeat_n(self.one(), count))
    }

    /// The product, summed over the indices that it does not keep. `sizes` is by index.
    pub(super) fn product(
        &mut self,
        [a, b]: [&Factor; 2],
        keeps: &dyn Fn(Index) -> bool,
        sizes: &[usize],
    ) -> Result<Factor, Stop> {
        for (own, other) in [(a, b), (b, a)] {
            let is_needed = |index| keeps(index) || other.has(index);
            if !own.keys.indices().all(is_needed) {
                let own = self.sum(own, &is_needed, sizes)?;
                return self.product([&own, other], keeps, sizes);
            }
        }
        let [a, b] = if a.len() < b.len() { [b, a] } else { [a, b] };
        let (shared, across): (Vec<_>, Vec<_>) = b.keys.indices().partition(|&own| a.has(own));
        let down: Vec<_> = a.keys.indices().filter(|&own| keeps(own)).collect();
        let indices = [&down[..], &across].concat();
        self.spend(0, a.len() + b.len(), &[], sizes)?;

        // Those of `b` are numbered first, so an entry of `a` with a later number meets nothing.
        let mut both = Keys::new(&shared, sizes, b.len() + a.len())?;
        both.copy(0, &b.keys, 0..b.len());
        both.copy(b.len(), &a.keys, 0..a.len());
        let inner = both.groups()?.numbers;
        let (of_b, of_a) = inner.split_at(b.len());
        let depth = of_b.iter().max().map_or(0, |last| last + 1);
        let mut degrees = zeros(depth)?;
        of_b.iter().for_each(|&number| degrees[number] += 1);
        let met = selected(a.len(), |n| of_a[n] < depth)?;
        let terms = met.iter().fold(0, |sum: usize, &n| sum.saturating_add(degrees[of_a[n]]));

        let rows = if down.len() == a.keys.fields.len() {
            Groups { numbers: listed(0..met.len())?, firsts: listed(0..met.len())? }
        } else {
            let mut keys = Keys::new(&down, sizes, met.len())?;
            keys.copy(0, &a.keys, met.iter().copied());
            keys.groups()?
        };
        let columns = b.keys.project(&across, sizes)?.groups()?;
        let extents = [rows.firsts.len(), depth, columns.firsts.len()];
        self.spend(terms, terms.min(extents[0].saturating_mul(extents[2])), &indices, sizes)?;

        let left =
            self.matrix([extents[0], depth], &rows.numbers, |n| (of_a[met[n]], met[n]), a)?;
        let right = self.matrix([depth, extents[2]], of_b, |n| (columns.numbers[n], n), b)?;
        let ([down_at, across_at], values) = self.run([left, right], extents, terms)?;

        let mut of_rows = Keys::new(&indices, sizes, extents[0])?;
        of_rows.copy(0, &a.keys, rows.firsts.iter().map(|&n| met[n]));
        let mut of_columns = Keys::new(&indices, sizes, extents[2])?;
        of_columns.fields.drain(..down.len());
        of_columns.copy(0, &b.keys, columns.firsts.iter().copied());
        let mut keys = of_rows.gather(&down_at)?;
        keys.merge(&of_columns, &across_at);
        Ok(Factor { keys, values })
    }

    /// The sum over the indices that it does not keep. The tuples of `a` need not be distinct.
    pub(super) fn sum(
        &mut self,
        a: &Factor,
        keeps: &dyn Fn(Index) -> bool,
        sizes: &[usize],
    ) -> Result<Factor, Stop> {
        let (indices, count): (Vec<_>, _) =
            (a.keys.indices().filter(|&own| keeps(own)).collect(), a.len());
        self.spend(0, count, &indices, sizes)?;
        let keys = a.keys.project(&indices, sizes)?;
        let rows = keys.groups()?;
        let ones = Factor { keys: Keys::new(&[], sizes, count)?, values: self.ones(count)? };
        let left = self.matrix([rows.firsts.len(), count], &rows.numbers, |n| (n, n), a)?;
        let right = self.matrix([count, 1], &listed(0..count)?, |n| (0, n), &ones)?;
        let (_, values) = self.run([left, right], [rows.firsts.len(), count, 1], count)?;
        Ok(Factor { keys: keys.gather(&rows.firsts)?, values })
    }

    /// Stops before a step whose entries would pass the budget or the memory limit.
    fn spend(
        &mut self,
        terms: usize,
        entries: usize,
        indices: &[Index],
        sizes: &[usize],
    ) -> Result<(), Stop> {
        self.budget -= terms.max(entries) as f64;
        let bits: usize = indices.iter().map(|&own| sizes[own].max(1).ilog2() as usize + 1).sum();
        let each = WORKING_BYTES + self.layout.size() + bits.div_ceil(64) * 8;
        let needed = entries as u128 * each as u128 + self.held as u128;
        match check_memory(needed, self.kernel.resources.memory_limit) {
            _ if self.budget < 0.0 => Err(Stop::OverBudget),
            Err(_) if self.budget.is_finite() => Err(Stop::OverBudget),
            Err(error) => Err(Stop::TooLarge(error, terms.max(entries) as f64)),
            Ok(()) => Ok(()),
        }
    }

    /// `entry` gives the column of the n-th, and the place of its value. No two may be in one cell.
    fn matrix(
        &self,
        extents: [usize; 2],
        rows: &[usize],
        entry: impl Fn(usize) -> (usize, usize),
        factor: &Factor,
    ) -> Result<Storage> {
        let mut offsets = zeros(extents[0] + 1)?;
        rows.iter().for_each(|&row| offsets[row] += 1);
        (1..offsets.len()).for_each(|row| offsets[row] += offsets[row - 1]);
        let mut entries = listed(repeat_n((0, 0), rows.len()))?;
        for (n, &row) in rows.iter().enumerate().rev() {
            offsets[row] -= 1;
            entries[offsets[row]] = entry(n);
        }
        for ends in offsets.windows(2).filter(|ends| ends[1] - ends[0] > 1) {
            entries[ends[0]..ends[1]].sort_unstable();
        }
        let mut matrix = self.empty(extents);
        let values = entries.iter().map(|&(_, place)| factor.values.get(place));
        matrix.values = Values::collect(self.layout, values)?.into_buffer();
        let coordinates = Buffer::from_vec(listed(entries.iter().map(|own| own.0))?);
        matrix.levels[1].arrays =
            Arrays::Compressed { offsets: Buffer::from_vec(offsets), coordinates };
        Ok(matrix)
    }

    fn empty(&self, extents: [usize; 2]) -> Storage {
        let mut matrix = Storage::new(self.layout, &CSR);
        matrix.levels.iter_mut().zip(extents).for_each(|(level, own)| level.extent = own);
        matrix
    }

    /// The row, the column and the value of each entry of the product.
    fn run(
        &mut self,
        matrices: [Storage; 2],
        extents: [usize; 3],
        terms: usize,
    ) -> Result<([Vec<usize>; 2], Values)> {
        if terms == 0 {
            return Ok((Default::default(), Values::new(self.layout)));
        }
        let mut product = self.empty([extents[0], extents[2]]);
        let launch = Launch { work: TERM * terms as f64, ..self.kernel.launch.clone() };
        let views = matrices.each_ref().map(Storage::view);
        let call = Call {
            resources: self.kernel.resources,
            cancellation: self.kernel.cancellation,
            launch: &launch,
            code: self.kernel.code,
            inputs: &[views[0].shortened(), views[1].shortened()],
            extents: &extents,
            zero: self.kernel.zero,
        };
        let guess = terms.min(2 * views[0].entries());
        write_sparse(&call, self.workspaces, &mut product, &[extents[0], guess])?;
        let count = product.view().entries();
        let (mut rows, mut columns, mut n) = (zeros(count)?, zeros(count)?, 0);
        product.view().for_each_entry(|at, _| (rows[n], columns[n], n) = (at[0], at[1], n + 1));
        if product.values.len() != count {
            return Err(Error::Codegen("a product lacks values".into()));
        }
        // SAFETY: the kernel is in this semiring.
        Ok(([rows, columns], unsafe { Values::from_buffer(self.layout, product.values) }))
    }
}
