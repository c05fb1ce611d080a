//! Turns many comparisons of a few indices and tensors into one table, so that neither the plan nor
//! the code grows with their number.

use super::access;
use super::products::{Network, lifted_product};
use crate::expr::shape::{Access, FEW_COMPARISONS, IndexId, Predicate};
use crate::ir::ids::{Slot, Var};
use crate::ir::logic::{Intervals, Logic, key};
use crate::ir::pointwise::{Domain, Pointwise, Test};
use crate::ir::term::{Op, Term};
use crate::plan::catalog::Catalog;
use crate::semiring::Relation;
use crate::semiring::algebra::Algebra;
use crate::semiring::formula::{BinaryOp, Formula, Number, Operation, UnaryOp};
use crate::{Error, Result};
use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

/// Each row of a table has a word for each variable, and each tensor is a stream of its own.
const MOST_INDICES: usize = crate::limits::LOOPS;
const MOST_TENSORS: usize = 8;

/// What some predicates compare.
#[derive(Default, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Subjects<'a> {
    indices: BTreeSet<IndexId>,
    tensors: BTreeSet<&'a Access>,
}

impl<'a> Subjects<'a> {
    pub(super) fn of(predicates: &[&'a Predicate]) -> Self {
        let mut subjects = Self::default();
        for predicate in predicates {
            predicate.for_each_comparison(&mut |comparison| match comparison {
                Predicate::Indices { coefficients, .. } => {
                    subjects.indices.extend(coefficients.iter().map(|term| term.0))
                }
                Predicate::Value(access, ..) | Predicate::Stored(access) => {
                    subjects.tensors.insert(access);
                }
                _ => {}
            });
        }
        subjects
    }

    /// The indices that are compared, and those of the tensors.
    fn span(mut self) -> Self {
        let tensors = std::mem::take(&mut self.tensors);
        self.indices.extend(tensors.iter().flat_map(|access| &access.indices));
        self
    }
}

/// The variables of a table: the indices, and then whether each tensor is stored and its fields.
pub(super) struct Variables<'a> {
    indices: Vec<IndexId>,
    tensors: Vec<Tested<'a>>,
}

struct Tested<'a> {
    access: &'a Access,
    first: usize,
    /// What an absent entry compares as.
    absent: Vec<Number>,
}

impl Tested<'_> {
    /// Whether a set of one of its variables has an absent entry.
    fn if_absent(&self, set: &Intervals) -> Option<bool> {
        let variable = set.form[0].0.checked_sub(self.first).filter(|&n| n <= self.absent.len())?;
        Some(set.contains(variable.checked_sub(1).map_or(0, |field| key(self.absent[field]))))
    }
}

/// Tables whose product, or else whose sum, is one where the parts' truths are `wanted`, and the places of
/// the parts that suit no table.
pub(super) fn tabulated(
    catalog: &mut Catalog,
    algebra: &Arc<Algebra>,
    parts: &[&Predicate],
    is_product: bool,
    wanted: bool,
) -> Result<(Vec<Term>, Vec<usize>)> {
    let (mut left, others): (Vec<_>, Vec<_>) =
        parts.iter().copied().enumerate().partition(|part| part.1.suits_table());
    let mut terms = Vec::new();
    // Parts with the same subjects go first. Factors with different indices always stay apart,
    // as sums move between them.
    for is_exact in [true, false] {
        let mut groups = BTreeMap::<_, Vec<_>>::new();
        for (n, part) in left.drain(..) {
            let subjects = match Subjects::of(&[part]) {
                subjects if is_exact => subjects,
                subjects if is_product => subjects.span(),
                _ => Subjects::default(),
            };
            groups.entry(subjects).or_default().push((n, part));
        }
        for group in groups.into_values() {
            let parts: Vec<_> = group.iter().map(|part| part.1).collect();
            match variables(catalog, algebra, &parts) {
                Some(variables) => {
                    let logics = parts.iter().map(|part| logic_of(catalog, part, &variables));
                    let logics = logics.collect::<Result<Vec<_>>>()?;
                    let logic = Logic::join(is_product == wanted, logics);
                    let logic = if wanted { logic } else { logic.negated() };
                    terms.push(table(catalog, algebra, logic, &variables));
                }
                None => left.extend(group),
            }
        }
    }
    left.extend(others);
    left.sort_unstable_by_key(|part| part.0);
    Ok((terms, left.into_iter().map(|part| part.0).collect()))
}

