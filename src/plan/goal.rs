//! The format of a result or a temporary, and the format that a kernel can write on its way there.

use super::catalog::Catalog;
use super::cost::key::OutputKey;
use super::cost::profile::{Extent, Profile, compressed};
use crate::expr::shape::IndexId;
use crate::ir::ids::{Slot, Var};
use crate::ir::term::Term;
use crate::semiring::algebra::Algebra;
use crate::tensor::Format;
use crate::tensor::format::LevelKind;
use crate::tensor::memory::check_memory;
use crate::tensor::storage::Encoding;
use crate::{Error, Result, limits};
use std::sync::Arc;

/// What a term is evaluated into.
#[derive(Clone, Debug)]
pub(crate) struct Goal {
    pub(crate) algebra: Arc<Algebra>,
    /// By mode.
    pub(crate) indices: Vec<Var>,
    /// The mode and encoding of each level. Without them, the levels follow the loop order.
    pub(crate) levels: Option<Vec<(usize, Encoding)>>,
    pub(crate) contiguous: Option<Var>,
    pub(crate) accumulates: bool,
}

impl Goal {
    pub(crate) fn of_result(
        catalog: &Catalog,
        algebra: &Arc<Algebra>,
        indices: Vec<Var>,
        output: &OutputKey,
        default_format: impl FnOnce() -> Format,
    ) -> Result<Self> {
        let (format, widths) = match output {
            OutputKey::New(request) => {
                (request.format.clone().unwrap_or_else(default_format), request.widths)
            }
            OutputKey::Existing { .. } => (Format::dense(), None),
        };
        let encode = |(mode, kind): (usize, LevelKind)| {
            let own = catalog.extents[indices[mode]];
            let coordinates = widths.map_or(own.coordinate_width(), |widths| widths.1);
            let encoding = match (kind, widths) {
                (LevelKind::Dense, _) => Encoding::Dense,
                (LevelKind::Compressed, None) => compressed(own),
                (LevelKind::Compressed, Some((offsets, _))) => {
                    Encoding::Compressed { offsets, coordinates }
                }
                (LevelKind::Coordinate, _) => Encoding::Coordinate { coordinates },
            };
            (mode, encoding)
        };
        let levels: Vec<_> = format.levels(indices.len())?.into_iter().map(encode).collect();
        let (contiguous, accumulates) = match *output {
            OutputKey::New(_) => (levels.last().map(|&(mode, _)| mode), false),
            OutputKey::Existing { contiguous, accumulates } => (contiguous, accumulates),
        };
        let contiguous = contiguous.map(|mode| indices[mode]);
        Ok(Self {
            algebra: algebra.clone(),
            indices,
            levels: Some(levels),
            contiguous,
            accumulates,
        })
    }

    /// A temporary that keeps absence exactly, so it is dense only in the indices that presence does not
    /// depend on. If it must be present or absent as a whole, or row by row, it gains a presence flag.
    pub(crate) fn of_temporary(
        catalog: &mut Catalog,
        algebra: &Arc<Algebra>,
        term: &Term,
        memory_limit: usize,
    ) -> Result<Self> {
        let mut indices: Vec<_> = term.free().into_iter().collect();
        let sparse: Vec<_> =
            indices.iter().filter(|&&index| !catalog.is_uniform(term, index)).collect();
        let needs_flag = match sparse[..] {
            [] => !catalog.is_full(term),
            [&rows] => indices.len() > 1 && catalog.suits_array(rows),
            _ => false,
        };
        if needs_flag {
            indices.push(catalog.extents.push(Extent::UNIT));
        }
        if indices.len() > limits::ORDER {
            let cells: f64 =
                indices.iter().map(|&index| catalog.extents[index].class as f64).product();
            check_memory((cells * algebra.layout.size() as f64) as u128, memory_limit)?;
            return Err(Error::Limit { what: "the order of a temporary", limit: limits::ORDER });
        }
        Ok(Self {
            algebra: algebra.clone(),
            indices,
            levels: None,
            contiguous: None,
            accumulates: false,
        })
    }

    /// A new dense tensor for a term on its way here, which is contiguous in the same index.
    pub(crate) fn dense_before(&self, algebra: &Arc<Algebra>, term: &Term) -> Self {
        let mut indices: Vec<_> = term.free().into_iter().collect();
        indices.sort_by_key(|&index| Some(index) == self.contiguous);
        let levels = Some((0..indices.len()).map(|mode| (mode, Encoding::Dense)).collect());
        Self {
            algebra: algebra.clone(),
            contiguous: indices.last().copied(),
            indices,
            levels,
            accumulates: false,
        }
    }

    pub(crate) fn is_dense(&self) -> bool {
        self.levels
            .as_ref()
            .is_some_and(|levels| levels.iter().all(|level| level.1 == Encoding::Dense))
    }

    /// The tensor in its stated levels, if it has this many entries.
    pub(crate) fn profile(&self, catalog: &Catalog, entries: f64) -> Profile {
        let levels = self.levels.iter().flatten();
        let levels =
            levels.map(|&(mode, encoding)| (mode, encoding, catalog.extents[self.indices[mode]]));
        Profile::made(self.algebra.layout, &levels.collect::<Vec<_>>(), |_| entries)
    }

    /// The term that reads it from a slot.
    pub(crate) fn read(self, catalog: &Catalog, slot: Slot) -> Term {
        let flags = self.indices.iter().copied().filter(|&index| catalog.is_flag(index)).collect();
        Term::read(slot, self.indices).contract(&self.algebra, flags)
    }
}

/// That of a result which is not dense: CSR, or CSF if that would be mostly empty.
pub(crate) fn sparse_format(catalog: &Catalog, output: &[IndexId]) -> Format {
    if matches!(*output, [rows, _] if catalog.suits_array(Var(rows))) {
        Format::csr()
    } else {
        Format::csf()
    }
}

/// Levels for the indices, which are in loop order, that keep the term's pattern exactly.
pub(crate) fn levels_in_loop_order(
    catalog: &Catalog,
    term: &Term,
    indices: &[Var],
) -> Vec<Encoding> {
    let is_sparse = |&index: &Var| catalog.is_flag(index) || !catalog.is_uniform(term, index);
    let ordered = match indices.iter().rposition(is_sparse) {
        None if catalog.is_full(term) => 0,
        last => last.map_or(1, |last| last + 1),
    };
    let encode = |(depth, &index): (usize, &Var)| {
        let has_rows = depth == 0 && ordered > 1 && catalog.suits_array(index);
        if has_rows || depth >= ordered {
            Encoding::Dense
        } else {
            compressed(catalog.extents[index])
        }
    };
    indices.iter().enumerate().map(encode).collect()
}
