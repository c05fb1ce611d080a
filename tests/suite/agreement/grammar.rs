//! Cases from the whole grammar, on tiny operands.

use super::case::{Case, Source};
use super::domains::{Domain, RELATIONS};
use crate::support::{Choices, Data, Holder};
use einstream::semiring::Element;
use einstream::{Error, Statement};
use std::collections::BTreeSet;

const INDICES: [char; 4] = ['i', 'j', 'k', 'l'];

/// A piece of an expression, and the indices that it leaves free.
#[derive(Default)]
struct Piece {
    text: String,
    free: BTreeSet<char>,
    /// Whether it needs parentheses to be a factor.
    is_loose: bool,
}

impl Piece {
    fn tight(self) -> Self {
        if self.is_loose { self.wrapped("(", ")") } else { self }
    }

    fn wrapped(self, before: &str, after: &str) -> Self {
        Self { text: format!("{before}{}{after}", self.text), free: self.free, is_loose: false }
    }

    fn joined(self, operator: &str, right: Self) -> Self {
        let text = format!("{} {operator} {}", self.text, right.text);
        Self { text, free: &self.free | &right.free, is_loose: operator != "*" }
    }

    /// A bare name in a comparison would be an index.
    fn compared(self, relation: &str, constant: &str) -> Self {
        let brackets = if self.free.is_empty() { "()" } else { "" };
        self.wrapped("", &format!("{brackets} {relation} {constant}"))
    }

    fn summed(mut self, indices: &[char]) -> Self {
        self.free.retain(|index| !indices.contains(index));
        self.wrapped(&format!("sum({}, ", list(indices)), ")")
    }
}

fn list(indices: &[char]) -> String {
    indices.iter().map(char::to_string).collect::<Vec<_>>().join(",")
}

fn access(name: &str, indices: &[char]) -> Piece {
    let text = if indices.is_empty() { name.into() } else { format!("{name}({})", list(indices)) };
    Piece { text, free: indices.iter().copied().collect(), is_loose: false }
}

struct Generator<'a, 'b, T> {
    choices: &'a mut Choices<'b>,
    case: Case<T>,
    /// How many of the names are in play. A sum reuses them, so it often shadows one.
    names: usize,
    /// Most indices have this extent, so that diagonals and second uses of a tensor are possible.
    usual_extent: usize,
}

pub fn case<T: Element>(choices: &mut Choices, domain: Domain<T>) -> Case<T> {
    let (names, usual_extent) = (choices.pick(&[2, 2, 3, 3, 4, 1]), choices.pick(&[2, 3, 4, 5]));
    let leaves = choices.pick(&[1, 2, 2, 3, 3, 4, 5, 6]);
    let mut generator = Generator { choices, case: Case::new(domain), names, usual_extent };
    let body = generator.expression(leaves);
    generator.statement(body)
}

impl<T: Element> Generator<'_, '_, T> {
    fn statement(mut self, body: Piece) -> Case<T> {
        let mut output = self.choices.shuffled(body.free.iter().copied());
        let summed = output.split_off(self.choices.pick(&[1, 2, 2, 0, 3]).min(output.len()));
        if self.choices.one_in(6) {
            // A diagonal if the output has this index already, and otherwise often replicated.
            let (index, place) = (self.index(), self.choices.below(output.len() + 1));
            output.insert(place, index);
            self.case.states_extents = true;
        }
        let summed: Vec<_> = summed.into_iter().filter(|index| !output.contains(index)).collect();
        let left = access("R", &output).text;
        self.case.text = format!("{left} = {}", body.text);
        if let Err(Error::AmbiguousSum { .. }) = self.case.text.parse::<Statement>() {
            self.case.text = format!("{left} = {}", body.summed(&summed).text);
        }
        Case { output, ..self.case }
    }

    fn expression(&mut self, leaves: usize) -> Piece {
        let piece = if leaves == 1 { self.leaf() } else { self.binary(leaves) };
        match self.choices.below(16) {
            11..=13 if !piece.free.is_empty() => {
                let mut indices = self.choices.shuffled(piece.free.iter().copied());
                indices.truncate(self.choices.pick(&[1, 1, 2]));
                piece.summed(&indices)
            }
            // `-2` would be one constant, which an unsigned type lacks.
            14 if self.case.domain.negates && piece.text.parse::<u8>().is_err() => {
                piece.tight().wrapped("-", "").wrapped("(", ")")
            }
            10 | 15 if !self.case.domain.functions.is_empty() => {
                // Arguments are kept finite and away from poles, where plans may differ.
                match self.choices.pick(self.case.domain.functions) {
                    "exp" => piece.wrapped("exp(tanh(", "))"),
                    "sqrt" => piece.wrapped("sqrt(exp(tanh(", ")))"),
                    "log" => piece.wrapped("log(exp(tanh(", ")))"),
                    name => piece.wrapped(&format!("{name}("), ")"),
                }
            }
            _ => piece,
        }
    }