/// Those of a table for these parts, if they suit one.
pub(super) fn variables<'a>(
    catalog: &Catalog,
    algebra: &Algebra,
    parts: &[&'a Predicate],
) -> Option<Variables<'a>> {
    let comparisons: usize = parts.iter().map(|part| part.comparisons()).sum();
    if parts.len() < 2 || comparisons <= FEW_COMPARISONS {
        return None;
    }
    let Subjects { indices, tensors } = Subjects::of(parts);
    if indices.len() > MOST_INDICES || tensors.len() > MOST_TENSORS {
        return None;
    }
    let mut next = indices.len();
    let tested = |access: &'a Access| {
        let (first, absent) =
            (next, algebra.absent_as(catalog.tensors[Slot(access.operand)].layout));
        next += absent.len() + 1;
        Tested { access, first, absent }
    };
    let tensors = tensors.into_iter().map(tested).collect();
    Some(Variables { indices: indices.into_iter().collect(), tensors })
}

pub(super) fn logic_of(
    catalog: &Catalog,
    predicate: &Predicate,
    variables: &Variables,
) -> Result<Logic> {
    let tested = |access: &Access| {
        &variables.tensors[variables.tensors.partition_point(|own| own.access < access)]
    };
    Ok(match predicate {
        Predicate::Not(inner) => logic_of(catalog, inner, variables)?.negated(),
        Predicate::All(parts) | Predicate::Any(parts) => {
            let parts = parts.iter().map(|part| logic_of(catalog, part, variables));
            let all = matches!(predicate, Predicate::All(_));
            Logic::join(all, parts.collect::<Result<Vec<_>>>()?)
        }
        Predicate::Values(..) | Predicate::Present(_) | Predicate::At(_) => {
            return Err(Error::Codegen("a table was given a comparison of expressions".into()));
        }
        Predicate::Stored(access) => Logic::among(vec![(tested(access).first, 1)], false, vec![1]),
        Predicate::Value(access, relation, constant) => {
            let test = relation.test(catalog.tensors[Slot(access.operand)].layout, constant)?;
            of_test(&test, test.outputs[0], tested(access).first + 1)
        }
        Predicate::Indices { coefficients, constant, relation } => {
            let variable = |index| variables.indices.partition_point(|&own| own < index);
            let form = coefficients.iter().map(|&(index, c)| (variable(index), c)).collect();
            let (root, above) = (-constant, 1 - constant);
            let cuts = match relation {
                Relation::Less | Relation::GreaterEqual => vec![root],
                Relation::LessEqual | Relation::Greater => vec![above],
                Relation::Equal | Relation::NotEqual => vec![root, above],
            };
            Logic::among(form, relation.holds(std::cmp::Ordering::Less), cuts)
        }
    })
}

