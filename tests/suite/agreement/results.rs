//! Every way to receive a result, and its comparison with the expected entries.

use super::case::expected;
use super::domains::Domain;
use crate::support::holder::Strides;
use crate::support::{Arena, Bindings, Choices, Data, Levels, Random, parse};
use einstream::ndarray::{ArrayD, ArrayViewD, Dimension};
use einstream::semiring::Element;
use einstream::sprs::{CsMatI, CsVecI};
use einstream::{Engine, Format, Operand, Output, Statement, Tensor};
use std::fmt::Write;

#[derive(Debug)]
pub enum Destination {
    Tensor(Levels),
    DefaultTensor,
    /// A kept kernel runs twice, which shows a workspace that is not reset.
    TensorTwice(Levels),
    CsMat {
        csc: bool,
        narrow: bool,
    },
    CsVec,
    Array,
    Overwrite(Strides),
    Accumulate(Strides),
}

impl Destination {
    pub fn choose(choices: &mut Choices, shape: &[usize]) -> Self {
        let order = shape.len();
        match (choices.below(12), order) {
            (3, _) => Self::DefaultTensor,
            (4 | 5, _) => Self::TensorTwice(Levels::choose(choices, order)),
            (6 | 7, 1) => Self::CsVec,
            (6 | 7, 2) => Self::CsMat { csc: choices.one_in(3), narrow: choices.one_in(2) },
            (8 | 9, _) => Self::Array,
            (10, _) => Self::Overwrite(Strides::choose(choices, order)),
            (11, _) => Self::Accumulate(Strides::choose(choices, order)),
            _ => Self::Tensor(Levels::choose(choices, order)),
        }
    }

    fn format(&self) -> Option<Format> {
        match self {
            Self::Tensor(levels) | Self::TensorTwice(levels) => Some(levels.format()),
            Self::CsMat { csc: true, .. } => Some(Format::csc()),
            _ => None,
        }
    }
}

pub struct Run<'a, T> {
    pub engine: &'a Engine,
    pub bindings: &'a Bindings<'a>,
    pub domain: &'a Domain<T>,
}

fn refused(error: einstream::Error) -> String {
    format!("the engine refused: {error}")
}

fn dense<T: Element>(array: ArrayViewD<T>) -> Data<T> {
    let entries = array.indexed_iter().map(|(cell, &value)| (cell.slice().into(), value)).collect();
    Data { shape: array.shape().into(), entries }
}

