//! Well-known kernels, on operands that are large enough for lanes, tiles, galloping and threads.

use super::case::{Case, Source};
use super::domains::Domain;
use crate::support::data::cells;
use crate::support::holder::{Strides, Widths};
use crate::support::{Choices, Data, Holder, Levels, Random};
use einstream::semiring::Element;

/// Operands from `U` to `Z` are usually dense, and the others usually sparse.
const KERNELS: &[&str] = &[
    "R(i) = A(i,j) * X(j)",
    "R(i,k) = A(i,j) * X(j,k)",
    "R(i,k) = A(i,j) * X(j,k)",
    "R(j) = A(i,j) * X(i)",
    "R(i) = A(i,j) * B(j)",
    "R(j) = A(i) * B(i,j) * [!C(j)]",
    "R(i) = A(i,j) * X(j) + Y(i)",
    "R(i) = A(i,j)",
    "R() = X(i) * Y(i)",
    "R() = A(i) * B(i)",
    "R() = A(i) * B(i) * C(i) + D(i)",
    "R(i) = A(i) + B(i)",
    "R(i) = A(i) * X(i) + Y(i)",
    "R(i) = X(i,j) * Y(j)",
    "R(j,i) = A(i,j)",
    "R(i,j) = A(i,j) + B(i,j)",
    "R(i,j) = A(i,j) + B(i,j) + C(j,i)",
    "R(i,j) = A(i,j) + B(i,j) + C(i,j) + D(i,j) + E(i,j)",
    "R(i) = (A(i,j) + B(i,j) * C(i,j) + D(j)) * X(j)",
    "R(i,j) = A(i,j) + [i == j] * X(i)",
    "R(i,j) = [j > i] * [j < i + 4] * X(j) + A(i,j)",
    "R(i) = (A(i,j) + [j <= i] * B(i)) * X(j)",
    "R(i,j) = A(i,j) * [!B(i,j)]",
    "R(i) = A(i,j) * [!B(i,j) && !C(j)] * X(j)",
    "R(i,j) = A(i,j) * B(i,j)",
    "R(i,j) = X(i) * A(i,j) * Y(j)",
    "R(i,j) = A(i) * B(j)",
    "R(i) = A(i,j) * X(j) * [j <= i]",
    "R(i) = X(j) * [j <= i] * Y(i)",
    "R(i) = A(j) * X(j) * [j > i + 2] * Y(i)",
    "R(k,i) = A(k,j) * [j < 2 * i] * X(i)",
    "R(i,k) = X(j,k) * [j >= i] * A(i)",
    "R(k) = X(i) * [j <= i] * Y(j,k)",
    "R(i) = A(i,j) + [!A(i,j)]",
    "R(i) = [A(i,j)] * [B(j,k)]",
    "R(i,j) = A(i,j) * B(i,j) * X(j)",
    "R(i) = A(i,j) * B(i,j)",
    "R(i) = A(i,j) + B(i,j)",
    "R(i,k) = X(i,j) * Y(j,k)",
    "R(i,k) = X(i,j) * Y(k,j)",
    "R(i,k) = X(i,j) * [Z(i,j) != 1] * Y(j,k)",
    "R(i,k) = A(i,j) * [Z(j,k) != 1] * Y(j,k) + V(i)",
    "R(i,k) = A(j,l) * X(l,i) * Y(j,k) * [Z(j,k) != 0]",
    "R(i,k) = [X(i,j) != 0] * [Y(j,k) != 1]",
    "R(i,k) = U(i) * X(i,j) * Y(j,k) + V(i)",
    "R(k,l) = (X(i,k) + U(k)) * (Y(i,l) + V(l))",
    "R(k,l) = (A(i,k) + U(k)) * (B(i,l) + V(l))",
    "R(i,k) = (A(i,j) + U(j)) * X(j,k)",
    "R(j) = (A(i,j) + U(j)) * (A(i,j) + U(j)) * X(i)",
    "R(i) = (A(i,j) + B(j,i) + C(j)) * X(j)",
    "R(i,k) = X(j,i) * Y(j,k) * A(j) + Z(i,k)",
    "R(l,i,k) = A(l,j) * X(i,j) * Y(j,k)",
    "R(i,k) = (X(i,j) + A(j)) * Y(j,k) * Z(k)",
    "R(l,i,k) = (A(l) * X(i,j) + B(l) * Z(i,j)) * Y(j,k)",
    "R(l,i,k) = A(l) * X(i,j) * Y(j,k) + B(l) * Z(i,k)",
    "R(l,i,k) = A(l,j) * B(l) * X(i,j) * Y(j,k) * [l > 1]",
    "R(i) = A(i,j) * X(j) * A(i,j)",
    "R() = (A(i,j) + B(i,j)) * (A(i,j) + B(i,j))",
    "R(i,k) = X(i,j) * A(j,k)",
    "R(j,k) = A(i,j) * X(i,k)",
    "R(i,k) = A(i,j) * B(j,k)",
    "R(i,k) = A(i,j) * B(k,j)",
    "R(i,k) = A(i,j) * B(j,k) + C(i,k)",
    "R(i,k) = [C(i,k)] * A(i,j) * B(j,k)",
    "R(i,j) = A(i,j) * X(i,k) * Y(j,k)",
    "R(i) = A(i,j) * B(j,k) * X(k)",
    "R() = A(i,j) * B(j,k) * C(i,k) * [i > j] * [j > k]",
    "R() = A(i,j,k) * B(i,j,k)",
    "R(i,j) = A(i,j,k) * X(k)",
    "R(i,j,l) = A(i,j,k) * X(k,l)",
    "R(i,j,l) = A(i,j,k) * X(l,k)",
    "R(i,l) = A(i,j,k) * X(j,l) * Y(k,l)",
];