/// One where the logic holds. A lookup tries every coordinate that it is given, so it comes with
/// factors that skip those where it cannot hold.
pub(super) fn table(
    catalog: &mut Catalog,
    algebra: &Arc<Algebra>,
    logic: Logic,
    variables: &Variables,
) -> Term {
    let (indices, tensors): (Vec<_>, _) =
        (variables.indices.iter().copied().map(Var).collect(), &variables.tensors);
    let region = |logic| Term::leaf(Op::Region(Arc::new(logic)), indices.clone());
    if tensors.is_empty() {
        return region(logic);
    }
    let (mut factors, mut twins, mut optional) = (Vec::new(), Vec::new(), Vec::new());
    let (mut arguments, mut has_driver) = (Vec::new(), false);
    if !indices.is_empty() {
        arguments.push(Term::leaf(
            Op::Implicit(Formula::inputs(0..indices.len()).into()),
            indices.clone(),
        ));
    }
    for tested in tensors {
        let (read, repeats, equalities) = access::leaf(catalog, tested.access);
        twins.extend(repeats);
        factors.extend(equalities);
        let is_sparse = catalog.is_sparse_read(&read);
        let is_optional = is_sparse && !logic.assuming(&|set| tested.if_absent(set)).is(false);
        optional.extend(is_optional.then_some(tested));
        has_driver |= is_sparse && !is_optional;
        arguments.push(read.under(with_presence(&tested.absent, is_optional)));
    }

    let may_hold = |set: &Intervals| (set.form[0].0 >= indices.len()).then_some(true);
    let if_absent = |set: &Intervals| optional.iter().find_map(|tested| tested.if_absent(set));
    let anywhere = logic.assuming(&may_hold);
    let where_absent = logic.assuming(&|set| if_absent(set).or(may_hold(set)));
    if !has_driver && where_absent != anywhere {
        let stored = optional.iter().map(|tested| access::stored(catalog, algebra, tested.access));
        let others = (!where_absent.is(false)).then(|| region(where_absent));
        factors.push(access::any(Term::sum(stored.chain(others))));
    }
    factors.extend((!anywhere.is(true)).then(|| region(anywhere)));
    let lookup = Pointwise { test: Some(Test::Table(logic.into())), ..Pointwise::named("lookup") };
    factors.push(Term::new(lookup, arguments));
    let mut network = Network::of(algebra, lifted_product(algebra, factors));
    network.summed.extend(twins);
    network.into_term()
}

/// Whether a tensor is stored, and then its fields. An `optional` one has the `absent` fields elsewhere.
fn with_presence(absent: &[Number], is_optional: bool) -> Pointwise {
    if is_optional {
        let domain = Domain::Everywhere { absent: absent.into() };
        return Pointwise {
            domain,
            ..Pointwise::function("fill", Formula::inputs(0..=absent.len()))
        };
    }
    let mut formula = Formula::inputs(0..absent.len());
    formula.outputs.insert(0, absent.len());
    formula.operations.push(Operation::Constant(Number::from_bool(true)));
    Pointwise::function("stored", formula)
}

/// A step of a formula from [`Relation::test`], whose inputs are the variables from `first` on.
fn of_test(test: &Formula, step: usize, first: usize) -> Logic {
    let (op, a, b) = match test.operations[step] {
        Operation::Unary(UnaryOp::Not, a) => return of_test(test, a, first).negated(),
        Operation::Binary(op @ (BinaryOp::And | BinaryOp::Or), a, b) => {
            return Logic::join(op == BinaryOp::And, [a, b].map(|n| of_test(test, n, first)));
        }
        Operation::Binary(op, a, b) => (op, test.operations[a], test.operations[b]),
        other => return Logic::constant(other == Operation::Constant(Number::from_bool(true))),
    };
    // Keys are symmetric about zero, so `c < x` is `-x < -c`.
    let (field, constant, sign) = match (a, b) {
        (Operation::Input(field), Operation::Constant(constant)) => (field, constant, 1),
        (Operation::Constant(constant), Operation::Input(field)) => (field, constant, -1),
        _ => return Logic::constant(false),
    };
    let (kind, bound) = (constant.kind(), key(constant) * i128::from(sign));
    let least = match kind.is_float() {
        true => key(Number::from_float(kind, f64::NEG_INFINITY)),
        false => -(1 << 64),
    };
    let (from, to) = match op {
        _ if constant.compare(constant).is_none() => (0, 0),
        BinaryOp::Less => (least, bound),
        BinaryOp::LessEqual => (least, bound + 1),
        _ => (bound, bound + 1),
    };
    let cuts = if from < to { vec![from, to] } else { Vec::new() };
    Logic::among(vec![(first + field, sign)], false, cuts)
}
