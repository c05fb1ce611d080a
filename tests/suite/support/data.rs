//! A tensor as a plain map, and the arrays that each format gives it, worked out without the crate.

use super::{Choices, Random};
use einstream::semiring::Element;
use einstream::{Format, Tensor};
use std::collections::{BTreeMap, BTreeSet};
use std::fmt;

#[derive(Clone, PartialEq)]
pub struct Data<T> {
    pub shape: Vec<usize>,
    pub entries: BTreeMap<Vec<usize>, T>,
}

/// A format, spelt out: the mode of each level, and `d`, `c`, or `o` for a column of COO.
#[derive(Clone, PartialEq)]
pub struct Levels(pub Vec<(usize, char)>);

/// The offsets and coordinates of a level, of which its kind uses both, one or neither.
#[derive(Default)]
pub struct LevelArrays {
    pub offsets: Vec<usize>,
    pub coordinates: Vec<usize>,
}

/// Every coordinate of a shape, in row-major order.
pub fn cells(shape: &[usize]) -> Vec<Vec<usize>> {
    shape.iter().fold(vec![vec![]], |prefixes, &extent| {
        prefixes.iter().flat_map(|p| (0..extent).map(move |c| [p, &[c][..]].concat())).collect()
    })
}

impl Levels {
    pub fn uniform(kind: char, order: usize) -> Self {
        Self((0..order).map(|mode| (mode, kind)).collect())
    }

    pub fn choose(choices: &mut Choices, order: usize) -> Self {
        let modes =
            if choices.one_in(3) { choices.shuffled(0..order) } else { (0..order).collect() };
        let is_coo = choices.one_in(6);
        let kind = |mode| (mode, if is_coo { 'o' } else { choices.pick(&['d', 'c', 'c']) });
        Self(modes.into_iter().map(kind).collect())
    }

    pub fn of<T: Element>(tensor: &Tensor<T>) -> Self {
        let text = tensor.format().to_string();
        let (kinds, modes) = match &*text {
            "csr" => ("dc", None),
            "csc" => ("dc", Some("1,0")),
            _ => text.split_once(':').map_or((&*text, None), |(kinds, modes)| (kinds, Some(modes))),
        };
        let level = |depth: usize| {
            let mode = modes.map_or(depth, |m| m.split(',').nth(depth).unwrap().parse().unwrap());
            match kinds {
                "dense" => (mode, 'd'),
                "csf" | "dcsr" => (mode, 'c'),
                "coo" => (mode, 'o'),
                letters => (mode, letters.as_bytes()[depth].into()),
            }
        };
        Self((0..tensor.order()).map(level).collect())
    }

    pub fn format(&self) -> Format {
        let (modes, kinds): (Vec<_>, String) = self.0.iter().copied().unzip();
        Format::new(if kinds.contains('o') { "coo" } else { &kinds }, &modes).unwrap()
    }

    fn key(&self, coordinates: &[usize]) -> Vec<usize> {
        self.0.iter().map(|&(mode, _)| coordinates[mode]).collect()
    }
}

impl fmt::Debug for Levels {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        write!(out, "{}", self.format())
    }
}

impl<T: Element> Data<T> {
    pub fn new<const N: usize>(shape: [usize; N], entries: &[([usize; N], T)]) -> Self {
        Self { shape: shape.into(), entries: entries.iter().map(|(c, v)| (c.into(), *v)).collect() }
    }

    /// Stores each cell with a chance of `percent`.
    pub fn random(
        shape: &[usize],
        percent: usize,
        random: &mut Random,
        value: impl Fn(&mut Random) -> T,
    ) -> Self {
        let entry = |cell| (random.below(100) < percent).then(|| (cell, value(random)));
        Self { shape: shape.into(), entries: cells(shape).into_iter().filter_map(entry).collect() }
    }

    /// Reads a tensor, whose entries must be in range, distinct and in storage order.
    pub fn of(tensor: &Tensor<T>) -> Self {
        let (levels, shape) = (Levels::of(tensor), tensor.shape());
        let keys: Vec<_> = tensor.iter().map(|(coordinates, _)| levels.key(&coordinates)).collect();
        assert!(keys.is_sorted_by(|a, b| a < b), "unsorted or repeated entries: {tensor:?}");
        assert_eq!(keys.len(), tensor.nnz(), "the count of {tensor:?}");
        let inside = |(cell, _): (Vec<usize>, T)| cell.iter().zip(&shape).all(|(c, end)| c < end);
        assert!(tensor.iter().all(inside), "an entry is out of range: {tensor:?}");
        Self { shape, entries: tensor.iter().collect() }
    }

    pub fn tensor(&self, format: &str) -> Tensor<T> {
        let column = |mode: usize| self.entries.keys().map(|cell| cell[mode]).collect();
        let columns = (0..self.shape.len()).map(column).collect();
        let values = self.entries.values().copied().collect();
        Tensor::from_coordinates(&self.shape, columns, values, &super::format(format)).unwrap()
    }

    /// The entries that a format stores, with `zero` where it fills out a dense level.
    pub fn stored(&self, levels: &Levels, zero: T) -> Self {
        let entries = self.lay_out(levels, zero).1.into_iter().collect();
        Self { shape: self.shape.clone(), entries }
    }

    /// The arrays of each level, and the entries in storage order.
    pub fn lay_out(&self, levels: &Levels, zero: T) -> (Vec<LevelArrays>, Vec<(Vec<usize>, T)>) {
        let keys: BTreeSet<_> = self.entries.keys().map(|cell| levels.key(cell)).collect();
        let (mut nodes, mut all) = (vec![Vec::new()], Vec::new());
        for (depth, &(mode, kind)) in levels.0.iter().enumerate() {
            let (mut arrays, mut children) = (LevelArrays::default(), Vec::new());
            for node in &nodes {
                let under = keys.range(node.clone()..).take_while(|key| key.starts_with(node));
                let mut coordinates: Vec<_> = match kind {
                    'd' => (0..self.shape[mode]).collect(),
                    _ => under.map(|key| key[depth]).collect(),
                };
                coordinates.dedup();
                arrays.offsets.push(children.len());
                children.extend(coordinates.iter().map(|&c| [node, &[c][..]].concat()));
            }
            arrays.offsets.push(children.len());
            arrays.coordinates = match kind {
                'o' => keys.iter().map(|key| key[depth]).collect(),
                _ => children.iter().map(|child| child[depth]).collect(),
            };
            all.push(arrays);
            nodes = children;
        }
        let entry = |key: Vec<usize>| {
            let mut cell = key.clone();
            levels.0.iter().zip(key).for_each(|(&(mode, _), c)| cell[mode] = c);
            let value = self.entries.get(&cell).copied().unwrap_or(zero);
            (cell, value)
        };
        (all, nodes.into_iter().map(entry).collect())
    }
}

impl<T: fmt::Debug> fmt::Debug for Data<T> {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        const SHOWN: usize = 40;
        write!(out, "shape {:?} ", self.shape)?;
        let mut map = out.debug_map();
        map.entries(self.entries.iter().take(SHOWN));
        if self.entries.len() > SHOWN { map.finish_non_exhaustive() } else { map.finish() }
    }
}
