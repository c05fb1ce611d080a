//! Tests a [`LevelFormat`] against its contract.
//!
//! `init`, `seek` and `locate` are each compiled alone and driven from Rust, so a broken level is
//! stopped at its first wrong answer, before any state that follows from it is used.

use super::check::check_extent;
use super::custom::{Fibre, LevelFormat};
use crate::{Error, Result};
use llvm_codegen::{Code, Function, Kind, Target, Type, Value};
use std::fmt;

/// Up to this extent every coordinate is tried.
const EXHAUSTIVE: usize = 256;

/// Compiles a level's code, and tests it on each of `parents` fibres of this extent.
///
/// Stepping must be finite, monotonic, reduced and in range, and must give
/// [`entries`](LevelFormat::entries), whose number is its budget of steps. `seek` and `locate` must
/// agree with it: at every coordinate for an extent of up to 256, and beside the entries otherwise.
/// The first breach is an [`Error::BrokenLaw`] that names the fibre.
///
/// It cannot see a stray read or write, or end a loop within one of the level's own functions.
pub fn check_level<L: LevelFormat>(level: &L, parents: usize, extent: usize) -> Result<()> {
    check_extent(parents)?;
    check_extent(extent)?;
    let positions = level.positions(parents, extent).map_err(Error::InvalidTensor)?;
    let compiled = Compiled::new::<L>(level.words().as_ref().to_vec())?;
    (0..parents).try_for_each(|parent| {
        let entries = level.entries(parent, extent);
        let trial = Trial { compiled: &compiled, parent, extent, positions, entries };
        trial.run().map_err(|breach| Error::BrokenLaw(format!("under parent {parent}, {breach}")))
    })
}

/// The argument of each compiled function is a list of slots, any of which can hold any scalar.
type Slot = u128;
const PARENT: usize = 0;
const EXTENT: usize = 1;
const TARGET: usize = 2;
const WORDS: usize = 3;
/// Whether there is an entry, then its coordinate and its position.
const ANSWER: usize = 4;
const STATE: usize = 7;

fn slot(f: &Function, n: usize) -> Value {
    f.offset(f.argument(), n as i64, size_of::<Slot>())
}

fn load(f: &Function, n: usize, kind: Kind) -> Value {
    let stored = if kind == Kind::Bool { Kind::U8 } else { kind };
    f.cast(f.load(stored, slot(f, n)), kind)
}

fn store(f: &Function, first: usize, values: &[Value]) {
    for (n, &value) in (first..).zip(values) {
        let stored = if value.kind() == Kind::Bool { f.cast(value, Kind::U8) } else { value };
        f.store(slot(f, n), stored);
    }
}

fn broken(cause: &str) -> Error {
    Error::BrokenLaw(cause.into())
}

fn answer(f: &Function, found: Value, entry: impl FnOnce() -> Vec<Value>) -> Result<()> {
    if found.ty() != Kind::Bool.into() {
        return Err(broken("whether there is an entry must be a `Bool`"));
    }
    let entry = f.if_or_zero(found, entry);
    if entry.iter().any(|value| value.ty() != Kind::I64.into()) {
        return Err(broken("a coordinate or a position must be an `I64`"));
    }
    store(f, ANSWER, &[found, entry[0], entry[1]]);
    Ok(())
}

fn types(state: &[Value]) -> Vec<Type> {
    state.iter().map(|value| value.ty()).collect()
}

fn compile<T>(
    words: usize,
    emit: impl FnOnce(&Function, &Fibre) -> Result<T>,
) -> Result<(Code, T)> {
    let f = Function::new();
    let address = load(&f, WORDS, Kind::Pointer);
    let word = |n| match n < words {
        true => f.load(Kind::I64, f.offset(address, n as i64, size_of::<usize>())),
        false => f.int(0),
    };
    let [parent, extent] = [PARENT, EXTENT].map(|n| load(&f, n, Kind::I64));
    let learnt = emit(&f, &Fibre { function: &f, words: &word, parent, extent })?;
    let code = f.finish().and_then(|module| module.compile(&Target::host()?));
    Ok((code.map_err(|cause| Error::Codegen(cause.to_string()))?, learnt))
}

struct Compiled {
    words: Vec<usize>,
    slots: usize,
    init: Code,
    seek: Code,
    locate: Option<Code>,
}

impl Compiled {
    fn new<L: LevelFormat>(words: Vec<usize>) -> Result<Self> {
        let observe = |f: &Function, fibre: &Fibre, state: &[Value]| {
            store(f, STATE, state);
            let entry = || vec![L::index(f, fibre, state), L::position(f, fibre, state)];
            answer(f, L::valid(f, fibre, state), entry)
        };
        let (init, fields) = compile(words.len(), |f, fibre| {
            let state = L::init(f, fibre);
            if state.iter().any(|value| !value.ty().is_scalar()) {
                return Err(broken("a state must hold only scalars"));
            }
            observe(f, fibre, &state).map(|()| types(&state))
        })?;
        let (seek, ()) = compile(words.len(), |f, fibre| {
            let state = (STATE..).zip(&fields).map(|(n, ty)| load(f, n, ty.kind()));
            let moved = L::seek(f, fibre, &state.collect::<Vec<_>>(), load(f, TARGET, Kind::I64));
            if types(&moved) != fields {
                return Err(broken("`seek` changes the length or the types of the state"));
            }
            observe(f, fibre, &moved)
        })?;
        let (locate, locates) = compile(words.len(), |f, fibre| {
            let at = load(f, TARGET, Kind::I64);
            let Some((found, position)) = L::locate(f, fibre, at) else { return Ok(false) };
            answer(f, found, || vec![at, position]).map(|()| true)
        })?;
        let slots = STATE + fields.len();
        Ok(Self { words, slots, init, seek, locate: locates.then_some(locate) })
    }
}

