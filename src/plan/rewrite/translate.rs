//! From the language to terms, with each contraction lifted as far out as it goes. What is left is
//! contractions of products, whose factors are leaves, sums and pointwise operations.

use super::maps::{self, filled};
use super::presence::given_its_reads;
use super::products::{Network, lifted_product, negated, spread_quotients};
use super::repeats::with_repeats_merged;
use super::subscripts::{comparison, substitute};
use super::tabulate::tabulated;
use super::tally::tallied;
use super::{access, extrema};
use crate::expr::typed::{self, Form, Inner, Load, Map, Subscript, Truth, Typed};
use crate::ir::ids::Var;
use crate::ir::pointwise::{Law, Pointwise, Test};
use crate::ir::term::{Op, Temporary, Term};
use crate::plan::catalog::Catalog;
use crate::semiring::Relation;
use crate::semiring::algebra::Algebra;
use crate::semiring::element::Laid;
use crate::semiring::formula::Formula;
use crate::{Error, Result, limits};
use std::sync::Arc;

pub(crate) fn translate(catalog: &mut Catalog, root: &Inner, is_fused: bool) -> Result<Term> {
    let mut term = Translator { catalog, algebra: &root.algebra, is_fused }.term(&root.body)?;
    catalog.separate_copies(&mut term);
    Ok(term)
}

struct Translator<'a> {
    catalog: &'a mut Catalog,
    algebra: &'a Arc<Algebra>,
    is_fused: bool,
}

fn vars(indices: &[usize]) -> Vec<Var> {
    indices.iter().copied().map(Var).collect()
}

