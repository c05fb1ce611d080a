//! Random programs from the whole grammar: types, functions, comparisons, reductions and subscripts.
//!
//! Values are small integers, so every plan gives the same ones and many are tied.

use crate::support::choices::{attempt, trace};
use crate::support::{
    Arena, Choices, Data, Holder, Random, cpus, engine_for, format, plain_engine,
};
use einstream::{
    Element, Error, Operand, Program, Results, Semiring, Statement, Tensor, reference,
};
use std::mem::discriminant;

const INDICES: [char; 4] = ['i', 'j', 'k', 'l'];

#[derive(Debug)]
pub enum Values {
    Floats(Data<f64>),
    Shorts(Data<i16>),
    Keys(Data<i64>),
}

struct Writer<'a, 'c> {
    choices: &'a mut Choices<'c>,
    random: Random,
    extents: [usize; 4],
    is_tropical: bool,
    has_nans: bool,
    operands: Vec<(String, Holder, Values)>,
    /// The text and the indices of each read so far, earlier results included.
    reads: Vec<(String, Vec<char>)>,
}

fn list(indices: &[char]) -> String {
    indices.iter().map(char::to_string).collect::<Vec<_>>().join(",")
}

impl Writer<'_, '_> {
    fn extent(&self, index: char) -> usize {
        self.extents[index as usize - 'i' as usize]
    }

    fn operand(&mut self, holder: Holder, values: Values) -> String {
        self.operands.push((format!("T{}", self.operands.len()), holder, values));
        self.operands[self.operands.len() - 1].0.clone()
    }

    /// A dense tensor of coordinates below `extent`, but seldom with one outside.
    fn keys(&mut self, scope: &[char], extent: usize, depth: usize) -> String {
        let count = self.choices.pick(&[1, 1, 1, 0, 2]).min(scope.len());
        let modes: Vec<_> = (0..count).map(|_| self.mode(scope, depth)).collect();
        let (shape, texts): (Vec<_>, Vec<_>) = modes.into_iter().unzip();
        let end = extent + usize::from(self.choices.one_in(30));
        let data = Data::random(&shape, 100, &mut self.random, |random| random.below(end) as i64);
        let strides = crate::support::holder::Strides::choose(self.choices, count);
        format!(
            "{}({})",
            self.operand(Holder::Array(strides), Values::Keys(data)),
            texts.join(", ")
        )
    }

    /// The extent of a mode, and its subscript.
    fn mode(&mut self, scope: &[char], depth: usize) -> (usize, String) {
        let (a, b) = (self.choices.pick(scope), self.choices.pick(scope));
        if depth == 0 || !self.choices.one_in(3) {
            return (self.extent(a), a.to_string());
        }
        let (extent, shift) =
            (self.extent(a) + self.choices.pick(&[1, 2, 5]), self.choices.below(4));
        let text = match self.choices.below(11) {
            0 => format!("{a} + {shift}"),
            1 => format!("{a} - {shift}"),
            2 | 3 => self.keys(scope, extent, depth - 1),
            4 => format!("{a} + {b}"),
            5 => format!("{a} - {b} + {shift}"),
            6 => format!("2*{a} + {b}"),
            7 => format!("{} - {a}", self.extent(a) + shift),
            8 => format!("{shift}"),
            9 => format!("{a} + {} - 1", self.keys(scope, 4, depth - 1)),
            _ => format!("{a} * {b} - i64({})", self.read(scope, None)),
        };
        (extent, text)
    }

