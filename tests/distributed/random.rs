//! The suite's random statements and programs, on operands that are cut at random, against the reference evaluator.
//!
//! Every rank draws the same case. Each number of ranks has its own seeds.

use crate::agreement::case::{Case, Source, expected};
use crate::agreement::domains::{self, Domain};
use crate::agreement::{grammar, programs};
use crate::launch::{self, on_ranks};
use crate::support::choices::{setting, trace};
use crate::support::{Arena, Choices, Data, Holder, Levels, Random, engine_for};
use einstream::distributed::{Cluster, DistributedTensor, Distribution, Operand, Results};
use einstream::{Element, Error, Statement, Tensor, reference};
use std::fmt::Write;

/// Replicated, or cut so that ranks are often empty and seldom even.
fn distribution(choices: &mut Choices, shape: &[usize], ranks: usize) -> Distribution {
    if shape.is_empty() || choices.one_in(6) {
        return Distribution::replicated();
    }
    let mode = choices.below(shape.len());
    if choices.one_in(2) {
        return Distribution::balanced(mode);
    }
    let mut bounds: Vec<_> =
        (1..ranks).map(|_| choices.below(shape[mode] + 1)).chain([0, shape[mode]]).collect();
    bounds.sort_unstable();
    Distribution::at(mode, &bounds)
}

/// Makes operands, and says how.
struct Dealer<'a, 'c> {
    cluster: &'a Cluster,
    choices: &'a mut Choices<'c>,
    arena: &'a Arena,
    report: String,
}

impl<'a> Dealer<'a, '_> {
    /// The whole operand, and the same as a plain one, as borrowed blocks, or as a copy that has been moved.
    fn deal<T: Element>(
        &mut self,
        (holder, data): (&Holder, &Data<T>),
        fill: [T; 2],
    ) -> (Box<dyn einstream::Operand + 'a>, Box<dyn Operand + 'a>) {
        let (cluster, hold) = (self.cluster, |data: &Data<T>| holder.hold(data, fill, self.arena));
        let wanted = distribution(self.choices, &data.shape, cluster.ranks());
        let way = self.choices.below(4);
        writeln!(self.report, "{holder:?} {data:?}, {wanted:?} in way {way}").unwrap();
        let dealt = match (wanted.mode().zip(wanted.bounds()), way) {
            (None, 0) => return (hold(data), Box::new(hold(data))),
            (Some((mode, bounds)), 0 | 1) => {
                let (range, mut shape) =
                    (bounds[cluster.rank()]..bounds[cluster.rank() + 1], data.shape.clone());
                shape[mode] = range.len();
                let own = data.entries.iter().filter(|entry| range.contains(&entry.0[mode]));
                let shifted = own.map(|(cell, &value)| {
                    let mut cell = cell.clone();
                    cell[mode] -= range.start;
                    (cell, value)
                });
                DistributedTensor::<T>::from_blocks(
                    cluster,
                    mode,
                    hold(&Data { shape, entries: shifted.collect() }),
                )
            }
            _ => DistributedTensor::replicated(cluster, hold(data)).and_then(|whole| {
                let first = distribution(self.choices, &data.shape, cluster.ranks());
                whole.redistribute(&first).unwrap_or(whole).redistribute(&wanted)
            }),
        };
        match dealt {
            Ok(tensor) => (hold(data), Box::new(tensor)),
            Err(Error::InvalidArgument(why)) if why.contains("dense under") => {
                (hold(data), Box::new(hold(data)))
            }
            Err(error) => panic!("{error}\n{}", self.report),
        }
    }
}

fn check(cluster: &Cluster, cases: u64, property: fn(Dealer)) {
    let first = setting("EINSTREAM_SEED").unwrap_or(0);
    let clusters = [cluster, cluster, &launch::cluster(engine_for(None, 2))];
    for seed in first..first + setting("EINSTREAM_CASES").unwrap_or(cases) {
        let mut random = Random(seed << 8 | cluster.ranks() as u64);
        let tape: Vec<_> = (0..512).map(|_| random.below(256) as u8).collect();
        let (choices, report) = (&mut Choices::of(&tape), format!("EINSTREAM_SEED={seed}\n"));
        let arena = &Arena::new(choices.one_in(4));
        trace(|| report.clone());
        property(Dealer { cluster: choices.pick(&clusters), choices, arena, report });
    }
}