    fn binary(&mut self, leaves: usize) -> Piece {
        let operator = self.choices.pick(&["*", "*", "*", "*", "+", "+", "-", "/"]);
        if operator == "/" && !self.case.domain.divisors.is_empty() {
            let dividend = self.expression(leaves - 1).tight();
            return dividend.joined("/", self.divisor());
        }
        let split = 1 + self.choices.below(leaves - 1);
        let (left, right) = (self.expression(split), self.expression(leaves - split));
        match operator {
            "*" | "/" => left.tight().joined("*", right.tight()),
            "-" if self.case.domain.negates => left.joined("-", right.tight()),
            _ => left.joined("+", right),
        }
    }

    fn leaf(&mut self) -> Piece {
        match self.choices.below(16) {
            11..=13 => self.predicate(2).wrapped("[", "]"),
            14 if !self.case.domain.constants.is_empty() => Piece {
                text: self.choices.pick(self.case.domain.constants).into(),
                ..Piece::default()
            },
            15 if self.case.domain.implicit.is_some() => {
                self.case.states_extents = true;
                let indices = [self.index(), self.index()];
                self.bind(Source::Implicit, &indices)
            }
            _ => self.tensor(),
        }
    }

    fn predicate(&mut self, depth: usize) -> Piece {
        let (relations, constants) = (self.case.domain.relations, self.case.domain.constants);
        match self.choices.below(if depth == 0 { 6 } else { 9 }) {
            0 => self.tensor(),
            1 => self.mask(),
            2 if self.choices.one_in(4) => self.mask().compared(self.choices.pick(RELATIONS), "0"),
            2 if !relations.is_empty() => {
                self.tensor().compared(self.choices.pick(relations), self.choices.pick(constants))
            }
            6 => self.predicate(depth - 1).wrapped("!(", ")"),
            kind @ (7 | 8) => {
                let [left, right] = [(); 2].map(|()| self.predicate(depth - 1));
                left.joined(if kind == 7 { "&&" } else { "||" }, right).tight()
            }
            _ => self.comparison(),
        }
    }

    fn comparison(&mut self) -> Piece {
        self.case.states_extents = true;
        let relation = self.choices.pick(RELATIONS);
        let template = self.choices.pick(&[
            "a ? b",
            "a ? b + 1",
            "a ? 1",
            "a - 2 ? b",
            "a + b ? 3",
            "a + a ? b - c",
        ]);
        let mut piece = Piece { text: template.replace('?', relation), ..Piece::default() };
        for letter in "abc".chars().filter(|&letter| template.contains(letter)) {
            let index = self.index();
            piece.text = piece.text.replace(letter, &index.to_string());
            piece.free.insert(index);
        }
        piece
    }

    fn index(&mut self) -> char {
        let index = self.choices.pick(&INDICES[..self.names]);
        self.introduce(index)
    }

    fn introduce(&mut self, index: char) -> char {
        self.case.extents.entry(index).or_insert_with(|| match self.choices.one_in(3) {
            true => self.choices.pick(&[1, 2, 3, 6, 9, 0]),
            false => self.usual_extent,
        });
        index
    }

    fn indices(&mut self) -> Vec<char> {
        let order = self.choices.pick(&[1, 1, 1, 2, 2, 2, 2, 2, 3, 0]);
        if self.choices.one_in(8) {
            return (0..order).map(|_| self.index()).collect();
        }
        let distinct = self.choices.shuffled(INDICES.into_iter().take(self.names));
        distinct.into_iter().take(order).map(|index| self.introduce(index)).collect()
    }

    fn tensor(&mut self) -> Piece {
        let indices = self.indices();
        let shape = self.case.shape(&indices);
        let fits = |(_, source): &&(_, Source<T>)| matches!(source, Source::Stored(_, data) if data.shape == shape);
        if let Some((name, _)) = self.case.operands.iter().find(fits)
            && self.choices.one_in(4)
        {
            return access(name, &indices);
        }
        let data = Data::random(
            &shape,
            self.percent(),
            &mut self.choices.random(),
            self.case.domain.value,
        );
        let holder = Holder::choose(self.choices, &shape);
        self.bind(Source::Stored(holder, data), &indices)
    }

    fn mask(&mut self) -> Piece {
        let indices = self.indices();
        let shape = self.case.shape(&indices);
        let data =
            Data::random(&shape, self.percent(), &mut self.choices.random(), |r| r.below(2) as i16);
        let holder = Holder::choose(self.choices, &shape);
        self.bind(Source::Mask(holder, data), &indices)
    }

    /// It stores every entry, since plans may differ once there is an infinity.
    fn divisor(&mut self) -> Piece {
        let indices = self.indices();
        let (shape, divisors) = (self.case.shape(&indices), &self.case.domain.divisors);
        let data = Data::random(&shape, 100, &mut self.choices.random(), |random| {
            divisors[random.below(divisors.len())]
        });
        let holder = Holder::choose(self.choices, &shape);
        self.bind(Source::Stored(holder, data), &indices)
    }

    fn percent(&mut self) -> usize {
        self.choices.pick(&[50, 50, 50, 70, 70, 25, 25, 100, 100, 0])
    }

    fn bind(&mut self, source: Source<T>, indices: &[char]) -> Piece {
        let name = format!("T{}", self.case.operands.len());
        let piece = access(&name, indices);
        self.case.operands.push((name, source));
        piece
    }
}