    /// A read of an operand, or of an earlier result. If an index is `needed`, the read has it.
    fn read(&mut self, scope: &[char], needed: Option<char>) -> String {
        let suits = |own: &[char]| {
            own.iter().all(|index| scope.contains(index))
                && needed.is_none_or(|index| own.contains(&index))
        };
        let known: Vec<_> = self
            .reads
            .iter()
            .rev()
            .filter(|read| suits(&read.1))
            .map(|read| read.0.clone())
            .collect();
        if !known.is_empty() && self.choices.one_in(2) {
            return if self.choices.one_in(2) {
                self.choices.pick(&known)
            } else {
                known[0].clone()
            };
        }
        let count = if scope.is_empty() { 0 } else { self.choices.pick(&[1, 2, 2, 1, 0, 3]) };
        let mut modes: Vec<_> = (0..count).map(|_| self.mode(scope, 2)).collect();
        if let Some(index) = needed {
            let (extent, text) = self.mode(&[index], 1);
            let mode = if text.contains(index) && !text.contains('T') {
                (extent, text)
            } else {
                (self.extent(index), index.into())
            };
            modes.truncate(1);
            modes.insert(self.choices.below(modes.len() + 1), mode);
        }
        let (shape, texts): (Vec<_>, Vec<_>) = modes.into_iter().unzip();
        let (holder, percent) =
            (Holder::choose(self.choices, &shape), self.choices.pick(&[50, 90, 20, 100]));
        let has_nans = self.has_nans;
        let values = match !self.is_tropical && self.choices.one_in(5) {
            true => Values::Shorts(Data::random(&shape, percent, &mut self.random, |random| {
                random.below(5) as i16 - 2
            })),
            false => Values::Floats(Data::random(&shape, percent, &mut self.random, |random| {
                if has_nans && random.below(20) == 0 {
                    f64::NAN
                } else {
                    random.below(5) as f64 - 2.0
                }
            })),
        };
        let text = format!("{}({})", self.operand(holder, values), texts.join(", "));
        let mentioned = INDICES
            .into_iter()
            .filter(|&index| texts.iter().any(|text| text.replace("i64", "").contains(index)));
        self.reads.push((text.clone(), mentioned.collect()));
        text
    }

    fn condition(&mut self, scope: &[char], depth: usize) -> String {
        let relation = self.choices.pick(&[">", "<", "==", "!=", "<=", ">="]);
        let deeper = depth.saturating_sub(1);
        match self.choices.below(9) {
            0 => self.read(scope, None),
            1 => format!("!{}", self.read(scope, None)),
            2 if !scope.is_empty() => format!(
                "{} {relation} 2*{} - 1",
                self.choices.pick(scope),
                self.choices.pick(scope)
            ),
            3 if !scope.is_empty() => {
                format!("{} {relation} {}", self.keys(scope, 5, 1), self.choices.pick(scope))
            }
            4 => format!("{} {relation} {}", self.expression(scope, deeper), self.read(&[], None)),
            5 => format!(
                "{} {relation} {}",
                self.expression(scope, deeper),
                self.choices.pick(&["0", "1", "-1", "0.5"])
            ),
            6 if depth > 0 => format!(
                "!({}) {} {}",
                self.condition(scope, deeper),
                self.choices.pick(&["&&", "||"]),
                self.condition(scope, deeper)
            ),
            _ => format!(
                "{} {relation} {}",
                self.expression(scope, deeper),
                self.expression(scope, deeper)
            ),
        }
    }

    /// An expression that has the index.
    fn along(&mut self, scope: &[char], index: char, depth: usize) -> String {
        let read = self.read(scope, Some(index));
        match self.choices.below(4) {
            0 | 1 => read,
            2 => format!("{read} * {}", self.expression(scope, depth)),
            _ => format!("{read} + {}", self.expression(scope, depth)),
        }
    }

    fn reduction(&mut self, scope: &[char], depth: usize) -> String {
        let mut unbound: Vec<_> =
            INDICES.into_iter().filter(|index| !scope.contains(index)).collect();
        if unbound.is_empty() {
            return self.read(scope, None);
        }
        let (name, index) = (
            self.choices.pick(&["sum", "max", "argmax", "min", "argmin", "sum"]),
            unbound.remove(self.choices.below(unbound.len())),
        );
        let mut scope = [scope, &[index]].concat();
        let (mut body, mut indices) = (self.along(&scope, index, depth), vec![index]);
        if let Some(&second) =
            unbound.first().filter(|_| !name.starts_with("arg") && self.choices.one_in(5))
        {
            scope.push(second);
            indices.push(second);
            body = format!("({body}) * {}", self.read(&scope, Some(second)));
        }
        let filter = if self.choices.one_in(3) {
            format!(" where {}", self.condition(&scope, depth))
        } else {
            String::new()
        };
        format!("{name}({}, {body}{filter})", list(&indices))
    }

