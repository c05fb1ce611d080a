//! The index whose coordinates the ranks share out, and how much of each other index a rank then needs.

use super::facts::{Affine, Computed, Facts};
use super::{Task, estimate};
use crate::distributed::distribution::{Bounds, Cut, may_cut};
use crate::expr::shape::{Access, Expression, IndexId, Predicate};
use crate::{Result, limits};
use std::ops::Range;

/// The most summed indices that are tried, from those along which the largest operands are cut.
const SUMMED_CANDIDATES: usize = 8;

/// What a rank needs of an index.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(in crate::distributed) enum Reach {
    Whole,
    /// Its range of the index that is shared out.
    Cut,
    /// By number among the choice's windows.
    Window(usize),
    /// By number among the choice's narrowings.
    Ghosts(usize),
}

/// The range of a mode that some affine subscripts can take.
pub(in crate::distributed) struct Window {
    forms: Vec<Affine>,
    extent: usize,
}

/// An index of which a rank needs only its own range, and the coordinates that its part of a read holds.
pub(in crate::distributed) struct Narrowing {
    pub(in crate::distributed) index: IndexId,
    pub(in crate::distributed) driver: Access,
    /// The driver's mode that has them. Without one, they are its values.
    pub(in crate::distributed) mode: Option<usize>,
    pub(in crate::distributed) owners: Bounds,
    pub(in crate::distributed) is_packed: bool,
}

pub(in crate::distributed) struct Choice {
    /// Without one, every rank computes everything.
    pub(in crate::distributed) cut: Option<(IndexId, Bounds)>,
    /// Whether no operand gave those bounds, so that they may yet be balanced.
    pub(in crate::distributed) is_fresh: bool,
    /// Whether the index is reduced, so that the ranks' results must be combined.
    pub(in crate::distributed) is_reduced: bool,
    pub(in crate::distributed) result: Option<Cut>,
    /// By index.
    pub(in crate::distributed) reaches: Vec<Reach>,
    pub(in crate::distributed) windows: Vec<Window>,
    /// Each driver is known once those before it are.
    pub(in crate::distributed) narrowings: Vec<Narrowing>,
    /// The estimate of what all ranks send.
    pub(in crate::distributed) bytes: f64,
}

impl Choice {
    /// Reads with equal keys need the same part of the same operand.
    pub(in crate::distributed) fn key(&self, access: &Access) -> (usize, Vec<Reach>) {
        (access.operand, access.indices.iter().map(|&index| self.reaches[index]).collect())
    }

    pub(in crate::distributed) fn window(
        &self,
        task: &Task,
        window: usize,
        rank: usize,
    ) -> Range<usize> {
        let Window { forms, extent } = &self.windows[window];
        let range = |index: IndexId| match &self.cut {
            Some((cut, bounds)) if *cut == index => bounds.of(rank),
            _ => 0..task.extents[index],
        };
        let ends = |form: &Affine| {
            form.coefficients.iter().try_fold([form.constant; 2], |[low, high], &(index, by)| {
                let range = Some(range(index)).filter(|range| !range.is_empty())?;
                let [a, b] = [range.start, range.end - 1].map(|end| end as i128 * i128::from(by));
                Some([low + a.min(b), high + a.max(b)])
            })
        };
        let hull = forms.iter().filter_map(ends).reduce(|a, b| [a[0].min(b[0]), a[1].max(b[1])]);
        let inside = |end: i128| end.clamp(0, *extent as i128) as usize;
        hull.map_or(0..0, |[low, high]| inside(low)..inside(high + 1))
    }
}

/// The choice that sends the least. Among equals, a free index comes before a reduced one.
pub(in crate::distributed) fn choose(task: &Task) -> Result<Choice> {
    let facts = Facts::of(task)?;
    let mut best = None::<Choice>;
    for (index, result_mode) in candidates(task, &facts)? {
        let known = bounds_for(task, &facts, index);
        let is_fresh = known.is_empty();
        let even = is_fresh.then(|| Bounds::even(task.extents[index], task.ranks));
        for bounds in known.into_iter().chain(even) {
            let result = match result_mode {
                Some(mode) => Some(Cut { mode, bounds: bounds.clone() }),
                None => reduced_cut(task)?,
            };
            let cut = Choice { is_fresh, is_reduced: result_mode.is_none(), result, ..uncut(task) };
            let choice = completed(task, &facts, Choice { cut: Some((index, bounds)), ..cut })?;
            if best.as_ref().is_none_or(|best| choice.bytes < best.bytes) {
                best = Some(choice);
            }
        }
    }
    best.map_or_else(|| completed(task, &facts, uncut(task)), Ok)
}