/// The most points in the space of all the indices, which the reference visits.
const VOLUME: usize = 20_000;

pub fn case<T: Element>(choices: &mut Choices, domain: Domain<T>) -> Case<T> {
    // The wider types are tuples, which cannot be compared with a number.
    let suits = |kernel: &&str| size_of::<T>() <= 8 || !kernel.contains("!=");
    let kernel = choices.pick(&KERNELS.iter().copied().filter(suits).collect::<Vec<_>>());
    let mut case = Case { text: kernel.replace("()", ""), ..Case::new(domain) };
    let names: Vec<_> = "ijkl".chars().filter(|&index| kernel.contains(index)).collect();
    let mut room = VOLUME;
    for (n, index) in choices.shuffled(names.iter().copied()).into_iter().enumerate() {
        let scale = choices.pick(&[9, 20, 70, 70, 300, 300, 2000]);
        // Leaves an extent of about 4 for each of the other indices.
        let most = scale.min(room >> (2 * (names.len() - n - 1))).max(1);
        let extent = 1 + choices.below(most) + choices.below(most.div_ceil(256));
        case.extents.insert(index, extent);
        room /= extent;
    }
    let shared_seed = choices.random().0;
    for (place, name) in kernel.char_indices().filter(|(_, letter)| letter.is_uppercase()) {
        let indices: Vec<_> = kernel[place..]
            .chars()
            .take_while(|&c| c != ')')
            .filter(char::is_ascii_lowercase)
            .collect();
        if name == 'R' {
            case.output = indices;
            continue;
        }
        if case.operands.iter().any(|(bound, _)| *bound == name.to_string()) {
            continue;
        }
        let (shape, is_dense) = (case.shape(&indices), name >= 'U');
        let data = data(choices, &shape, is_dense, shared_seed, case.domain.value);
        case.operands.push((name.into(), Source::Stored(holder(choices, &shape, is_dense), data)));
    }
    case
}

fn holder(choices: &mut Choices, shape: &[usize], is_dense: bool) -> Holder {
    let order = shape.len();
    let widths = Widths::choose(choices, shape.iter().map(|extent| extent + 4).product());
    match (choices.one_in(6), is_dense, order) {
        (true, ..) => Holder::choose(choices, shape),
        (_, true, _) => Holder::Array(Strides::choose(choices, order)),
        (_, _, 2) if !choices.one_in(4) => {
            Holder::CsMat { csc: false, widths, margin: choices.below(2) }
        }
        _ => Holder::View(Levels::uniform('c', order), widths),
    }
}

fn data<T: Element>(
    choices: &mut Choices,
    shape: &[usize],
    is_dense: bool,
    shared_seed: u64,
    value: fn(&mut Random) -> T,
) -> Data<T> {
    // The chance in 100 of an entry, for each stretch of cells.
    let chances: &[usize] = match choices.below(8) {
        _ if is_dense => &[100],
        0 | 1 => &[30],
        2 => &[3],
        3 => &[95],
        4 => &[0, 0, 0, 0, 2, 2, 10, 100],
        5 => &[0, 100],
        _ => &[0, 5, 50, 100],
    };
    let row = shape[shape.len() - 1];
    let stretch = if shape.len() > 1 && !choices.one_in(4) { row } else { 37 };
    // Operands with one seed have long runs of equal coordinates.
    let mut values = choices.random();
    let mut pattern = Random(if choices.one_in(2) { shared_seed } else { values.0 + 256 });
    let mut data = Data { shape: shape.into(), entries: Default::default() };
    for cells in cells(shape).chunks(stretch) {
        let chance = chances[pattern.below(chances.len())];
        for cell in cells.iter().filter(|_| pattern.below(100) < chance) {
            data.entries.insert(cell.clone(), value(&mut values));
        }
    }
    data
}
