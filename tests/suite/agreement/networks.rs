//! Random networks with too many indices for one kernel, whole and in slices.

use super::case::expected;
use super::domains::Domain;
use super::results::{Destination, Run};
use crate::support::choices::{attempt, trace};
use crate::support::data::cells;
use crate::support::holder::{Strides, Widths};
use crate::support::{
    Arena, Choices, Data, Holder, Levels, cpus, engine, engine_for, parse, plain_engine,
};
use einstream::semiring::Element;
use einstream::{Engine, Format, Tensor};

/// The reference visits up to this many points. Beyond that, one fused kernel stands in for it.
const FOR_THE_REFERENCE: usize = 1500;
const MOST_CELLS: usize = 4000;

/// Returns whether the plan was sliced.
pub fn run<T: Element>(choices: &mut Choices, domain: Domain<T>) -> Result<bool, String> {
    let (mut random, count) = (choices.random(), 9 + choices.below(4));
    let mut factors = vec![Vec::new(); choices.pick(&[1, 2, 3, 5, 8, 8, 11, 11])];
    // Few factors would each be large, and slow to make.
    let most = FOR_THE_REFERENCE * factors.len().pow(3);
    let mut room = choices.pick(&[FOR_THE_REFERENCE, 1 << 15, 1 << 17, 1 << 17]).min(most);
    let mut extent = |left: usize| {
        let extent =
            [1, 2, 2, 2, 2, 3, 3, 4, 5, 9, 19, 40][random.below(12)].min(room >> left).max(1);
        room /= extent;
        extent
    };
    let extents: Vec<_> = (0..count).rev().map(&mut extent).collect();
    let shape = |indices: &[usize]| indices.iter().map(|&n| extents[n]).collect::<Vec<_>>();
    let fits = |indices: &[usize]| shape(indices).iter().product::<usize>() <= MOST_CELLS;
    for index in 0..count {
        for holder in 0..[1, 2, 2, 2, 3, 5][random.below(6)] {
            let chosen = random.below(factors.len());
            let own: &mut Vec<_> = &mut factors[chosen];
            let is_welcome = !own.contains(&index) || random.below(4) == 0;
            if holder == 0 || (is_welcome && fits(&[&own[..], &[index]].concat())) {
                own.insert(random.below(own.len() + 1), index);
            }
        }
    }
    let mut output = choices.shuffled(0..count);
    output.truncate(choices.below(5));
    while !fits(&output) {
        output.pop();
    }

    let applied = |name: &str, indices: &[usize]| {
        let names: Vec<_> = indices.iter().map(|n| format!("i{n}")).collect();
        format!("{name}({})", names.join(",")).replace("()", "")
    };
    let (arena, has_sparse) = (Arena::new(choices.one_in(4)), choices.one_in(6));
    let (mut texts, mut held, mut holders) = (Vec::new(), Vec::new(), Vec::new());
    for (n, indices) in factors.iter().enumerate() {
        let (text, order) = (applied(&format!("T{n}"), indices), indices.len());
        texts.push(if choices.one_in(12) { format!("({text} + {text})") } else { text });
        let is_sparse = has_sparse && order > 0 && choices.one_in(2);
        let holder = match choices.one_in(3) && order < 6 {
            _ if is_sparse => Holder::Tensor(Levels::uniform('c', order), Widths::UsizeUsize),
            true => Holder::Array(Strides::choose(choices, order)),
            false => Holder::View(Levels::uniform('d', order), Widths::UsizeUsize),
        };
        let mut data = Data { shape: shape(indices), entries: Default::default() };
        for cell in cells(&data.shape) {
            data.entries.extend(
                (!is_sparse || random.below(3) > 0).then(|| (cell, (domain.value)(&mut random))),
            );
        }
        held.push((format!("T{n}"), holder.hold(&data, [domain.zero, domain.junk], &arena)));
        holders.push(holder);
    }
    let bindings: Vec<_> = held.iter().map(|(name, own)| (name.as_str(), &**own)).collect();
    let text = format!("{} = {}", applied("R", &output), texts.join(" * "));
    let statement = parse(&text).over(domain.semiring.clone());
    // Taking the first two and then the first and last again and again keeps the factors in order.
    let path = (1..factors.len()).map(|n| [0, if n == 1 { 1 } else { factors.len() - n }]);
    let has_diagonal = factors.iter().any(|own| (1..own.len()).any(|n| own[..n].contains(&own[n])));
    let takes_path = choices.one_in(4) && factors.len() > 1 && !has_diagonal;
    let planned = if takes_path { statement.with_path(path) } else { statement.clone() };
    let (cpu, threads) = (choices.pick(&cpus()), choices.pick(&[1, 1, 3]));
    let destination = Destination::choose(choices, &shape(&output));

    // A limit below the peak, where that leaves room for the result in any format.
    let plan = engine()
        .explain::<Tensor<T>>(&planned, &bindings)
        .map_err(|own| own.to_string())?
        .to_string();
    let peak = plan
        .split_once(" bytes at the peak")
        .and_then(|own| own.0.rsplit(' ').next()?.parse::<f64>().ok());
    let least =
        4 * (shape(&output).iter().product::<usize>() + 8) * (size_of::<T>() + 8 * output.len());
    let limit = peak.map(|peak| peak as usize >> (1 + choices.below(3)));
    let limit = limit.filter(|&limit| limit >= least && !text.contains('+') && !has_sparse);
    let limited =
        limit.map(|limit| Engine::builder().threads(threads).memory_limit(limit).build().unwrap());

    let mut report =
        format!("{text}\nextents {extents:?}, over {}, held as {holders:?}\n", domain.semiring);
    report += &format!(
        "into {destination:?}, CPU {cpu:?}, {threads} threads, limit {limit:?}, path {takes_path}\n"
    );
    trace(|| report.clone());
    let outcome = attempt(|| {
        let expected = if extents.iter().product::<usize>() <= FOR_THE_REFERENCE {
            expected(&statement, &bindings)?
        } else {
            let order = output.iter().copied().chain((0..count).filter(|n| !output.contains(n)));
            let fused = statement
                .fused()
                .with_order(order.map(|n| format!("i{n}")))
                .with_format(if output.is_empty() { Format::dense() } else { Format::csf() });
            Data::of(
                &plain_engine(None)
                    .eval::<Tensor<T>>(&fused, &bindings)
                    .map_err(|own| own.to_string())?,
            )
        };
        let engine = limited.as_ref().unwrap_or_else(|| engine_for(cpu, threads));
        let run = Run { engine, bindings: &bindings, domain: &domain };
        run.compare(planned.clone(), &destination, &expected, &mut random, &mut report)
    });
    outcome.map(|()| report.contains("in slices")).map_err(|fault| format!("{fault}\n{report}"))
}