fn uncut(task: &Task) -> Choice {
    Choice {
        cut: None,
        is_fresh: false,
        is_reduced: false,
        result: None,
        reaches: vec![Reach::Whole; task.extents.len()],
        windows: Vec::new(),
        narrowings: Vec::new(),
        bytes: 0.0,
    }
}

fn completed(task: &Task, facts: &Facts, mut choice: Choice) -> Result<Choice> {
    if let Some((index, _)) = choice.cut {
        choice.reaches[index] = Reach::Cut;
    }
    // A rank's partial sum needs only the rows that it adds to.
    let (output, body) = (&task.checked.shape.output, &*task.checked.shape.body);
    let rows = choice.result.as_ref().map(|cut| (output[cut.mode], cut.bounds.clone()));
    let rows = rows.filter(|(index, _)| {
        choice.is_reduced
            && matches!(body, Expression::Sum(..))
            && output.iter().filter(|own| *own == index).count() == 1
            && (facts.subscripts[*index].is_none() || is_placed(body, *index))
    });
    add_windows(task, facts, rows.as_ref().map(|rows| rows.0), &mut choice);
    add_narrowings(task, facts, rows, &mut choice);
    choice.bytes = estimate::bytes(task, &choice)?;
    Ok(choice)
}

/// Whether every term of a sum lands where the subscript of this index says.
fn is_placed(body: &Expression, index: IndexId) -> bool {
    match body {
        Expression::Sum(_, body) => is_placed(body, index),
        Expression::Product(factors) => factors.iter().any(|factor| is_placed(factor, index)),
        Expression::Test(Predicate::At(subscript)) => subscript.index == index,
        _ => false,
    }
}

/// The indices that can be shared out, each with its mode of the result if it is free.
fn candidates(task: &Task, facts: &Facts) -> Result<Vec<(IndexId, Option<usize>)>> {
    let shape = &task.checked.shape;
    if task.operands.iter().all(|operand| operand.outline.cut.is_none()) {
        return Ok(Vec::new());
    }
    let levels = task.format.levels(shape.output.len())?;
    let free = levels.iter().filter(|level| may_cut(&levels, level.0));
    let mut found: Vec<_> = free.map(|level| (shape.output[level.0], Some(level.0))).collect();

    let mut reduced = match &*shape.body {
        _ if shape.output.len() == limits::ORDER => Vec::new(),
        Expression::Sum(indices, _) => indices.clone(),
        // A scalar cannot say that nothing passed a filter.
        Expression::Extremum(own) if own.filter.is_some() && shape.output.is_empty() => Vec::new(),
        Expression::Extremum(own) if !own.extreme.is_place => own.indices.clone(),
        _ => Vec::new(),
    };
    let mut weights = vec![0.0; task.extents.len()];
    for access in &task.checked.accesses {
        task.cut_of(access).inspect(|(index, _)| weights[*index] += task.outline(access).bytes());
    }
    reduced.sort_by(|&a, &b| weights[b].total_cmp(&weights[a]));
    found.extend(reduced.into_iter().take(SUMMED_CANDIDATES).map(|index| (index, None)));
    found.retain(|&(index, _)| !facts.is_ranked[index] && facts.subscripts[index].is_none());
    Ok(found)
}

/// The cuts of an index that leave some operand where it is, or nearly.
fn bounds_for(task: &Task, facts: &Facts, index: IndexId) -> Vec<Bounds> {
    let cuts = || task.checked.accesses.iter().filter_map(|access| task.cut_of(access));
    let mut found = Vec::new();
    for (_, bounds) in cuts().filter(|cut| cut.0 == index) {
        if !found.contains(bounds) {
            found.push(bounds.clone());
        }
    }
    let extent = task.extents[index];
    let through_subscript = |(own, bounds): (IndexId, &Bounds)| {
        let Some(Computed::Affine(form)) = &facts.subscripts[own] else { return None };
        let slope = form.coefficients.iter().find(|term| term.0 == index && term.1 > 0)?.1 as usize;
        // A short index, such as a filter's, is only an offset.
        let inner = bounds.0[..task.ranks].iter().map(|bound| (bound / slope).min(extent));
        (extent >= bounds.extent() / slope / 4 * 3).then(|| Bounds(inner.chain([extent]).collect()))
    };
    if found.is_empty() {
        found.extend(cuts().find_map(through_subscript));
    }
    found
}