impl Translator<'_> {
    fn within<'b>(&'b mut self, algebra: &'b Arc<Algebra>) -> Translator<'b> {
        Translator { catalog: self.catalog, algebra, is_fused: self.is_fused }
    }

    fn inner(&mut self, inner: &Inner) -> Result<Term> {
        self.within(&inner.algebra).term(&inner.body)
    }

    fn term(&mut self, written: &Typed) -> Result<Term> {
        let algebra = self.algebra;
        let lacking =
            || Error::Codegen("an operation was typed in a semiring that lacks it".into());
        Ok(match written {
            Typed::Read(read) => self.read(read)?,
            Typed::Constant(value) => Term::constant(value.clone()),
            Typed::Coordinate(index, cast) => {
                Term::leaf(Op::Implicit(cast.clone()), vec![Var(*index)])
            }
            Typed::Product(factors) => self.product(factors)?,
            Typed::Union(addends) => {
                let (mut terms, others) = tallied(self.catalog, algebra, addends)?;
                for addend in others {
                    terms.push(self.term(addend)?);
                }
                if algebra.distributes() || terms.len() == 1 {
                    Term::sum(terms)
                } else {
                    Term::new(Op::Sum, terms)
                }
            }
            Typed::Negate(term) => {
                negated(self.term(term)?, &Pointwise::negation(algebra).ok_or_else(lacking)?)
            }
            Typed::Divide(sides) => {
                let (dividend, divisor) = (self.term(&sides[0])?, self.term(&sides[1])?);
                Term::new(
                    Pointwise::quotient(algebra).ok_or_else(lacking)?,
                    vec![dividend, filled(self.catalog, algebra, divisor)],
                )
            }
            Typed::Sum(indices, body) => {
                let body = self.term(body)?;
                self.contract(vars(indices), body)
            }
            Typed::Map(map) => {
                self.map(map, Pointwise::function(&map.name, map.formula.clone()), map.is_sparse)?
            }
            Typed::Extremum(extreme, indices, parts) => {
                let (body, filter) = &**parts;
                let value = self.inner(body)?;
                let filter = filter
                    .as_ref()
                    .map(|filter| self.within(&body.algebra).predicate(filter, true))
                    .transpose()?;
                extrema::reduced(
                    self.catalog,
                    (*extreme, vars(indices)),
                    &body.algebra,
                    value,
                    filter,
                )?
            }
            // All its other indices must be bound outside it, which only a kernel of its own can promise.
            Typed::Top(index, parts) => {
                let top =
                    Term::new(Op::Top, vec![self.term(&parts.1)?, self.integer(&parts.0, false)?]);
                let temporary =
                    Temporary { algebra: algebra.clone(), is_one_kernel: false, is_dense: false };
                Term { indices: vec![Var(*index)], ..top }.under(Op::Temporary(temporary))
            }
            Typed::Test(truth) => self.predicate(truth, true)?,
        })
    }

    /// Each subscript is a contraction over the one coordinate that meets its equation.
    fn read(&mut self, typed::Read { access, subscripts, load }: &typed::Read) -> Result<Term> {
        let (leaf, mut summed, mut factors) = access::leaf(self.catalog, access);
        for subscript in subscripts {
            summed.push(Var(subscript.index));
            factors.push(self.equation(subscript)?);
        }
        factors.push(match load {
            Load::AsStored => leaf,
            Load::Pattern => leaf.pattern(),
            Load::Converted(formula) => {
                let name = self.algebra.layout.name().unwrap_or("cast");
                leaf.under(Pointwise {
                    law: Law::Converts,
                    ..Pointwise::function(name, formula.clone())
                })
            }
        });
        let checked: Vec<_> =
            subscripts.iter().filter(|own| own.is_checked).map(|own| Var(own.index)).collect();
        Ok(substitute(
            self.catalog,
            Network { algebra: self.algebra.clone(), summed, factors },
            &checked,
        )
        .into_term())
    }

    fn equation(&mut self, Subscript { index, form, .. }: &Subscript) -> Result<Term> {
        let terms: Vec<_> = form.indices.iter().copied().chain([(*index, -1)]).collect();
        Ok(comparison(&terms, self.values(form, false)?, form.constant, Relation::Equal, true))
    }

    fn values(&mut self, form: &Form, fills: bool) -> Result<Vec<(Term, i64)>> {
        form.values
            .iter()
            .map(|(value, coefficient)| Ok((self.integer(value, fills)?, *coefficient)))
            .collect()
    }

    /// An `i64` term that can stand in any semiring.
    fn integer(&mut self, value: &Inner, fills: bool) -> Result<Term> {
        let term = self.inner(value)?;
        let term = if fills { filled(self.catalog, &value.algebra, term) } else { term };
        if term.as_read().is_some_and(|read| read.valued) {
            return Ok(term);
        }
        let name = i64::LAYOUT.name().unwrap_or_default();
        Ok(term.under(Pointwise::conversion(name, &value.algebra, Formula::inputs([0]).into())))
    }

    fn map(&mut self, map: &Map, rule: Pointwise, is_sparse: bool) -> Result<Term> {
        let terms = map
            .arguments
            .iter()
            .map(|argument| self.inner(&argument.inner))
            .collect::<Result<_>>()?;
        Ok(maps::applied(self.catalog, self.algebra, (rule, is_sparse), &map.arguments, terms))
    }

    fn product(&mut self, written: &[Typed]) -> Result<Term> {
        // Each of several written sums may have cancelled, which multiplying them out would undo.
        let lifts =
            self.algebra.distributes() || written.iter().map(written_sums).sum::<usize>() < 2;
        let split = |written| {
            let factor = self.term(written)?;
            let stays = !lifts && written_sums(written) > 0;
            Ok(if stays {
                (Vec::new(), factor.into_factors())
            } else {
                factor.into_contracted_factors()
            })
        };
        let parts = written.iter().map(split).collect::<Result<Vec<_>>>()?;
        let (mut network, catalog) =
            (Network::joined(self.algebra, parts.into_iter()), &*self.catalog);
        given_its_reads(catalog, self.algebra, &mut network.factors);
        let is_costly =
            |term: &Term| term.any(&|inner| catalog.is_summation(inner) || inner.op == Op::Top);
        let fields = |slot| catalog.tensors[slot].layout.kinds().len();
        if let Some(merged) =
            with_repeats_merged(&network.factors, self.algebra, &is_costly, &fields)
        {
            network.factors = merged;
        }
        Ok(network.into_term())
    }

    fn contract(&mut self, mut indices: Vec<Var>, body: Term) -> Term {
        // Each addend gets loops of its own, and a fused kernel has only so many.
        let has_room = !self.is_fused || body.args.len() * indices.len() <= limits::LOOPS / 2;
        if body.op == Op::Sum && has_room && self.algebra.distributes() {
            // Contracting each addend alone needs no merge, and lets each have its own loop order.
            return Term::sum(body.args.into_iter().map(|addend| {
                let contracted = self.contract(indices.clone(), addend);
                self.catalog.with_own_indices(&contracted)
            }));
        }
        // Spreading would lift the written sums that a product keeps.
        let keeps_sums =
            body.any(&|term| term.op == Op::Product && term.args.iter().any(Term::is_contraction));
        let spreads = indices.len() > 1 && self.algebra.commutative && !keeps_sums;
        let body = if spreads { spread_quotients(self.algebra, body) } else { body };
        let (inner, factors) = body.into_contracted_factors();
        indices.extend(inner);
        substitute(
            self.catalog,
            Network { algebra: self.algebra.clone(), summed: indices, factors },
            &[],
        )
        .into_term()
    }

    /// One where the predicate's truth is `wanted`. Negations sink to the leaves.
    fn predicate(&mut self, truth: &Truth, wanted: bool) -> Result<Term> {
        let algebra = self.algebra;
        let unless = |is_kept: bool, term: Term| {
            if is_kept { term } else { term.under(Pointwise::complement(algebra)) }
        };
        Ok(match &truth.test {
            typed::Test::Not(inner) => self.predicate(inner, !wanted)?,
            typed::Test::All(parts) | typed::Test::Any(parts) => {
                let is_product = matches!(truth.test, typed::Test::All(_)) == wanted;
                let written: Vec<_> = parts.iter().map(|part| part.written).collect();
                let (mut terms, others) =
                    tabulated(self.catalog, algebra, &written, is_product, wanted)?;
                for n in others {
                    terms.push(self.predicate(&parts[n], wanted)?);
                }
                if is_product {
                    lifted_product(algebra, terms)
                } else {
                    access::any(Term::sum(terms))
                }
            }
            typed::Test::Stored(access) => {
                unless(wanted, access::stored(self.catalog, algebra, access))
            }
            typed::Test::Present(body) => {
                let any =
                    Pointwise { algebras: vec![body.algebra.clone()], ..Pointwise::named("any") };
                unless(wanted, self.inner(body)?.under(any))
            }
            // Only the stored entries can differ from an absent one.
            typed::Test::Entry { access, formula, if_absent, text } => {
                let filter = Pointwise::filter(formula.clone(), text);
                let differs = filter.opposite().filter(|_| *if_absent).unwrap_or(filter);
                unless(
                    *if_absent != wanted,
                    access::read(self.catalog, algebra, access, |leaf| leaf.under(differs)),
                )
            }
            typed::Test::Holds(map) => {
                let test =
                    if wanted { map.formula.clone() } else { Arc::new(map.formula.negated()) };
                let [between, after] = if map.arguments.len() > 1 {
                    [format!(" {} ", map.name), "]".into()]
                } else {
                    [String::new(), format!(" {}]", map.name)]
                };
                let notation = [if wanted { "[" } else { "![" }, &between, &after].map(Arc::from);
                let rule = Pointwise {
                    test: Some(Test::Formula(test)),
                    notation,
                    ..Pointwise::named("compare")
                };
                self.map(map, rule, map.is_sparse == wanted)?
            }
            typed::Test::Compare(form, relation) => comparison(
                &form.indices,
                self.values(form, true)?,
                form.constant,
                *relation,
                wanted,
            ),
            typed::Test::At(subscript) => unless(wanted, self.equation(subscript)?),
        })
    }
}

/// How many of an expression's factors are sums that the user wrote.
fn written_sums(written: &Typed) -> usize {
    match written {
        Typed::Sum(..) => 1,
        Typed::Product(factors) => factors.iter().map(written_sums).sum(),
        Typed::Negate(term) => written_sums(term),
        Typed::Divide(sides) => written_sums(&sides[0]),
        _ => 0,
    }
}
