//! What a statement lets a rank leave out of an index, or renumber.

use super::Task;
use crate::Result;
use crate::expr::derived::Part;
use crate::expr::linear::Linear;
use crate::expr::shape::{Access, Expression, IndexId};
use crate::expr::typed::{Form, Map, Test, Truth, Typed};

/// A sum of multiples of coordinates.
#[derive(Clone)]
pub(super) struct Affine {
    pub(super) coefficients: Vec<(IndexId, i64)>,
    pub(super) constant: i128,
}

#[derive(Clone)]
pub(super) enum Computed {
    Affine(Affine),
    /// A read of stored integers.
    Key(Access),
    Other,
}

/// The vectors are by index.
pub(super) struct Facts {
    /// Whether its coordinates are values, so that only a shift can renumber them.
    pub(super) is_value: Vec<bool>,
    /// Whether a `topk` needs all of it at once.
    pub(super) is_ranked: Vec<bool>,
    pub(super) subscripts: Vec<Option<Computed>>,
    /// The sparse reads with this index without whose entry a coordinate contributes nothing.
    pub(super) guards: Vec<Vec<Access>>,
    /// The indices of the subscripts, each after any inside it.
    pub(super) computed: Vec<IndexId>,
}

impl Facts {
    pub(super) fn of(task: &Task) -> Result<Self> {
        let (shape, count) = (&task.checked.shape, task.extents.len());
        let mut facts = Self {
            is_value: vec![false; count],
            is_ranked: vec![false; count],
            subscripts: vec![None; count],
            guards: vec![Vec::new(); count],
            computed: Vec::new(),
        };
        Expression::clone(&shape.body).walk(&mut |part| facts.note(task, part));
        let root = task.checked.resolve(&task.views(), task.layout)?.root;
        let guards = facts.guards_of(&root.body);
        facts.guard(&shape.output, &guards);
        let is_plain =
            |access: &Access| access.indices.iter().all(|&n| facts.subscripts[n].is_none());
        for guards in &mut facts.guards {
            guards.retain(|access| !task.outline(access).is_dense() && is_plain(access));
        }
        Ok(facts)
    }

    fn note(&mut self, task: &Task, mut part: Part) {
        match &part {
            Part::Coordinate(_) | Part::Comparison(..) | Part::Reduced(_, true) => {}
            Part::Access(access) if task.outline(access).is_implicit => {}
            Part::Ranked(index) => return self.is_ranked[**index] = true,
            Part::Subscript(subscript, _) if self.subscripts[subscript.index].is_none() => {
                let Linear { indices: coefficients, values, constant } =
                    Linear::of(&subscript.value);
                self.subscripts[subscript.index] = Some(match &subscript.value {
                    _ if values.is_empty() => Computed::Affine(Affine { coefficients, constant }),
                    Expression::Access(key) | Expression::Lookup(key, _)
                        if !task.outline(key).is_implicit
                            && task.outline(key).layout.is_integer() =>
                    {
                        Computed::Key(key.clone())
                    }
                    _ => Computed::Other,
                });
                return self.computed.push(subscript.index);
            }
            _ => return,
        }
        part.for_each_index(|index| self.is_value[*index] = true);
    }

    fn guard(&mut self, indices: &[IndexId], guards: &[&Access]) {
        for &access in guards {
            for &index in access.indices.iter().filter(|index| indices.contains(index)) {
                self.guards[index].push(access.clone());
            }
        }
    }

    /// The reads that an expression is absent without. It notes those of each reduction inside.
    fn guards_of<'a>(&mut self, typed: &Typed<'a>) -> Vec<&'a Access> {
        match typed {
            Typed::Read(read) => {
                read.subscripts.iter().for_each(|subscript| self.visit(&subscript.form));
                return vec![read.access];
            }
            Typed::Product(factors) => {
                return factors.iter().flat_map(|factor| self.guards_of(factor)).collect();
            }
            Typed::Negate(body) => return self.guards_of(body),
            Typed::Divide(sides) => {
                self.guards_of(&sides[1]);
                return self.guards_of(&sides[0]);
            }
            Typed::Sum(indices, body) => {
                let guards = self.guards_of(body);
                self.guard(indices, &guards);
                return guards;
            }
            Typed::Map(map) => return self.guards_of_map(map),
            Typed::Test(truth) => return self.guards_of_test(truth),
            Typed::Union(addends) => addends.iter().for_each(|addend| _ = self.guards_of(addend)),
            // An absent cell counts as zero, so only a filter leaves a coordinate out.
            Typed::Extremum(_, indices, parts) => {
                self.guards_of(&parts.0.body);
                let guards = parts.1.as_ref().map(|filter| self.guards_of_test(filter));
                self.guard(indices, &guards.unwrap_or_default());
            }
            Typed::Top(_, parts) => _ = self.guards_of(&parts.1),
            Typed::Constant(_) | Typed::Coordinate(..) => {}
        }
        Vec::new()
    }

    fn guards_of_map<'a>(&mut self, map: &Map<'a>) -> Vec<&'a Access> {
        let guards = map.arguments.iter().flat_map(|own| self.guards_of(&own.inner.body)).collect();
        if map.is_sparse && map.arguments.len() == 1 { guards } else { Vec::new() }
    }

    fn guards_of_test<'a>(&mut self, truth: &Truth<'a>) -> Vec<&'a Access> {
        match &truth.test {
            Test::Stored(access) | Test::Entry { access, if_absent: false, .. } => {
                return vec![access];
            }
            Test::Present(inner) => return self.guards_of(&inner.body),
            Test::Holds(map) => return self.guards_of_map(map),
            Test::All(parts) => {
                return parts.iter().flat_map(|own| self.guards_of_test(own)).collect();
            }
            Test::Any(parts) => parts.iter().for_each(|part| _ = self.guards_of_test(part)),
            Test::Not(inner) => _ = self.guards_of_test(inner),
            Test::Compare(form, _) => self.visit(form),
            Test::At(subscript) => self.visit(&subscript.form),
            Test::Entry { .. } => {}
        }
        Vec::new()
    }

    fn visit(&mut self, form: &Form) {
        form.values.iter().for_each(|value| _ = self.guards_of(&value.0.body));
    }
}
