//! Binds operands to a checked statement: their names, orders, extents and element types must fit.

use super::checked::Checked;
use super::shape::{Access, IndexId};
use super::subscripts::UNKNOWN;
use crate::semiring::Function;
use crate::semiring::element::Layout;
use crate::tensor::view::View;
use crate::{Error, Result};
use smallvec::SmallVec;

impl Checked {
    /// Sets `extents` to each index's extent, given a view for each operand number. If it has
    /// room, success allocates nothing.
    #[inline]
    pub(crate) fn resolve_extents(&self, views: &[View], extents: &mut Vec<usize>) -> Result<()> {
        self.resolve_extents_within(views, &[], extents)
    }

    /// As `resolve_extents`. If it is given the least and greatest integer of each operand, it reads no entry.
    pub(crate) fn resolve_extents_within(
        &self,
        views: &[View],
        bounds: &[Option<[i128; 2]>],
        extents: &mut Vec<usize>,
    ) -> Result<()> {
        extents.clear();
        extents.extend(self.extents.iter().map(|stated| stated.unwrap_or(UNKNOWN)));
        for access in &self.accesses {
            let view = &views[access.operand];
            if view.order() != access.indices.len() {
                let tensor = &self.operands[access.operand];
                return Err(self.wrong_order(tensor, view.order(), &access.indices));
            }
            if view.implicit.is_some() {
                continue;
            }
            for level in &view.levels {
                let extent = &mut extents[access.indices[level.mode]];
                if *extent != level.extent && *extent != UNKNOWN {
                    return Err(self.mismatch(views, access, level.mode, [*extent, level.extent]));
                }
                *extent = level.extent;
            }
        }
        if !self.rules.is_empty() {
            self.apply_rules(views, bounds, extents)?;
        }
        // A result's subscript has no extent while one of its indices has none.
        let is_named = |id: &IndexId| self.rules.iter().all(|rule| rule.index != *id);
        let mut unknown = (0..extents.len()).filter(|&id| extents[id] == UNKNOWN);
        match unknown.clone().find(is_named).or_else(|| unknown.next()) {
            Some(id) => Err(Error::UnknownExtent { index: self.indices[id].clone() }),
            None => Ok(()),
        }
    }

    /// The place among the named operands of each operand number.
    #[inline]
    pub(crate) fn bind<T>(&self, named: &[(&str, T)]) -> Result<SmallVec<[usize; 8]>> {
        bind(&self.operands, named, &|name| self.indices.iter().any(|index| index == name))
    }

    /// Checks an existing tensor that the result is to be written into.
    #[inline]
    pub(crate) fn check_output(
        &self,
        output: &View,
        layout: &Layout,
        extents: &[usize],
    ) -> Result<()> {
        let indices = &self.shape.output;
        if output.order() != indices.len() {
            return Err(self.wrong_order(&self.result, output.order(), indices));
        }
        if output.layout != layout {
            let (found, expected) = (output.layout.to_string(), layout.to_string());
            return Err(Error::MixedTypes { tensor: self.result.clone(), found, expected });
        }
        let misfit =
            output.levels.iter().find(|level| level.extent != extents[indices[level.mode]]);
        misfit.map_or(Ok(()), |level| {
            Err(Error::ExtentMismatch {
                index: self.indices[indices[level.mode]].clone(),
                extents: [extents[indices[level.mode]], level.extent],
                places: [
                    "in the operands".into(),
                    format!("in `{}` (axis {})", self.result, level.mode),
                ],
            })
        })
    }

    #[cold]
    fn wrong_order(&self, tensor: &str, order: usize, indices: &[IndexId]) -> Error {
        let indices = indices.iter().map(|&id| self.indices[id].clone()).collect();
        Error::WrongOrder { tensor: tensor.into(), order, indices }
    }

    /// The second extent is that of `mode` in `access`. The first is found again, to name it.
    #[cold]
    fn mismatch(&self, views: &[View], access: &Access, mode: usize, extents: [usize; 2]) -> Error {
        let id = access.indices[mode];
        let place =
            |access: &Access, mode| format!("in `{}` (axis {mode})", self.operands[access.operand]);
        let source = |earlier: &Access| {
            let view = Some(&views[earlier.operand]).filter(|view| view.implicit.is_none())?;
            let level = view.levels.iter().find(|level| earlier.indices[level.mode] == id)?;
            Some(place(earlier, level.mode))
        };
        let first = self.extents[id].is_none().then(|| self.accesses.iter().find_map(source));
        let places = [first.flatten().unwrap_or_else(|| "as stated".into()), place(access, mode)];
        Error::ExtentMismatch { index: self.indices[id].clone(), extents, places }
    }
}

/// The place among the named operands of each of these names. Each operand must be used, once.
pub(crate) fn bind<T>(
    names: &[String],
    named: &[(&str, T)],
    is_index: &dyn Fn(&str) -> bool,
) -> Result<SmallVec<[usize; 8]>> {
    // They are usually given in order, which then takes linear time.
    let place = |(n, name): (usize, &String)| {
        let mut places = (n..named.len()).chain(0..n.min(named.len()));
        places.find(|&place| named[place].0 == name).ok_or_else(|| {
            unbound(
                name,
                named
                    .iter()
                    .map(|own| own.0)
                    .filter(|&own| names.iter().all(|used| used != own))
                    .collect(),
            )
        })
    };
    let places: SmallVec<_> = names.iter().enumerate().map(place).collect::<Result<_>>()?;
    let extra =
        (places.len() < named.len()).then(|| (0..named.len()).find(|n| !places.contains(n)));
    let Some(name) = extra.flatten().map(|n| named[n].0) else { return Ok(places) };
    Err(Error::InvalidArgument(match () {
        () if names.iter().any(|own| own == name) => format!("`{name}` is bound twice"),
        () if is_index(name) => {
            format!("`{name}` is bound, but it is read as an index; write the scalar as `{name}()`")
        }
        () => format!("`{name}` is bound, but the expression does not use it"),
    }))
}

/// The error for a name without an operand, given those that are bound and not used.
#[cold]
pub(crate) fn unbound(name: &str, unused: Vec<&str>) -> Error {
    let lower = name.to_lowercase();
    let distance = |other: &str| strsim::osa_distance(&lower, &other.to_lowercase());
    let is_near = |own: &Function| {
        distance(own.name()) <= usize::from(name.len() > 3)
            || (lower == "ln" && *own == Function::Log)
    };
    let help = match (
        unused.into_iter().min_by_key(|other| distance(other)),
        Function::built_in().find(is_near),
    ) {
        (Some(other), _) => Some(format!("did you mean `{other}`, which is bound but not used?")),
        (_, Some(function)) if function.name() == name => Some(format!(
            "with only bare names it is a tensor, so give the function a scalar as in `{name}(s())`"
        )),
        (_, function) => {
            function.map(|function| format!("did you mean the function `{}`?", function.name()))
        }
    };
    Error::Unbound { tensor: name.into(), help }
}