    fn expression(&mut self, scope: &[char], depth: usize) -> String {
        let Some(depth) = depth.checked_sub(1) else { return self.read(scope, None) };
        match self.choices.below(16) {
            0 => self.read(scope, None),
            1 | 2 => {
                format!("{} * {}", self.expression(scope, depth), self.expression(scope, depth))
            }
            3 => format!("({} + {})", self.expression(scope, depth), self.expression(scope, depth)),
            4..=6 => self.reduction(scope, depth),
            7 | 8 => {
                format!("{} * [{}]", self.expression(scope, depth), self.condition(scope, depth))
            }
            9 | 10 => {
                let other = if self.choices.one_in(3) {
                    self.read(&[], None)
                } else {
                    self.expression(scope, depth)
                };
                format!(
                    "{}({}, {other})",
                    self.choices.pick(&["max", "min"]),
                    self.expression(scope, depth)
                )
            }
            11 if !scope.is_empty() => {
                let index = self.choices.pick(scope);
                format!(
                    "topk({index}, {}, {})",
                    self.choices.pick(&[2, 1, 0, 5]),
                    self.along(scope, index, depth)
                )
            }
            12 if !scope.is_empty() => {
                format!("#{} * {}", self.choices.pick(scope), self.expression(scope, depth))
            }
            _ if self.is_tropical => format!("[{}]", self.condition(scope, depth)),
            13 => {
                format!("({} - {})", self.expression(scope, depth), self.expression(scope, depth))
            }
            14 => format!(
                "{}({})",
                self.choices.pick(&["i32", "f32", "bool", "sign", "abs", "round"]),
                self.expression(scope, depth)
            ),
            _ => format!("({})^{}", self.expression(scope, depth), self.choices.pick(&[2, 0])),
        }
    }

    fn statement(&mut self, name: &str, depth: usize) -> Statement {
        let count = self.choices.pick(&[1, 2, 2, 0, 3]);
        let scope = self.choices.shuffled(INDICES)[..count].to_vec();
        let body = self.expression(&scope, depth);
        let is_placed = count > 0 && self.choices.one_in(5);
        let plain = scope.iter().map(|&index| (self.extent(index), index.to_string()));
        let mut modes: Vec<_> = plain.collect();
        if is_placed {
            let placed = std::iter::repeat_with(|| self.mode(&scope, 2))
                .take(6)
                .find(|mode| mode.1.len() > 1);
            modes[0] = placed.unwrap_or(modes[0].clone());
            modes.truncate(self.choices.pick(&[3, 1, 2]));
        }
        let (shape, texts): (Vec<_>, Vec<_>) = modes.into_iter().unzip();
        let target = format!("{name}({})", texts.join(", "));
        // Each index that the result lacks is summed around the whole.
        let summed = scope.iter().filter(|_| is_placed).map(|index| format!(" * [{index} >= 0]"));
        let text = format!("{target} = ({body}){}", summed.collect::<String>());
        let statement: Statement = text.parse().unwrap_or_else(|error| panic!("{text}: {error}"));
        assert_eq!(statement.to_string().parse::<Statement>().as_ref(), Ok(&statement), "{text}");
        if !is_placed {
            self.reads.push((target, scope));
        }
        let names: Vec<String> =
            statement.index_names().unwrap().into_iter().map(Into::into).collect();
        let stated = names.iter().fold(statement.with_shape(&shape), |own, name| {
            own.with_extent(name, self.extent(name.parse().unwrap()))
        });
        let stated = if self.choices.one_in(5) {
            stated.with_order(self.choices.shuffled(names))
        } else {
            stated
        };
        let stated = if self.choices.one_in(8) { stated.fused() } else { stated };
        let stated = if self.choices.one_in(4) {
            stated.with_format(format(self.choices.pick(&["csf", "dense", "coo"])))
        } else {
            stated
        };
        if self.is_tropical { stated.over(Semiring::MinPlus) } else { stated }
    }
}

/// The entries of the tensor that a generic function takes for a statement, with NaNs that are equal.
macro_rules! numbers {
    ($statement:expr, $take:ident $arguments:tt) => {{
        use $crate::agreement::programs::{mapped, rounded};
        match $statement.own_type() {
            Some("i64") => mapped($take::<i64> $arguments, i64::from),
            Some("i32") => mapped($take::<i32> $arguments, i64::from),
            Some("bool") => mapped($take::<bool> $arguments, i64::from),
            Some("f32") => mapped($take::<f32> $arguments, rounded),
            _ => mapped($take::<f64> $arguments, |value| rounded(value as f32)),
        }
    }};
}
pub(crate) use numbers;

pub fn mapped<T: Element>(tensor: Tensor<T>, number: fn(T) -> i64) -> Data<i64> {
    let Data { shape, entries } = Data::of(&tensor);
    Data {
        shape,
        entries: entries.into_iter().map(|(cell, value)| (cell, number(value))).collect(),
    }
}