/// A coordinate and its position, if there is an entry.
#[derive(Clone, Copy, PartialEq)]
struct Found(Option<(usize, usize)>);

impl fmt::Display for Found {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        let Some((coordinate, position)) = self.0 else { return out.write_str("no entry") };
        write!(out, "coordinate {} at position {}", coordinate as isize, position as isize)
    }
}

/// The test of one fibre.
struct Trial<'a> {
    compiled: &'a Compiled,
    parent: usize,
    extent: usize,
    positions: usize,
    entries: Vec<(usize, usize)>,
}

impl Trial<'_> {
    fn run(&self) -> Result<(), String> {
        let mut slots = vec![0; self.compiled.slots];
        slots[PARENT] = self.parent as Slot;
        slots[EXTENT] = self.extent as Slot;
        slots[WORDS] = self.compiled.words.as_ptr() as Slot;
        let states = self.step(slots.clone())?;
        states.iter().enumerate().try_for_each(|(n, state)| self.seek_from(n, state))?;

        let Some(locate) = &self.compiled.locate else { return Ok(()) };
        for at in self.coordinates(0..self.entries.len()).filter(|&at| at < self.extent) {
            let expected = Found(self.first_from(at).0.filter(|entry| entry.0 == at));
            let found = call(locate, &mut slots, at);
            if found != expected {
                return Err(format!("`locate` of {at} gives {found}, but stepping {expected}"));
            }
        }
        Ok(())
    }

    /// The state at each entry.
    fn step(&self, mut slots: Vec<Slot>) -> Result<Vec<Vec<Slot>>, String> {
        let (mut states, mut previous) = (Vec::new(), None);
        let mut found = call(&self.compiled.init, &mut slots, 0);
        loop {
            let expected = Found(self.entries.get(states.len()).copied());
            let differs = || format!("stepping gives {found}, but `entries` {expected}");
            let Some((at, position)) = found.0 else {
                return if found == expected { Ok(states) } else { Err(differs()) };
            };
            if previous > Some(at) {
                return Err(format!("stepping is not monotonic: it falls to {found}"));
            } else if previous == Some(at) {
                return Err(format!("stepping is not reduced: it repeats coordinate {at}"));
            } else if expected.0.is_none() {
                return Err(format!("stepping does not end with `entries`: it goes on to {found}"));
            } else if at >= self.extent || position >= self.positions {
                let (extent, positions) = (self.extent, self.positions);
                return Err(format!(
                    "{found} is out of range for extent {extent} and {positions} positions"
                ));
            } else if found != expected {
                return Err(differs());
            }
            states.push(slots.clone());
            previous = Some(at);
            found = call(&self.compiled.seek, &mut slots, at + 1);
        }
    }

    /// Seeks from the n-th entry, and then steps once, as a state may hide a fault until it moves.
    fn seek_from(&self, n: usize, state: &[Slot]) -> Result<(), String> {
        let start = self.entries[n].0;
        let ahead = (0..usize::BITS - 1).map(|power| n + (1 << power));
        for target in self.coordinates(ahead).filter(|&target| target > start) {
            let mut slots = state.to_vec();
            let mut seek = |from, to| match call(&self.compiled.seek, &mut slots, to) {
                found if found == self.first_from(to) => Ok(found),
                found => Err(format!(
                    "`seek` from {from} to {to} gives {found}, but stepping {}",
                    self.first_from(to)
                )),
            };
            if let Found(Some((at, _))) = seek(start, target)? {
                seek(at, at + 1)?;
            }
        }
        Ok(())
    }

    fn first_from(&self, coordinate: usize) -> Found {
        Found(self.entries.get(self.entries.partition_point(|entry| entry.0 < coordinate)).copied())
    }

    /// Those to try, up to and including the extent: all, or the ends and those near some entries.
    fn coordinates(&self, entries: impl Iterator<Item = usize>) -> impl Iterator<Item = usize> {
        if self.extent <= EXHAUSTIVE {
            return Vec::from_iter(0..=self.extent).into_iter();
        }
        let centres =
            entries.map_while(|n| Some(self.entries.get(n)?.0)).chain([0, self.extent - 1]);
        Vec::from_iter(centres.flat_map(|at| at.saturating_sub(1)..=at + 1)).into_iter()
    }
}

fn call(code: &Code, slots: &mut [Slot], target: usize) -> Found {
    slots[TARGET] = target as Slot;
    // SAFETY: our own code stays within the slots and the words. The level's runs only in states
    // that its contract names, for which its `unsafe impl` answers.
    unsafe { code.call(slots.as_mut_ptr().cast()) };
    Found((slots[ANSWER] != 0).then(|| (slots[ANSWER + 1] as usize, slots[ANSWER + 2] as usize)))
}
