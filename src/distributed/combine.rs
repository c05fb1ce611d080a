//! Combines the ranks' partial results, when the index that they shared is reduced.
//!
//! Each owner stacks the parts that it gets along one more mode, by rank, and a kernel reduces that mode.

use super::Cluster;
use super::block::{Block, allocate};
use super::distribution::Cut;
use super::entries::{Entries, owners};
use super::picks::Picks;
use super::plan::Task;
use super::ranks::Message;
use super::requests;
use super::span::Span;
use super::sparse_piece::any_algebra;
use super::spread::entry_bytes;
use crate::engine::BlockKernel;
use crate::expr::derived::Recipe;
use crate::expr::shape::Expression;
use crate::semiring::element::Layout;
use crate::semiring::formula::Number;
use crate::tensor::buffer::Buffer;
use crate::tensor::format::LevelKind;
use crate::tensor::memory::check_memory;
use crate::tensor::storage::{Arrays, Storage, StoredLevel};
use crate::tensor::view::{View, Width};
use crate::{Format, Result, Statement};
use std::ops::Range;

pub(super) struct Combination {
    kernel: BlockKernel,
    layout: &'static Layout,
    shape: Vec<usize>,
    /// The result's modes, outermost first.
    modes: Vec<usize>,
    /// The ranks that have a part of the reduced index.
    senders: Vec<usize>,
    /// What this rank's partial result stands for, by mode.
    spans: Vec<Span>,
    route: Route,
    /// What this rank received in the last call.
    pub(super) bytes: usize,
}

enum Route {
    Scalar,
    Dense(Box<Rows>),
    Sparse(Cut),
}

/// The rows of dense partial results, each of which goes to its owner.
struct Rows {
    row_bytes: usize,
    /// This rank's rows that go to each rank, by their places among those that it adds to.
    sends: Vec<(usize, Range<usize>)>,
    /// Those rows, if the partial result has others too.
    picks: Option<(Picks, Buffer)>,
    /// The rows of the stack that come from each rank.
    receives: Vec<(usize, Range<usize>)>,
    stack: Storage,
}

/// That of a rank's partial result. It keeps absence exactly, unless the result is dense and nothing needs it.
pub(super) fn partial_format(task: &Task) -> Result<Format> {
    let mut levels = task.format.levels(task.checked.shape.output.len())?;
    let is_filtered =
        matches!(&*task.checked.shape.body, Expression::Extremum(own) if own.filter.is_some());
    if is_filtered || levels.iter().any(|level| level.1 != LevelKind::Dense) {
        levels.iter_mut().for_each(|level| level.1 = LevelKind::Compressed);
    }
    Ok(Format::from_levels(&levels))
}

/// The statement that reduces the last mode of a stack with these extents.
fn kernel(cluster: &Cluster, task: &Task, extents: &[usize]) -> Result<BlockKernel> {
    let shape = &task.checked.shape;
    let indices: String = (0..shape.output.len()).map(|mode| format!("i{mode},")).collect();
    let read = format!("parts({indices}rank)");
    let reduction = match &*shape.body {
        Expression::Extremum(own) if own.filter.is_some() => {
            format!("{}(rank, {read} where {read})", own.extreme.name())
        }
        Expression::Extremum(own) => format!("{}(rank, {read})", own.extreme.name()),
        _ => read,
    };
    let statement: Statement =
        format!("all({}) = {reduction}", indices.trim_end_matches(',')).parse()?;
    let parsed = statement.checked()?;
    let (checked, _) = parsed.derive(Recipe {
        result: &task.checked.result,
        output: &parsed.shape.output,
        body: Expression::clone(&parsed.shape.body),
        semiring: shape.semiring.clone(),
        format: task.format.clone(),
        operands: &parsed.named_roles(),
        indices: &Vec::from_iter(extents.iter().map(|&extent| (extent, 0))),
    });
    Ok(BlockKernel::new(&cluster.engine, checked, task.layout))
}

