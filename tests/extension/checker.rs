//! `check_level` passes sound levels, and names what is wrong with broken ones.

use crate::banded_level::Band;
use crate::run_length_level::Runs;
use einstream::codegen::{Function, Kind, Value};
use einstream::tensor::{Fibre, Level, LevelFormat, check_level};
use einstream::{Error, Tensor};

#[test]
fn sound_levels_pass() {
    for (parents, extent) in [(0, 0), (3, 0), (9, 4), (12, 40), (4, 700)] {
        check_level(&Band { below: 2, above: 3 }, parents, extent).unwrap();
        check_level(&crate::runs(parents, extent), parents, extent).unwrap();
    }
    check_level(&Band { below: 0, above: 0 }, 5, 1 << 62).unwrap();
    check_level(&Evens::<SOUND>, 2, 9).unwrap();
}

#[test]
fn data_that_the_level_refuses_is_not_run() {
    let overlapping = Runs { offsets: vec![0, 2], starts: vec![0, 2], ends: vec![3, 4] };
    assert!(matches!(check_level(&overlapping, 1, 4), Err(Error::InvalidTensor(_))));
}

const SOUND: u8 = 0;
const ENDLESS: u8 = 1;
const FALLS: u8 = 2;
const REPEATS: u8 = 3;
const TOO_FEW_POSITIONS: u8 = 4;
const PAST_THE_EXTENT: u8 = 5;
const ENDS_EARLY: u8 = 6;
const WRONG_POSITION: u8 = 7;
const SEEKS_ONE_STEP: u8 = 8;
const SEEK_SPOILS_THE_STATE: u8 = 9;
const LOCATES_ODDS: u8 = 10;
const LOSES_STATE: u8 = 11;
const NARROW_INDEX: u8 = 12;
const ILL_TYPED: u8 = 13;

/// Every even coordinate, at half of it. The state is one, and whether to stop after it.
struct Evens<const FAULT: u8>;

// SAFETY: it breaks the contract on purpose, but reads no memory and no kernel runs it.
unsafe impl<const FAULT: u8> LevelFormat for Evens<FAULT> {
    fn words(&self) -> impl AsRef<[usize]> {
        []
    }

    fn positions(&self, _: usize, extent: usize) -> Result<usize, String> {
        Ok(if FAULT == TOO_FEW_POSITIONS { 2 } else { extent })
    }

    fn entries(&self, _: usize, extent: usize) -> Vec<(usize, usize)> {
        let end = extent + 2 * usize::from(FAULT == PAST_THE_EXTENT);
        (0..end).step_by(2).map(|at| (at, at / 2)).collect()
    }

    fn init(f: &Function, _: &Fibre) -> Vec<Value> {
        vec![f.int(0), f.bool(false)]
    }

    fn valid(f: &Function, fibre: &Fibre, state: &[Value]) -> Value {
        match FAULT {
            ENDLESS | PAST_THE_EXTENT => f.bool(true),
            ENDS_EARLY => f.less(state[0], 4),
            ILL_TYPED => f.less(state[0], state[1]),
            _ => f.less(state[0], fibre.extent()),
        }
    }

    fn index(f: &Function, _: &Fibre, state: &[Value]) -> Value {
        match FAULT {
            FALLS => f.rem(state[0], 6),
            REPEATS => f.min(state[0], 4),
            NARROW_INDEX => f.cast(state[0], Kind::I32),
            _ => state[0],
        }
    }

    fn position(f: &Function, _: &Fibre, state: &[Value]) -> Value {
        if FAULT == WRONG_POSITION { state[0] } else { f.div(state[0], 2) }
    }

    fn seek(f: &Function, fibre: &Fibre, state: &[Value], target: Value) -> Vec<Value> {
        let (next, even) = (f.add(state[0], 2), f.and(f.add(target, 1), -2));
        match FAULT {
            SEEKS_ONE_STEP => vec![next, state[1]],
            SEEK_SPOILS_THE_STATE => {
                vec![f.select(state[1], fibre.extent(), even), f.less(next, even)]
            }
            LOSES_STATE => vec![even],
            _ => vec![even, state[1]],
        }
    }

    fn locate(f: &Function, _: &Fibre, at: Value) -> Option<(Value, Value)> {
        let found = f.or(f.equal(f.and(at, 1), 0), f.bool(FAULT == LOCATES_ODDS));
        Some((found, f.div(at, 2)))
    }
}

#[track_caller]
fn assert_caught<const FAULT: u8>(cause: &str) {
    for extent in [9, 1001] {
        let verdict = check_level(&Evens::<FAULT>, 2, extent);
        assert!(
            matches!(&verdict, Err(Error::BrokenLaw(why)) if why.contains(cause)),
            "{verdict:?}"
        );
    }
}

#[test]
fn each_fault_of_stepping_is_named() {
    assert_caught::<ENDLESS>("under parent 0, stepping does not end");
    assert_caught::<FALLS>("not monotonic: it falls to coordinate 0");
    assert_caught::<REPEATS>("not reduced: it repeats coordinate 4");
    assert_caught::<TOO_FEW_POSITIONS>("coordinate 4 at position 2 is out of range");
    assert_caught::<PAST_THE_EXTENT>("out of range");
    assert_caught::<ENDS_EARLY>("gives no entry, but `entries` coordinate 4");
    assert_caught::<WRONG_POSITION>("position 2, but `entries` coordinate 2 at position 1");
}

#[test]
fn seek_and_locate_must_agree_with_stepping() {
    assert_caught::<SEEKS_ONE_STEP>("`seek` from 0 to 3 gives coordinate 2");
    assert_caught::<SEEK_SPOILS_THE_STATE>("`seek` from 4 to 5 gives no entry");
    assert_caught::<LOCATES_ODDS>("`locate` of 1 gives coordinate 1");
}

#[test]
fn ill_typed_code_is_an_error() {
    assert_caught::<LOSES_STATE>("changes the length");
    assert_caught::<NARROW_INDEX>("must be an `I64`");
    assert!(matches!(check_level(&Evens::<ILL_TYPED>, 1, 9), Err(Error::Codegen(_))));
}

#[test]
fn unchecked_level_that_loses_its_state_does_not_compile() {
    let x = Tensor::from_levels([Level::custom(0, 4, Evens::<LOSES_STATE>)], vec![1; 4]).unwrap();
    let kernel =
        crate::engines::engine().compile::<i32>(&"s = x(i)".parse().unwrap(), &[("x", &x)]);
    assert!(matches!(kernel, Err(Error::Codegen(why)) if why.contains("changed the length")));
}