impl<T: Element> Run<'_, T> {
    /// Adds the plan to `report`.
    pub fn compare(
        &self,
        mut statement: Statement,
        destination: &Destination,
        expected: &Data<T>,
        random: &mut Random,
        report: &mut String,
    ) -> Result<(), String> {
        if let Some(format) = destination.format() {
            statement = statement.with_format(format);
        }
        let (statement, order) = (&statement, expected.shape.len());
        let all_dense = Levels::uniform('d', order);
        let operands: Vec<_> = self.bindings.iter().map(|&(_, operand)| operand).collect();
        let same_tensor = |tensor: &Tensor<T>| {
            let is_stated = destination.format().is_none_or(|format| tensor.has_format(&format));
            assert!(is_stated, "the result is {:?}", tensor.format());
            self.same(&Data::of(tensor), expected, &Levels::of(tensor))
        };
        let same_sprs = |operand: &dyn Operand| {
            let found = Data::of(&Tensor::from_operand(operand, &Format::coo()).unwrap());
            self.same(&found, expected, &Levels::uniform('o', order))
        };
        match *destination {
            Destination::Tensor(_) | Destination::DefaultTensor => {
                same_tensor(&self.eval(statement, report)?)
            }
            Destination::TensorTwice(_) => {
                let mut kernel = self.compile(statement, report)?;
                (0..2).try_for_each(|_| same_tensor(&kernel.run(&operands).map_err(refused)?))
            }
            Destination::CsMat { csc, narrow: true } => {
                let matrix: CsMatI<T, u16, i32> = self.eval(statement, report)?;
                assert_eq!((matrix.is_csc(), matrix.check_compressed_structure()), (csc, Ok(())));
                same_sprs(&matrix)
            }
            Destination::CsMat { csc, narrow: false } => {
                let matrix: CsMatI<T, usize> = self.eval(statement, report)?;
                assert_eq!((matrix.is_csc(), matrix.check_compressed_structure()), (csc, Ok(())));
                same_sprs(&matrix)
            }
            Destination::CsVec => {
                let vector: CsVecI<T, i16> = self.eval(statement, report)?;
                vector.check_structure().unwrap();
                same_sprs(&vector)
            }
            Destination::Array => {
                let array: ArrayD<T> = self.eval(statement, report)?;
                self.same(&dense(array.view()), expected, &all_dense)
            }
            Destination::Overwrite(ref strides) | Destination::Accumulate(ref strides) => {
                let (arena, shape, junk) = (Arena::default(), &expected.shape, self.domain.junk);
                let memory = arena.copy(&vec![junk; strides.span(shape)]);
                let mut view = strides.view(shape, memory);
                let mut kernel = self.compile::<ArrayD<T>>(statement, report)?;
                let total = if let Destination::Accumulate(_) = destination {
                    view.map_inplace(|cell| *cell = (self.domain.value)(random));
                    let total = self.added(&view, expected)?;
                    kernel.accumulate_into(&operands, &mut view).map_err(refused)?;
                    total
                } else {
                    // The second call may be a replay of the first.
                    for _ in 0..2 {
                        view.fill(junk);
                        kernel.run_into(&operands, &mut view).map_err(refused)?;
                    }
                    expected.clone()
                };
                self.same(&dense(view.view()), &total, &all_dense)?;
                view.fill(junk);
                assert!(memory.iter().all(|&cell| cell == junk), "a gap in the output was written");
                Ok(())
            }
        }
    }

    fn explain<R: Output>(&self, statement: &Statement, report: &mut String) -> Result<(), String> {
        let plan = self.engine.explain::<R>(statement, self.bindings).map_err(refused)?;
        writeln!(report, "{plan}").unwrap();
        Ok(())
    }

    fn eval<R: Output>(&self, statement: &Statement, report: &mut String) -> Result<R, String> {
        self.explain::<R>(statement, report)?;
        self.engine.eval(statement, self.bindings).map_err(refused)
    }

    fn compile<R: Output>(
        &self,
        statement: &Statement,
        report: &mut String,
    ) -> Result<einstream::Kernel<R>, String> {
        self.explain::<R>(statement, report)?;
        self.engine.compile(statement, self.bindings).map_err(refused)
    }

    fn added(&self, old: &dyn Operand, new: &Data<T>) -> Result<Data<T>, String> {
        let indices = ["", "(i)", "(i,j)", "(i,j,k)", "(i,j,k,l)"][new.shape.len()];
        let text = format!("total{indices} = old{indices} + new{indices}");
        let new =
            new.stored(&Levels::uniform('o', new.shape.len()), self.domain.zero).tensor("coo");
        expected(&parse(&text).over(self.domain.semiring.clone()), &[("old", old), ("new", &new)])
    }

    fn same(&self, found: &Data<T>, expected: &Data<T>, levels: &Levels) -> Result<(), String> {
        let expected = expected.stored(levels, self.domain.zero);
        let both = |what| format!("{what}\nfound    {found:?}\nexpected {expected:?}");
        if found.shape != expected.shape {
            return Err(both("wrong shape".into()));
        }
        for cell in expected.entries.keys().chain(found.entries.keys()) {
            match (found.entries.get(cell), expected.entries.get(cell)) {
                (Some(&a), Some(&b)) if (self.domain.agree)(a, b) => {}
                (a, b) => return Err(both(format!("{a:?} at {cell:?} should be {b:?}"))),
            }
        }
        Ok(())
    }
}
