//! One rank's share of a statement: the pieces that it reads, its kernel, and what becomes of the result.

use super::Cluster;
use super::block::Block;
use super::combine::{Combination, partial_format};
use super::distribution::Cut;
use super::entries::Entries;
use super::piece::{Kind, Piece, bring};
use super::plan::Task;
use super::plan::choice::{Choice, Narrowing, Reach};
use super::span::Span;
use super::sparse_piece::Copies;
use super::spread::Spread;
use crate::engine::BlockKernel;
use crate::expr::derived::{Part, Recipe};
use crate::expr::shape::{Access, Expression};
use crate::semiring::algebra::Algebra;
use crate::semiring::element::Layout;
use crate::tensor::view::View;
use crate::{Format, Result};
use rustc_hash::FxHashMap;
use std::rc::Rc;
use std::sync::Arc;

pub(super) struct Share {
    pub(super) pieces: Vec<Piece>,
    /// By operand number of the kernel: its piece.
    pub(super) inputs: Vec<usize>,
    pub(super) kernel: BlockKernel,
    layout: &'static Layout,
    /// The name of the index that the ranks share out.
    pub(super) index: Option<String>,
    pub(super) cut: Option<Cut>,
    pub(super) finish: Finish,
}

pub(super) enum Finish {
    /// The kernel's result is the rank's block.
    Keep,
    /// The cut index is at several modes of the result, so the kernel gave only the part on the diagonal.
    Widen {
        spans: [Vec<Span>; 2],
        shape: Vec<usize>,
        format: Format,
        algebra: Arc<Algebra>,
    },
    Combine(Box<Combination>),
}

/// The pieces, while the spans of the indices are being found.
struct Gathering<'a> {
    cluster: &'a Cluster,
    task: &'a Task<'a>,
    choice: &'a Choice,
    copies: &'a mut Copies,
    /// By index.
    spans: Vec<Span>,
    pieces: Vec<Piece>,
    numbers: FxHashMap<(usize, Vec<Reach>), usize>,
}

impl Gathering<'_> {
    /// The number of the piece for a read, which now has the spans that are known.
    fn piece(&mut self, access: &Access) -> Result<usize> {
        let (key, source) = (self.choice.key(access), &*self.task.operands[access.operand]);
        let spans: Vec<_> = access.indices.iter().map(|&index| self.spans[index].clone()).collect();
        let context = (self.cluster, &mut *self.copies);
        if let Some(&number) = self.numbers.get(&key) {
            if let Kind::Sparse(piece) = &mut self.pieces[number].kind {
                self.cluster.ranks.agree(piece.narrow(context, source, &spans))?;
            }
            return Ok(number);
        }
        self.pieces.push(Piece::new(context, (access.operand, source), &key.1, spans)?);
        self.numbers.insert(key, self.pieces.len() - 1);
        Ok(self.pieces.len() - 1)
    }

    fn narrow(
        &mut self,
        Narrowing { index, driver, mode, owners, is_packed }: &Narrowing,
    ) -> Result<()> {
        let (cluster, operands) = (self.cluster, self.task.operands);
        let (own, extent) = (owners.of(cluster.ranks.rank), self.task.extents[*index]);
        let known = self.numbers.get(&self.choice.key(driver)).copied();
        let number = known.map_or_else(|| self.piece(driver), Ok)?;
        let piece = &mut self.pieces[number];
        let span = match (&piece.kind, mode) {
            (Kind::Sparse(piece), Some(mode)) => {
                piece.block(&operands[driver.operand]).reach(*mode, own)
            }
            // SAFETY: the piece was just made for these operands.
            _ => unsafe {
                bring(cluster, std::slice::from_mut(piece), operands)?;
                keys(&piece.view(operands), own, extent)
            },
        };
        self.spans[*index] = cluster.ranks.agree(span)?;
        self.spans[*index].unpacked = (!is_packed).then_some(extent);
        Ok(())
    }
}

/// A range, with the values of a tensor of keys as its ghosts.
fn keys(view: &View, range: std::ops::Range<usize>, extent: usize) -> Result<Span> {
    Span::reaching(range, (extent, view.entries()), |reached| {
        view.for_each_entry(|_, value| {
            // SAFETY: the value is an integer of that size. None is negative, as keys have been checked.
            reached.add(unsafe {
                match view.layout.size() {
                    1 => value.read().into(),
                    2 => value.cast::<u16>().read().into(),
                    4 => value.cast::<u32>().read() as usize,
                    _ => value.cast::<usize>().read(),
                }
            });
        });
    })
}

/// Balances a cut that no operand gave, by the largest sparse one that has its index.
fn balance(cluster: &Cluster, task: &Task, choice: &mut Choice) {
    let Some((index, bounds)) = choice.cut.as_mut().filter(|_| choice.is_fresh) else { return };
    let sparse = task.checked.accesses.iter().filter(|access| !task.outline(access).is_dense());
    let places =
        sparse.filter_map(|own| Some((own, own.indices.iter().position(|own| own == index)?)));
    if let Some((access, mode)) = places.max_by_key(|own| task.outline(own.0).entries) {
        *bounds = task.operands[access.operand].balance(&cluster.ranks, mode);
        if let Some(result) = choice.result.as_mut().filter(|_| !choice.is_reduced) {
            result.bounds = bounds.clone();
        }
    }
}