/// A combined result is cut as an operand with its index or extent is, so that an iteration stays in place.
fn reduced_cut(task: &Task) -> Result<Option<Cut>> {
    let output = &task.checked.shape.output;
    let Some(&(mode, _)) = task.format.levels(output.len())?.first() else { return Ok(None) };
    let (index, extent) = (output[mode], task.extents[output[mode]]);
    let cuts =
        task.checked.accesses.iter().filter_map(|own| Some((task.cut_of(own)?, task.outline(own))));
    let alike = cuts.filter(|((_, bounds), _)| bounds.extent() == extent);
    let nearest = alike.min_by_key(|((own, _), outline)| (*own != index, !outline.is_dense()));
    let bounds = nearest.map_or_else(|| Bounds::even(extent, task.ranks), |own| own.0.1.clone());
    Ok(Some(Cut { mode, bounds }))
}

/// Reads of one mode at nearby offsets share a window, as those of a stencil do.
fn add_windows(task: &Task, facts: &Facts, rows: Option<IndexId>, choice: &mut Choice) {
    let mut places = Vec::new();
    for access in &task.checked.accesses {
        let Some(cut) = &task.outline(access).cut else { continue };
        let modes = access.indices.iter().enumerate();
        places.extend(
            modes.map(|(mode, &index)| (index, Some((access.operand, mode)), mode == cut.mode)),
        );
    }
    let mut groups = Vec::new();
    for (index, place, is_cut) in places.into_iter().chain(rows.map(|index| (index, None, true))) {
        let Some(Computed::Affine(form)) = &facts.subscripts[index] else { continue };
        let follows_cut = form.coefficients.iter().any(|term| choice.reaches[term.0] == Reach::Cut);
        // An index of the result is read only where `+=` adds to it, and then at every coordinate.
        let is_read = !task.checked.shape.output.contains(&index);
        if !(is_cut || follows_cut) || is_read != place.is_some() {
            continue;
        }
        let (extent, share) =
            (task.extents[index], (task.extents[index] / task.ranks).max(2) as i128);
        let group = (place, &form.coefficients, (form.constant + share / 2).div_euclid(share + 1));
        let number = groups.iter().position(|own| *own == group).unwrap_or_else(|| {
            groups.push(group);
            choice.windows.push(Window { forms: Vec::new(), extent });
            groups.len() - 1
        });
        choice.windows[number].forms.push(form.clone());
        choice.reaches[index] = Reach::Window(number);
    }
}

/// An index is narrowed if that spares some other read, or the rows of a partial sum, from moving whole.
fn add_narrowings(
    task: &Task,
    facts: &Facts,
    rows: Option<(IndexId, Bounds)>,
    choice: &mut Choice,
) {
    let output = &task.checked.shape.output;
    let mut held = vec![Vec::new(); task.extents.len()];
    for access in &task.checked.accesses {
        task.cut_of(access).inspect(|&(index, bounds)| held[index].push((access, bounds)));
    }
    let owners = |index: IndexId, driver: &Access| match &rows {
        Some((own, bounds)) if *own == index => Some((bounds.clone(), true)),
        _ => held[index].iter().find(|own| own.0 != driver).map(|own| (own.1.clone(), false)),
    };
    let add = |choice: &mut Choice, narrowing: Narrowing| {
        choice.reaches[narrowing.index] = Reach::Ghosts(choice.narrowings.len());
        choice.narrowings.push(narrowing);
    };
    let mut known = usize::MAX;
    while std::mem::replace(&mut known, choice.narrowings.len()) != known {
        for (index, guards) in facts.guards.iter().enumerate() {
            let has = |access: &Access, test: fn(Reach) -> bool| {
                access.indices.iter().any(|&own| test(choice.reaches[own]))
            };
            let drivers = guards.iter().filter(|own| has(own, |reach| reach != Reach::Whole));
            let driver = drivers.min_by_key(|own| {
                (!has(own, |reach| reach == Reach::Cut), task.outline(own).entries)
            });
            if choice.reaches[index] == Reach::Whole
                && !facts.is_ranked[index]
                && let Some(driver) = driver
                && let Some((owners, is_of_rows)) = owners(index, driver)
            {
                let mode = driver.indices.iter().position(|&own| own == index);
                let is_packed = !facts.is_value[index] && (is_of_rows || !output.contains(&index));
                add(choice, Narrowing { index, driver: driver.clone(), mode, owners, is_packed });
            }
        }
    }
    for &index in &facts.computed {
        if let Some(Computed::Key(key)) = &facts.subscripts[index]
            && let Some((owners, is_of_rows)) = owners(index, key)
            && is_of_rows == output.contains(&index)
        {
            add(
                choice,
                Narrowing { index, driver: key.clone(), mode: None, owners, is_packed: false },
            );
        }
    }
}
