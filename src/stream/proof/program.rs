//! A function around one loop, and the calls by which it talks to the prover.

use crate::Semiring;
use crate::ir::ids::LoopId;
use crate::ir::machine::Machine;
use crate::ir::nest::{Loop, Nest};
use crate::ir::storage::Store;
use crate::ir::term::Term;
use crate::semiring::algebra::Algebra;
use crate::semiring::element::Laid;
use crate::stream::emit::context::Context;
use crate::stream::{Node, Window};
use llvm_codegen::{Function, Kind, Value};
use std::collections::BTreeMap;
use std::path::Path;
use std::rc::Rc;
use std::sync::Arc;

/// An index that is bound before the loop.
pub(super) const OUTER: LoopId = LoopId(0);
/// The loop's own index.
pub(super) const INDEX: LoopId = LoopId(1);
/// An index that a subscript binds, or that is bound inside the loop.
pub(super) const INNER: LoopId = LoopId(2);

/// Calls the prover. The callee is a table that spells its name, so the program can never be run.
pub(super) fn ask(f: &Function, name: &str, arguments: &[Value], kind: Kind) -> Value {
    let letters: Vec<_> = format!("?{name}").bytes().map(i64::from).collect();
    f.call(f.table(&letters), arguments, kind)
}

pub(super) fn tell(f: &Function, name: &str, arguments: &[Value]) {
    ask(f, name, arguments, Kind::Bool);
}

/// Any value of this kind, chosen anew each time.
pub(super) fn any(f: &Function, kind: Kind) -> Value {
    ask(f, "any", &[], kind)
}

/// The prover reads `f64` as the elements of any semiring, and knows only the laws of their `+` and `*`.
pub(super) fn any_semiring() -> Arc<Algebra> {
    Semiring::PlusTimes.algebra(f64::LAYOUT).unwrap()
}

/// What is known of the loop's window as the code is emitted, which changes the code.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Known {
    Whole,
    /// That it is enabled and starts at 0, or ends at the extent.
    Start,
    End,
    Enabled,
    Nothing,
}

#[derive(Clone)]
pub(super) struct Setting {
    pub(super) plan: Loop,
    pub(super) window: Known,
    pub(super) algebra: Arc<Algebra>,
    pub(super) machine: Machine,
}

/// Uses a node, and reports what it sees.
pub(super) type Driver = fn(&Context, &Node);

/// The IR of each program, by name.
#[derive(Default)]
pub(super) struct Programs(BTreeMap<String, String>);

impl Programs {
    pub(super) fn add(
        &mut self,
        name: &str,
        setting: &Setting,
        driver: Driver,
        subject: impl FnOnce(&Context) -> Node,
    ) {
        self.emit(name, setting, |f| driver(f, &subject(f)));
    }

    pub(super) fn emit(&mut self, name: &str, setting: &Setting, body: impl FnOnce(&Context)) {
        let function = Rc::new(Function::new());
        let f = context(&function, setting);
        body(&f);
        assert_eq!(f.into_fault(), None, "{name}");
        let module = Rc::into_inner(function).unwrap().finish();
        let ir = module.unwrap_or_else(|error| panic!("{name}: {error}")).ir();
        assert!(self.0.insert(name.into(), ir).is_none(), "two programs are named {name}");
    }

    pub(super) fn write(&self, folder: &Path) {
        std::fs::create_dir_all(folder).unwrap();
        for (name, ir) in &self.0 {
            std::fs::write(folder.join(format!("{name}.ll")), ir).unwrap();
        }
    }
}

fn context(f: &Rc<Function>, setting: &Setting) -> Context {
    let mut window = Window::whole(f, any(f, Kind::I64));
    if !matches!(setting.window, Known::Whole | Known::Start) {
        window.from = any(f, Kind::I64);
    }
    if !matches!(setting.window, Known::Whole | Known::End) {
        window.to = any(f, Kind::I64);
    }
    if setting.window == Known::Nothing {
        window.enabled = any(f, Kind::Bool);
    }
    tell(f, "window", &[window.from, window.to, window.extent, window.enabled]);
    let [outer, inner] =
        ["outer_extent", "inner_extent"].map(|name| Window::whole(f, ask(f, name, &[], Kind::I64)));
    let nest = Nest {
        algebra: setting.algebra.clone(),
        inputs: Default::default(),
        loops: [Loop::default(), setting.plan, Loop::default()].into_iter().collect(),
        body: Term::one(),
        store: Store::new(Vec::new(), None),
        inlines_math: false,
        masks_tiles: false,
    };
    let elements = ["zero", "spare"].map(|name| ask(f, name, &[], Kind::Pointer));
    Context::new(f.clone(), (&nest, &setting.machine), [outer, window, inner].into_iter(), elements)
}