pub fn rounded(value: f32) -> i64 {
    if value.is_nan() { i64::MIN + 1 } else { value as i64 }
}

pub fn entries(results: &mut Results, statement: &Statement) -> Data<i64> {
    fn take<T: Element>(results: &mut Results, name: &str) -> Tensor<T> {
        results.take(name).unwrap()
    }
    self::numbers!(statement, take(results, statement.result_name()))
}

pub struct Case {
    pub program: Program,
    /// The statements whose results it gives.
    pub wanted: Vec<Statement>,
    pub operands: Vec<(String, Holder, Values)>,
    /// That of the floats.
    pub zero: f64,
    pub arena: Arena,
}

pub fn case(choices: &mut Choices) -> Case {
    let mut extents = [(); 4].map(|()| choices.pick(&[2, 3, 4, 1, 3, 5, 2, 3, 4, 3, 5, 0]));
    extents[choices.below(4)] = choices.pick(&[3, 9, 19, 37]);
    let (is_tropical, has_nans) =
        choices.pick(&[(false, false), (false, false), (false, true), (true, false)]);
    let (arena, random) = (Arena::new(choices.one_in(4)), choices.random());
    let depths = choices.pick(&[&[1][..], &[2], &[2], &[3], &[1, 1], &[1, 2], &[2, 1, 1]]);
    let mut writer = Writer {
        choices,
        random,
        extents,
        is_tropical,
        has_nans,
        operands: Vec::new(),
        reads: Vec::new(),
    };
    let statements: Vec<_> = depths
        .iter()
        .enumerate()
        .map(|(n, &depth)| writer.statement(&format!("R{n}"), depth))
        .collect();
    let wanted: Vec<_> = statements
        .iter()
        .rev()
        .take(if writer.choices.one_in(4) { 3 } else { 1 })
        .cloned()
        .collect();
    let program =
        Program::new(statements.clone()).with_results(wanted.iter().map(|own| own.result_name()));

    let names = program.operand_names().unwrap();
    writer.operands.retain(|operand| names.contains(&&*operand.0));
    let zero = if is_tropical { f64::INFINITY } else { 0.0 };
    Case { program, wanted, operands: writer.operands, zero, arena }
}

pub fn run(choices: &mut Choices) -> Result<(), String> {
    let (cpu, threads, plain) =
        (choices.pick(&cpus()), choices.pick(&[1, 1, 2, 8]), choices.one_in(6));
    let Case { program, wanted, operands, zero, arena } = case(choices);
    let listed: String = operands.iter().map(|operand| format!("{operand:?}\n")).collect();
    let report = format!("{program:?}\nCPU {cpu:?}, {threads} threads, plain {plain}\n{listed}");
    trace(|| report.clone());
    let hold = |(_, holder, values): &(_, Holder, Values)| -> Box<dyn Operand> {
        match values {
            Values::Floats(data) => holder.hold(data, [zero, 111.0], &arena),
            Values::Shorts(data) => holder.hold(data, [0, 111], &arena),
            Values::Keys(data) => holder.hold(data, [0, 1 << 40], &arena),
        }
    };
    let held: Vec<_> = operands.iter().map(hold).collect();
    let bindings: Vec<_> =
        operands.iter().zip(&held).map(|(own, operand)| (&*own.0, &**operand)).collect();

    let engine = if plain { plain_engine(cpu) } else { engine_for(cpu, threads) };
    let outcome = attempt(|| {
        match (reference::run::<f64>(&program, &bindings), engine.run::<f64>(&program, &bindings)) {
            (Ok(mut expected), Ok(mut found)) => wanted.iter().try_for_each(|statement| {
                let [expected, found] =
                    [&mut expected, &mut found].map(|results| entries(results, statement));
                if expected == found {
                    Ok(())
                } else {
                    Err(format!(
                        "wrong {}\nexpected {expected:?}\nfound {found:?}",
                        statement.result_name()
                    ))
                }
            }),
            // A key may be outside its mode, and a cast may leave a type that lacks an operation.
            (Err(expected @ (Error::OutOfRange { .. } | Error::Unsupported(_))), Err(found))
                if discriminant(&expected) == discriminant(&found) =>
            {
                Ok(())
            }
            (expected, found) => Err(format!(
                "the reference gave {:?}, and the engine {:?}",
                expected.err(),
                found.err()
            )),
        }
    });
    outcome.map_err(|fault| format!("{fault}\n{report}"))
}