impl Combination {
    /// `cut` is that of the result, which is along its outermost mode.
    pub(super) fn new(
        (cluster, task): (&Cluster, &Task),
        cut: Option<&Cut>,
        senders: Vec<usize>,
        spans: Vec<Span>,
    ) -> Result<Self> {
        let (ranks, shape) = (&*cluster.ranks, task.result_shape());
        let levels = partial_format(task)?.levels(shape.len())?;
        let modes: Vec<_> = levels.iter().map(|level| level.0).collect();
        let mut extents = [&shape[..], &[senders.len()]].concat();
        cut.inspect(|cut| extents[cut.mode] = cut.bounds.of(ranks.rank).len());
        let route = match cut {
            None => Route::Scalar,
            Some(cut) if levels[0].1 != LevelKind::Dense => Route::Sparse(cut.clone()),
            Some(cut) => {
                let mut sent: Vec<_> = shape.iter().map(|&extent| Span::of(0..extent)).collect();
                let is_sender = senders.contains(&ranks.rank);
                sent[cut.mode] = if is_sender { spans[cut.mode].clone() } else { Span::of(0..0) };
                let requests = requests::exchange(ranks, cut, &sent)?;
                let rows = Rows::new((cluster, task), (cut, &modes), &senders, &sent, &requests);
                Route::Dense(Box::new(ranks.agree(rows)?))
            }
        };
        let kernel = ranks.agree(kernel(cluster, task, &extents))?;
        Ok(Self { kernel, layout: task.layout, shape, modes, senders, spans, route, bytes: 0 })
    }

    /// This rank's block of the result. Its error is still to be agreed on.
    pub(super) fn run(&mut self, cluster: &Cluster, partial: Block) -> Result<Result<Block>> {
        let (ranks, resources, layout) = (&*cluster.ranks, cluster.engine.resources(), self.layout);
        let mut reduce = |stack: &View| {
            Block::computed(
                (&mut self.kernel, resources),
                (layout, std::slice::from_ref(stack)),
                true,
            )
        };
        match &mut self.route {
            Route::Scalar => {
                let own = partial.get().scalar_value().unwrap_or_default();
                let all = ranks.all_gather(&Vec::from_iter(own.iter().map(|field| field.bits())));
                self.bytes = (ranks.count - 1) * layout.size();
                Ok(allocate(resources, (layout, &[(0, self.senders.len())]), false).and_then(
                    |stack| {
                        for (n, rank) in self.senders.iter().enumerate() {
                            let fields = own.iter().zip(&all[rank * own.len()..]);
                            let value =
                                fields.map(|(own, &bits)| Number::from_bits(own.kind(), bits));
                            // SAFETY: there is a cell for each sender, and the value has the layout's kinds.
                            unsafe {
                                layout.write(
                                    stack.cells().add(n * layout.size()),
                                    &Vec::from_iter(value),
                                )
                            };
                        }
                        reduce(stack.get())
                    },
                ))
            }
            Route::Dense(rows) => {
                // SAFETY: the partial result is from the kernel that the rows were planned for.
                self.bytes = unsafe { rows.exchange(cluster, partial.get()) };
                drop(partial);
                Ok(reduce(&rows.stack.view()))
            }
            Route::Sparse(cut) => {
                let (limit, mut requests) = (resources.memory_limit, owners(&self.shape, cut));
                let routed =
                    Entries::of_view((partial.get(), &self.spans), &self.shape, &requests, limit);
                drop(partial);
                let entries = Entries::shuffle(ranks, routed, limit)?;
                self.bytes = entries.foreign(ranks.rank) * entry_bytes(layout, &self.shape);
                let modes = [&[self.shape.len()], &self.modes[..]].concat();
                Ok(entries.stack(&self.senders).and_then(|stacked| {
                    let (spans, format) =
                        (requests.swap_remove(ranks.rank).1, Format::new("csf", &modes)?);
                    reduce(stacked.assemble(&spans, &format, any_algebra(layout))?.get())
                }))
            }
        }
    }
}

