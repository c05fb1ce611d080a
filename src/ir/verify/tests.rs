//! Each rule refuses a nest that breaks it alone.

use super::verify;
use crate::Semiring;
use crate::ir::ids::{InputId, LoopId, LoopSet};
use crate::ir::nest::{Fit, Loop, Nest, Split, Vectors};
use crate::ir::pointwise::Pointwise;
use crate::ir::storage::{Check, FibreCheck, Input, LevelFormat, Store};
use crate::ir::term::Term;
use crate::semiring::element::Laid;
use crate::tensor::storage::Encoding;
use crate::tensor::view::Width::Bits32;

const I: LoopId = LoopId(0);
const J: LoopId = LoopId(1);
const LANES: Option<Vectors> =
    Some(Vectors { lanes: 4, registers: 1, fit: Fit::Strips, gathers: true });
const UNORDERED: Option<Check> = Some(Check { fibres: FibreCheck::EachEntry, is_slice: false });

/// `y(i) = A(i,j) * x(j)`, with a CSR matrix.
fn spmv() -> Nest {
    let algebra = Semiring::PlusTimes.algebra(f64::LAYOUT).unwrap();
    let dense = LevelFormat::Dense { contiguous: true };
    let compressed = LevelFormat::Compressed { offsets: Some(Bits32), coordinates: Bits32 };
    let input = |levels| Input { layout: f64::LAYOUT, levels, large: false, check: None };
    let product =
        Term::product([Term::read(InputId(0), vec![I, J]), Term::read(InputId(1), vec![J])]);
    Nest {
        inputs: [vec![dense, compressed], vec![dense]].map(input).into_iter().collect(),
        loops: [Loop { fast: true, ..Loop::default() }; 2].into_iter().collect(),
        body: product.contract(&algebra, vec![J]),
        store: Store::new(vec![(I, Encoding::Dense)], Some(I)),
        inlines_math: false,
        masks_tiles: false,
        algebra,
    }
}

#[test]
fn tuned_nest_verifies() {
    let mut nest = spmv();
    (nest.loops[I].ranged, nest.loops[J].vectors, nest.inputs[InputId(0)].check) =
        (true, LANES, UNORDERED);
    assert_eq!(verify(&nest), Ok(()));
}

#[test]
fn each_broken_rule_is_named() {
    type Break = fn(&mut Nest);
    let breaks: [(&str, Break); _] = [
        ("runs each loop", |nest| nest.store.scattered = LoopSet::EMPTY.with(J)),
        ("an index for each level", |nest| nest.body.args[0].args[1].indices.push(I)),
        ("opened in loop order", |nest| nest.body.args[0].args[0].indices.reverse()),
        ("has none inside it", |nest| nest.loops[I].innermost = true),
        ("opens no fibre", |nest| nest.loops[I].vectors = LANES),
        ("jammed rows", |nest| nest.loops[I].jammed = Some(4)),
        ("flattened loop", |nest| nest.loops[I].flat = true),
        ("general loop", |nest| (nest.loops[J].fast, nest.loops[J].vectors) = (false, LANES)),
        ("split loop", |nest| nest.loops[J].split = Some(Split { width: 8, around: I })),
        ("kept pattern", |nest| nest.store.pattern = Some(InputId(0))),
        ("semiring of the term around it", |nest| {
            nest.algebra = Semiring::MinPlus.algebra(f64::LAYOUT).unwrap()
        }),
        ("advances", |nest| nest.loops[J].vectors = LANES.map(|own| Vectors { lanes: 0, ..own })),
        ("advances", |nest| {
            nest.loops[J].vectors = LANES.map(|own| Vectors { registers: 0, ..own })
        }),
        ("advances", |nest| nest.loops[I].jammed = Some(0)),
        ("under a dense one", |nest| nest.inputs[InputId(1)].check = UNORDERED),
        ("one argument", |nest| nest.body.args[0].op = Pointwise::fill_zeros(&nest.algebra).into()),
        ("opened one at a time", |nest| {
            nest.body.indices.insert(0, I);
            (nest.store, nest.loops[I].flat) = (Store::new(Vec::new(), None), true);
            assert_eq!(verify(nest), Ok(()));
            nest.inputs[InputId(0)].check =
                Some(Check { fibres: FibreCheck::OnOpening, is_slice: false });
        }),
        ("jammed rows", |nest| {
            // `C(i,j) = x(i) * s(j)`, whose tile would have only the coordinates of a sparse `s`.
            nest.inputs[InputId(0)].levels =
                vec![LevelFormat::Compressed { offsets: None, coordinates: Bits32 }];
            nest.body =
                Term::product([Term::read(InputId(1), vec![I]), Term::read(InputId(0), vec![J])]);
            nest.store = Store::new(vec![(I, Encoding::Dense), (J, Encoding::Dense)], Some(J));
            nest.loops[J].vectors = LANES;
            assert_eq!(verify(nest), Ok(()));
            nest.loops[I].jammed = Some(4);
        }),
        ("only added up", |nest| {
            nest.inputs[InputId(0)].check = UNORDERED;
            nest.body.args[0].args.push(Term::equality(I, J));
        }),
    ];
    for (rule, apply) in breaks {
        let mut nest = spmv();
        apply(&mut nest);
        let error = verify(&nest).expect_err(rule).to_string();
        assert!(error.contains(rule), "{rule}: {error}");
    }
}