impl Share {
    pub(super) fn new(
        cluster: &Cluster,
        task: &Task,
        mut choice: Choice,
        copies: &mut Copies,
    ) -> Result<Self> {
        balance(cluster, task, &mut choice);
        let (choice, rank, shape) = (&choice, cluster.ranks.rank, &task.checked.shape);
        let span = |(reach, &extent): (&Reach, &usize)| match (reach, &choice.cut) {
            (Reach::Cut, Some((_, bounds))) => Span::of(bounds.of(rank)),
            (&Reach::Window(window), _) => Span::of(choice.window(task, window, rank)),
            _ => Span::of(0..extent),
        };
        let spans = choice.reaches.iter().zip(task.extents).map(span).collect();
        let (pieces, numbers) = Default::default();
        let mut gathering = Gathering { cluster, task, choice, copies, spans, pieces, numbers };
        choice.narrowings.iter().try_for_each(|narrowing| gathering.narrow(narrowing))?;
        task.checked.accesses.iter().try_for_each(|access| gathering.piece(access).map(drop))?;
        let Gathering { spans, pieces, numbers, .. } = gathering;

        let mut body = Expression::clone(&shape.body);
        body.walk(&mut |part| {
            if let Part::Access(access) = part {
                access.operand = numbers[&choice.key(access)];
            }
        });
        let named = task.checked.named_roles();
        let (checked, inputs) = task.checked.derive(Recipe {
            result: &task.checked.result,
            output: &shape.output,
            body,
            semiring: shape.semiring.clone(),
            format: if choice.is_reduced { partial_format(task)? } else { task.format.clone() },
            operands: &Vec::from_iter(
                pieces.iter().map(|piece: &Piece| named[piece.operand].clone()),
            ),
            indices: &Vec::from_iter(spans.iter().map(|span| (span.extent(), span.origin()))),
        });
        Ok(Self {
            finish: Finish::new(
                cluster,
                task,
                choice,
                shape.output.iter().map(|&n| spans[n].clone()).collect(),
            )?,
            pieces,
            inputs,
            kernel: BlockKernel::new(&cluster.engine, checked, task.layout),
            layout: task.layout,
            index: choice.cut.as_ref().map(|cut| task.checked.indices[cut.0].clone()),
            cut: choice.result.clone(),
        })
    }

    /// # Safety
    /// The operands have the outlines that it was planned for, and the sparse ones and the keys have the same ids.
    pub(super) unsafe fn run(
        &mut self,
        cluster: &Cluster,
        operands: &[Rc<Spread>],
    ) -> Result<Rc<Spread>> {
        let (ranks, resources) = (&*cluster.ranks, cluster.engine.resources());
        // SAFETY: as the caller says.
        let views: Vec<_> = unsafe {
            bring(cluster, &mut self.pieces, operands)?;
            self.inputs.iter().map(|&n| self.pieces[n].view(operands)).collect()
        };
        let has_margins = matches!(self.finish, Finish::Keep) && self.cut.is_some();
        let block =
            Block::computed((&mut self.kernel, resources), (self.layout, &views), has_margins);
        let block = match &mut self.finish {
            Finish::Keep => block,
            Finish::Combine(combination) => combination.run(cluster, ranks.agree(block)?)?,
            Finish::Widen { spans: [own, wide], shape, format, algebra } => {
                block.and_then(|block| {
                    let request = [(0, wide.clone())];
                    let entries = Entries::of_view(
                        (block.get(), own),
                        shape,
                        &request,
                        resources.memory_limit,
                    )?;
                    entries.assemble(wide, format, Ok(algebra.clone()))
                })
            }
        };
        Spread::join(ranks, block, self.cut.clone())
    }
}

impl Finish {
    /// `spans` are those of the kernel's result, by mode.
    fn new(cluster: &Cluster, task: &Task, choice: &Choice, spans: Vec<Span>) -> Result<Self> {
        let Some((index, bounds)) = &choice.cut else { return Ok(Self::Keep) };
        if choice.is_reduced {
            let senders = (0..task.ranks).filter(|&rank| !bounds.of(rank).is_empty()).collect();
            let combination =
                Combination::new((cluster, task), choice.result.as_ref(), senders, spans)?;
            return Ok(Self::Combine(Box::new(combination)));
        }
        let repeats = task.checked.shape.output.iter().filter(|own| *own == index).count() > 1;
        let Some(cut) = choice.result.as_ref().filter(|_| repeats) else { return Ok(Self::Keep) };
        let shape = task.result_shape();
        let mut wide: Vec<_> = shape.iter().map(|&extent| Span::of(0..extent)).collect();
        wide[cut.mode] = spans[cut.mode].clone();
        let algebra = task.checked.resolve(&task.views(), task.layout)?.root.algebra;
        Ok(Self::Widen { spans: [spans, wide], shape, format: task.format.clone(), algebra })
    }
}