impl Rows {
    fn new(
        (cluster, task): (&Cluster, &Task),
        (cut, modes): (&Cut, &[usize]),
        senders: &[usize],
        sent: &[Span],
        requests: &[requests::Request],
    ) -> Result<Self> {
        let (layout, shape, own) =
            (task.layout, task.result_shape(), cut.bounds.of(cluster.ranks.rank));
        let row = modes[1..].iter().fold(1_usize, |cells, &mode| cells.saturating_mul(shape[mode]));
        let (rows, row_bytes) = (&sent[cut.mode], row.saturating_mul(layout.size()));
        let count: usize = requests.iter().map(|request| request.1[cut.mode].count()).sum();
        check_memory(count as u128 * row_bytes as u128, cluster.memory_limit())?;

        let is_full = count as u128 == senders.len() as u128 * own.len() as u128;
        let mut coordinates = Buffer::for_indices(Width::holding(own.len()));
        coordinates.reserve(if is_full { 0 } else { count })?;
        let (mut offsets, mut receives) = (vec![0], Vec::new());
        for &rank in senders {
            let request = requests.binary_search_by_key(&rank, |request| request.0).ok();
            let (span, start) =
                (request.map(|n| &requests[n].1[cut.mode]), offsets[receives.len()]);
            for run in span.into_iter().flat_map(Span::runs).filter(|_| !is_full) {
                // SAFETY: there is room for the rows of all requests.
                unsafe { coordinates.push_indices(run.len(), |n| run.start + n - own.start) };
            }
            offsets.push(start + span.map_or(0, Span::count));
            receives.push((rank, start..offsets[offsets.len() - 1]));
        }
        let mut values = Buffer::new(layout.size(), layout.align()).on_cache_line();
        values.reserve(count * row)?;
        // SAFETY: there is room, and each exchange writes them all before they are read.
        unsafe { values.set_len(count * row) };
        let level = |mode, extent, arrays| StoredLevel { mode, extent, arrays };
        let arrays = Arrays::Compressed { offsets: Buffer::from_vec(offsets), coordinates };
        let outer = [
            level(shape.len(), senders.len(), Arrays::Dense),
            level(cut.mode, own.len(), if is_full { Arrays::Dense } else { arrays }),
        ];
        let inner = modes[1..].iter().map(|&mode| level(mode, shape[mode], Arrays::Dense));

        let picks = rows.unpacked.map(|_| {
            let (held, mut outbox) =
                (Vec::from_iter(shape.iter().map(|&end| 0..end)), Buffer::new(1, 1));
            outbox.reserve(rows.count().saturating_mul(row_bytes))?;
            Ok::<_, crate::Error>((Picks::new(modes, sent, &held)?, outbox))
        });
        let sends = cut.bounds.ranges().map(|range| rows.places(&range)).enumerate();
        Ok(Self {
            row_bytes,
            sends: sends.filter(|own| !own.1.is_empty()).collect(),
            picks: picks.transpose()?,
            receives,
            stack: Storage { layout, levels: outer.into_iter().chain(inner).collect(), values },
        })
    }

    /// Fills the stack, and gives the bytes that came from other ranks.
    ///
    /// # Safety
    /// The partial result is row-major, with the extents of the spans that were planned for.
    unsafe fn exchange(&mut self, cluster: &Cluster, partial: &View) -> usize {
        let first = match &mut self.picks {
            Some((picks, outbox)) => {
                // SAFETY: the outbox has room for the picks.
                unsafe { picks.copy(partial, outbox.as_mut_ptr()) };
                outbox.as_ptr()
            }
            None => partial.values,
        };
        let messages = |first: *const u8, all: &[(usize, Range<usize>)]| {
            Vec::from_iter(all.iter().map(|(rank, rows)| Message {
                rank: *rank,
                start: first.wrapping_add(rows.start * self.row_bytes),
                bytes: rows.len() * self.row_bytes,
            }))
        };
        let receives = messages(self.stack.values.as_mut_ptr(), &self.receives);
        // SAFETY: each rank's rows for an owner are those that it told that owner of.
        unsafe { cluster.ranks.exchange(&messages(first, &self.sends), &receives) };
        receives.iter().filter(|own| own.rank != cluster.ranks.rank).map(|own| own.bytes).sum()
    }
}