fn statement<T: Element>(mut dealer: Dealer, domain: fn(&mut Choices) -> Domain<T>) {
    let domain = domain(dealer.choices);
    let case: Case<T> = grammar::case(dealer.choices, domain);
    let Domain { zero, junk, agree, .. } = case.domain;
    let deal = |(_, source): &(_, Source<T>)| match source {
        Source::Stored(holder, data) => dealer.deal((holder, data), [zero, junk]),
        Source::Mask(holder, data) => dealer.deal((holder, data), [0, 111]),
        Source::Implicit => {
            let implicit = case.domain.implicit.clone().unwrap();
            (Box::new(implicit.clone()) as _, Box::new(implicit) as _)
        }
    };
    let dealt: Vec<_> = case.operands.iter().map(deal).collect();
    let named = case.operands.iter().zip(&dealt);
    let (whole, cut): (Vec<_>, Vec<_>) =
        named.map(|((name, _), own)| ((&**name, &*own.0), (&**name, &*own.1))).unzip();

    let (mut statement, choices) = (case.statement(), dealer.choices);
    let expected = expected(&statement, &whole).unwrap();
    if choices.one_in(2) {
        statement = statement.with_format(Levels::choose(choices, case.output.len()).format());
    }
    if choices.one_in(8) {
        statement = statement
            .with_order(choices.shuffled(case.extents.keys()).iter().map(ToString::to_string));
    }
    let names: Vec<_> = case.operands.iter().map(|own| &own.0).collect();
    let report = format!("{statement:?} on {names:?}\n{}", dealer.report);
    let result = dealer.cluster.compile::<T>(&statement, &cut).and_then(|mut kernel| {
        kernel.run(&Vec::from_iter(cut.iter().map(|own| own.1)))?.gather::<Tensor<T>>()
    });
    let result = result.unwrap_or_else(|error| panic!("{error}\n{report}"));
    let (found, expected) = (Data::of(&result), expected.stored(&Levels::of(&result), zero));
    let is_same = found.shape == expected.shape
        && found.entries.keys().eq(expected.entries.keys())
        && found.entries.values().zip(expected.entries.values()).all(|(&a, &b)| agree(a, b));
    assert!(is_same, "expected {expected:?}\nfound {found:?}\n{report}");
}

#[test]
fn any_statement_gives_the_result_of_one_machine() {
    on_ranks(&[1, 2, 3, 5], |cluster| {
        check(cluster, 40, |dealer| match dealer.choices.below(10) {
            0..=4 => statement(dealer, domains::real::<f64>),
            5 => statement(dealer, domains::rounded),
            6 => statement(dealer, domains::boolean),
            7 => statement(dealer, domains::matrices),
            _ => statement(dealer, domains::paths),
        });
    });
}

fn gathered(results: &mut Results, statement: &Statement) -> Data<i64> {
    fn take<T: Element>(results: &mut Results, name: &str) -> Tensor<T> {
        results.take::<T>(name).unwrap().gather().unwrap()
    }
    programs::numbers!(statement, take(results, statement.result_name()))
}

fn program(mut dealer: Dealer) {
    let case = programs::case(dealer.choices);
    let deal = |(_, holder, values): &(_, _, programs::Values)| match values {
        programs::Values::Floats(data) => dealer.deal((holder, data), [case.zero, 111.0]),
        programs::Values::Shorts(data) => dealer.deal((holder, data), [0, 111]),
        programs::Values::Keys(data) => dealer.deal((holder, data), [0, 1 << 40]),
    };
    let dealt: Vec<_> = case.operands.iter().map(deal).collect();
    let named = case.operands.iter().zip(&dealt);
    let (whole, cut): (Vec<_>, Vec<_>) =
        named.map(|((name, ..), own)| ((&**name, &*own.0), (&**name, &*own.1))).unzip();
    let names: Vec<_> = case.operands.iter().map(|own| &own.0).collect();
    let report = format!("{:?} on {names:?}\n{}", case.program, dealer.report);

    let found = dealer
        .cluster
        .compile_program::<f64>(&case.program, &cut)
        .and_then(|mut kernel| kernel.run(&cut));
    match (reference::run::<f64>(&case.program, &whole), found) {
        (Ok(mut expected), Ok(mut found)) => {
            for wanted in &case.wanted {
                assert_eq!(
                    gathered(&mut found, wanted),
                    programs::entries(&mut expected, wanted),
                    "{report}"
                );
            }
        }
        (Err(expected), Err(found))
            if std::mem::discriminant(&expected) == std::mem::discriminant(&found) => {}
        (expected, found) => {
            panic!("expected {:?}, but found {:?}\n{report}", expected.err(), found.err())
        }
    }
}

#[test]
fn any_program_gives_the_result_of_one_machine() {
    on_ranks(&[1, 2, 3, 5], |cluster| {
        check(cluster, 16, program);
    });
}
