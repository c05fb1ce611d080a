//! Random networks of many small sparse factors, whose steps are chosen as they run. One fused kernel on a plain
//! engine stands in for the reference, which could not visit so many points.

use super::domains::Domain;
use super::results::{Destination, Run};
use crate::support::choices::{attempt, trace};
use crate::support::data::cells;
use crate::support::holder::Widths;
use crate::support::{Arena, Choices, Data, Holder, Levels, cpus, engine_for, parse, plain_engine};
use einstream::semiring::Element;
use einstream::{Format, Tensor};

/// Two such coordinates do not fit one word.
const HUGE: usize = 1 << 40;

/// Returns whether the plan chose its steps as it ran.
pub fn run<T: Element>(choices: &mut Choices, domain: Domain<T>) -> Result<bool, String> {
    let (mut random, count) = (choices.random(), 19 + choices.below(3));
    let extents: Vec<_> =
        (0..count).map(|_| [1, 2, 2, 2, 3, 3, 300, HUGE][random.below(8)]).collect();
    // The few coordinates that are in use.
    let used = |index: usize| extents[index].min(3);
    let coordinate = |index: usize, n: usize| n * (extents[index] / used(index));
    // Most cases have at least this one term.
    let planted: Vec<_> = (0..count).map(|index| random.below(used(index))).collect();
    let (is_planted, arena) = (!choices.one_in(8), Arena::new(choices.one_in(4)));

    let list = |own: &[usize]| own.iter().map(|n| format!("i{n}")).collect::<Vec<_>>().join(",");
    let (mut texts, mut held) = (Vec::new(), Vec::new());
    for n in 0..count + choices.below(4) {
        let mut indices = vec![n % count];
        for _ in 0..[0, 1, 1, 1, 2, 2][random.below(6)] {
            let other = (n + count - random.below(5)) % count;
            indices.insert(random.below(indices.len() + 1), other);
        }
        let is_short = indices.iter().all(|&index| extents[index] <= 3);
        let is_dense = is_short && random.below(4) == 0;
        let levels = match is_dense {
            true => Levels::uniform('d', indices.len()),
            false => Levels::uniform(['c', 'o'][random.below(2)], indices.len()),
        };
        // A factor may be the same at every coordinate that is in use.
        let (is_constant, constant) = (random.below(4) == 0, (domain.value)(&mut random));
        let shape = indices.iter().map(|&index| extents[index]).collect();
        let mut data = Data { shape, entries: Default::default() };
        for cell in cells(&indices.iter().map(|&index| used(index)).collect::<Vec<_>>()) {
            let is_answer =
                is_planted && cell.iter().zip(&indices).all(|own| *own.0 == planted[*own.1]);
            let mut value = if is_constant { constant } else { (domain.value)(&mut random) };
            while is_answer && value == domain.zero {
                value = (domain.value)(&mut random);
            }
            if is_dense || is_constant || is_answer || random.below(3) > 0 {
                let cell = cell.iter().zip(&indices).map(|(&n, &index)| coordinate(index, n));
                data.entries.insert(cell.collect(), value);
            }
        }
        let holder = Holder::Tensor(levels, Widths::UsizeUsize);
        held.push((format!("T{n}"), holder.hold(&data, [domain.zero, domain.junk], &arena)));
        let read = format!("T{n}({})", list(&indices));
        texts.push(match random.below(10) {
            0 | 1 => format!("[{read}]"),
            2 if is_short => format!("({read} + {read})"),
            _ => read,
        });
    }
    for _ in 0..choices.below(4) {
        let [a, b] = [(); 2].map(|()| random.below(count));
        let (x, y) = (coordinate(a, planted[a]), coordinate(b, planted[b]));
        let relations = if x == y { ["==", "<="] } else { ["!=", if x < y { "<" } else { ">" }] };
        texts.push(format!("[i{a} {} i{b}]", relations[random.below(2)]));
    }
    let mut output = choices.shuffled((0..count).filter(|&index| extents[index] <= 3));
    output.truncate(choices.below(4));

    let bindings: Vec<_> = held.iter().map(|(name, own)| (name.as_str(), &**own)).collect();
    let text = format!("R({}) = {}", list(&output), texts.join(" * ")).replace("()", "");
    let statement = parse(&text).over(domain.semiring.clone());
    let (cpu, threads) = (choices.pick(&cpus()), choices.pick(&[1, 1, 3]));
    let shape: Vec<_> = output.iter().map(|&index| extents[index]).collect();
    let destination = Destination::choose(choices, &shape);
    let mut report = format!("{text}\nextents {extents:?}, over {}\n", domain.semiring);
    report += &format!("into {destination:?}, CPU {cpu:?}, {threads} threads\n");
    trace(|| report.clone());
    let outcome = attempt(|| {
        let order = (0..count).map(|n| format!("i{n}"));
        let format = if output.is_empty() { Format::dense() } else { Format::csf() };
        let fused = statement.fused().with_order(order).with_format(format);
        let expected = plain_engine(None).eval::<Tensor<T>>(&fused, &bindings);
        let expected = Data::of(&expected.map_err(|own| own.to_string())?);
        let run = Run { engine: engine_for(cpu, threads), bindings: &bindings, domain: &domain };
        run.compare(statement.clone(), &destination, &expected, &mut random, &mut report)
    });
    outcome
        .map(|()| report.contains("from their entries"))
        .map_err(|own| format!("{own}\n{report}"))
}
