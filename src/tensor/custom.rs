//! Level formats that are defined outside the crate.

use super::level::Level;
use super::view::CustomLevel;
use llvm_codegen::{Function, Kind, Value};
use std::any::TypeId;
use std::fmt;
use std::hash::{Hash, Hasher};
use std::sync::Arc;

/// A user's own level format: its data, and a generator of the code that streams over it.
///
/// Under each position of the level above, a level has a *fibre*: entries with increasing
/// coordinates, each with a position that is the parent of the next level's fibre or, in the last
/// level, the place of a value. The functions without `self` emit code, which is cached by the type
/// and serves all its values, so they reach the data only through [`words`](Self::words).
///
/// A *state* is a short list of scalars whose types never change. Coordinates and positions are
/// [`I64`](Kind::I64), and conditions are [`Bool`](Kind::Bool). A *step* is a seek to one past the
/// state's coordinate. Entries may share a position.
///
/// Put a level in a tensor with [`Level::custom`], and test it with
/// [`check_level`](super::check_level()). The examples `banded_level` and `run_length_level` are
/// two whole formats.
///
/// # Safety
/// Kernels check nothing. For each `parents` and `extent` that [`positions`](Self::positions)
/// accepts, and each parent below `parents`:
///
/// - the emitted code writes no memory, and reads only what `self` keeps alive and unchanged;
/// - stepping from `init` ends, and passes exactly [`entries`](Self::entries);
/// - their coordinates strictly increase and are below `extent`, and their positions are below the
///   count that `positions` gave;
/// - `seek` and `locate` agree with stepping.
pub unsafe trait LevelFormat: Send + Sync + 'static {
    /// The numbers and addresses that the emitted code needs.
    fn words(&self) -> impl AsRef<[usize]>;

    /// How many positions it has under `parents` parents, or why its data does not fit them.
    fn positions(&self, parents: usize, extent: usize) -> Result<usize, String>;

    /// The coordinate and position of each entry of one fibre, for use outside kernels.
    fn entries(&self, parent: usize, extent: usize) -> Vec<(usize, usize)>;

    /// The state at the fibre's first entry.
    fn init(f: &Function, fibre: &Fibre) -> Vec<Value>;

    /// Whether the state is at an entry, and not past the last.
    fn valid(f: &Function, fibre: &Fibre, state: &[Value]) -> Value;

    /// The coordinate of a valid state.
    fn index(f: &Function, fibre: &Fibre, state: &[Value]) -> Value;

    /// The position of a valid state.
    fn position(f: &Function, fibre: &Fibre, state: &[Value]) -> Value;

    /// The state at the first entry whose coordinate is at least `target`. The given state is
    /// valid, and `target` is above its coordinate and at most the extent.
    fn seek(f: &Function, fibre: &Fibre, state: &[Value], target: Value) -> Vec<Value>;

    /// Whether there is an entry at a coordinate below the extent, and if so its position. With
    /// this, a product looks the level up and does not merge with it. It is always `None`, or never.
    fn locate(_f: &Function, _fibre: &Fibre, _coordinate: Value) -> Option<(Value, Value)> {
        None
    }
}

/// The fibre that the code of a [`LevelFormat`] runs over.
pub struct Fibre<'a> {
    pub(crate) function: &'a Function,
    pub(crate) words: &'a dyn Fn(usize) -> Value,
    pub(crate) parent: Value,
    pub(crate) extent: Value,
}

impl Fibre<'_> {
    /// The position in the level above, or 0 in a first level.
    pub fn parent(&self) -> Value {
        self.parent
    }

    /// The extent of the level's mode.
    pub fn extent(&self) -> Value {
        self.extent
    }

    /// The n-th of the level's [`words`](LevelFormat::words) as an `I64`, or 0 if it has fewer.
    pub fn word(&self, n: usize) -> Value {
        (self.words)(n)
    }

    /// The n-th word as a pointer.
    pub fn address(&self, n: usize) -> Value {
        self.function.cast(self.word(n), Kind::Pointer)
    }
}

impl fmt::Debug for Fibre<'_> {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        out.debug_struct("Fibre").finish_non_exhaustive()
    }
}

type Field = fn(&Function, &Fibre, &[Value]) -> Value;

/// The code generator of a [`LevelFormat`], which its type identifies.
#[derive(Clone, Copy, Debug)]
pub(crate) struct LevelCode(pub(crate) &'static Emitters);

#[derive(Debug)]
pub(crate) struct Emitters {
    id: fn() -> TypeId,
    pub(crate) init: fn(&Function, &Fibre) -> Vec<Value>,
    pub(crate) valid: Field,
    pub(crate) index: Field,
    pub(crate) position: Field,
    pub(crate) seek: fn(&Function, &Fibre, &[Value], Value) -> Vec<Value>,
    #[allow(clippy::type_complexity)]
    pub(crate) locate: fn(&Function, &Fibre, Value) -> Option<(Value, Value)>,
}

impl PartialEq for LevelCode {
    fn eq(&self, other: &Self) -> bool {
        (self.0.id)() == (other.0.id)()
    }
}

impl Eq for LevelCode {}

impl Hash for LevelCode {
    fn hash<H: Hasher>(&self, state: &mut H) {
        (self.0.id)().hash(state);
    }
}

impl<L: LevelFormat> CustomLevel for L {
    fn positions(&self, parents: usize, extent: usize) -> Result<usize, String> {
        LevelFormat::positions(self, parents, extent)
    }

    fn entries(&self, parent: usize, extent: usize) -> Vec<(usize, usize)> {
        LevelFormat::entries(self, parent, extent)
    }

    fn word(&self, n: usize) -> usize {
        self.words().as_ref().get(n).copied().unwrap_or(0)
    }

    fn code(&self) -> LevelCode {
        LevelCode(
            const {
                &Emitters {
                    id: TypeId::of::<L>,
                    init: L::init,
                    valid: L::valid,
                    index: L::index,
                    position: L::position,
                    seek: L::seek,
                    locate: L::locate,
                }
            },
        )
    }
}

impl Level {
    /// A level in a user's own format.
    pub fn custom(mode: usize, extent: usize, format: impl LevelFormat) -> Self {
        Self::erased(mode, extent, Arc::new(format))
    }
}
