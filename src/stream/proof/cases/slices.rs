//! The last level of a prepared tensor, and the loop that chooses its slices.

use super::{contiguous, fast, gathering, general, product};
use crate::ir::ids::InputId;
use crate::ir::nest::{Loop, Slicing};
use crate::stream::Node;
use crate::stream::emit::context::Context;
use crate::stream::emit::lanes::{At, Strip};
use crate::stream::levels::sliced::{Slice, Sliced, SlicedRows};
use crate::stream::loops::banded::Bands;
use crate::stream::proof::drivers::{laws, slices, visits, visits_in_one_lane};
use crate::stream::proof::operands::{array, first_level, number, tensor};
use crate::stream::proof::program::{Known, Programs, Setting, tell};
use crate::tensor::slices::{SLICE, SliceFormat, SliceKind};
use crate::tensor::view::Width::{self, Bits16, Bits32};
use llvm_codegen::{Kind, Type};
use std::rc::Rc;

pub(super) fn add_all(programs: &mut Programs) {
    for (width, is_uniform) in [(Bits32, false), (Bits16, true)] {
        let suffix = format!("slice_{}", 8 * width.bytes());
        for kind in SliceKind::ALL {
            let name = format!("product_loop.{suffix}_{kind:?}").to_lowercase();
            let setting = if kind == SliceKind::Single { gathering() } else { fast(Known::Whole) };
            programs.emit(&name, &setting, |f| {
                let (f, a) = &sliced(f, kind, width, is_uniform);
                let driver = if kind == SliceKind::Single { visits } else { visits_in_one_lane };
                driver(f, &product([a.clone(), contiguous(f, "b")]));
            });
        }
        programs.emit(&format!("sorted.{suffix}"), &general(Known::Whole), |f| {
            let (f, a) = &sliced(f, SliceKind::Single, width, is_uniform);
            laws(f, a);
        });
    }
    let format = SliceFormat { kinds: [true; _], coordinates: Bits32, is_uniform: false };
    let sliced = Some(Slicing { input: InputId(0), format, lanes: 4 });
    let setting = |window| Setting { plan: Loop { sliced, ..fast(window).plan }, ..fast(window) };
    programs.emit("bands.dense", &setting(Known::Enabled), |f| {
        tell(f, "dense.a", &[f.int(1)]);
        let rows: Node = Rc::new(tensor(f, "a", Some(Rc::new(SlicedRows)), At::One(f.int(0))));
        slices(&with_bands(f), &rows);
    });
    programs.emit("bands.compressed", &setting(Known::Whole), |f| {
        let rows = first_level(f, "a", false);
        slices(&with_bands(f), &rows);
    });
}

/// Any slice of this kind: the context within it, and its fibres.
fn sliced(f: &Context, kind: SliceKind, width: Width, is_uniform: bool) -> (Context, Node) {
    tell(f, "slice.a", &[f.int(width.bytes() as i64), f.int(kind as i64), f.bool(is_uniform)]);
    let [length, coordinates, values] =
        ["slice_length", "first_coordinate", "first_value"].map(|part| number(f, "a", part));
    let fibres = At::One(f.int(0));
    let mut f = f.in_slice(Slice { kind, fibres: fibres.clone(), length, coordinates, values });
    if kind != SliceKind::Single {
        let shape = Type::vector(Kind::Bool, SLICE / 2, 2);
        f = f.in_strip(Strip::new(&f, shape, f.int(SLICE as i64), 0));
    }
    let level = Sliced { coordinates: array(&f, "a", "coordinates", width), is_uniform };
    let node = Rc::new(tensor(&f, "a", Some(Rc::new(level)), fibres));
    (f, node)
}

fn with_bands(f: &Context) -> Context {
    tell(f, "banded.bands", &[]);
    let [fields, sections, fibres] =
        ["fields", "coordinates", "fibres"].map(|part| array(f, "bands", part, Bits32));
    f.with_bands(Some(Bands { count: number(f, "bands", "count"), fields, sections, fibres }))
}
