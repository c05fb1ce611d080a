//! Weighs the words of some documents by TF-IDF, and finds those that best match a query.
//!
//! `cargo run --features io --example tf_idf -- [QUERY [HOW_MANY]]`

mod support;

use einstream::{Engine, Format, Program, Statement, Tensor, sprs::CsVec};
use std::collections::BTreeSet;
use std::io::Write;
use support::Result;

const DOCUMENTS: [&str; 6] = [
    "a sparse matrix stores few entries",
    "a dense matrix stores all entries",
    "a graph is a sparse matrix",
    "a path in a graph",
    "a sparse tensor times a sparse tensor",
    "a compiler fuses loops",
];

const INDEX: &str = "idf(t) = log(documents / sum(d, [count(d,t)]));
                     w(d,t) = count(d,t) * idf(t);
                     W(d,t) = w(d,t) / sqrt(sum(u, w(d,u)^2))";

const SEARCH: &str = "score(d) = W(d, query(n)) * idf(query(n));
                      best(d)  = topk(d, k, score(d) * [score(d) > 0])";

pub(crate) fn run(arguments: &[String], out: &mut dyn Write) -> Result {
    let words = || (0..).zip(DOCUMENTS).flat_map(|(d, text)| text.split(' ').map(move |w| (d, w)));
    let terms = Vec::from_iter(words().map(|(_, word)| word).collect::<BTreeSet<_>>());
    let find = |word| terms.binary_search(&word).ok();
    let (document, term): (Vec<u32>, Vec<usize>) =
        words().filter_map(|(d, word)| Some((d, find(word)?))).unzip();
    let text = arguments.first().map_or("sparse graph", String::as_str);
    let query: Vec<usize> = text.split_whitespace().filter_map(find).collect();
    let k: u32 = support::number_or(arguments.get(1), 3)?;

    let engine = Engine::new()?;
    let tally = "count(document(n), term(n)) = 1".parse::<Statement>()?.with_format(Format::csr());
    let count: Tensor<u32> = engine.eval(&tally, &[("document", &document), ("term", &term)])?;
    let mut index = engine.run::<f64>(
        &INDEX.parse::<Program>()?.with_results(["idf", "W"]),
        &[("count", &count), ("documents", &DOCUMENTS.len())],
    )?;
    let (idf, weights): (Vec<f64>, Tensor<f64>) = (index.take("idf")?, index.take("W")?);
    let best: CsVec<f64> = engine
        .run::<f64>(
            &SEARCH.parse()?,
            &[("W", &weights), ("idf", &idf), ("query", &query), ("k", &k)],
        )?
        .take("best")?;

    let mut best: Vec<_> = best.iter().filter(|entry| *entry.1 > 0.0).collect();
    best.sort_by(|a, b| b.1.total_cmp(a.1));
    let mut expected: Vec<_> = DOCUMENTS.map(|document| plain_score(document, text)).into();
    expected.retain(|&score| score > 0.0);
    expected.sort_by(|a, b| b.total_cmp(a));
    expected.truncate(k as usize);
    support::check(&Vec::from_iter(best.iter().map(|entry| *entry.1)), &expected)?;
    for (d, score) in best {
        writeln!(out, "{score:.3} {}", DOCUMENTS[d])?;
    }
    Ok(())
}

/// The same score from the text, to check against.
fn plain_score(document: &str, query: &str) -> f64 {
    let count = |text: &str, word| text.split(' ').filter(|&own| own == word).count() as f64;
    let having = |word| DOCUMENTS.iter().filter(|text| count(text, word) > 0.0).count() as f64;
    let idf = |word| (DOCUMENTS.len() as f64 / having(word).max(1.0)).ln();
    let dot = |words: Vec<_>| words.iter().map(|&w| count(document, w) * idf(w).powi(2)).sum();
    let squared_norm: f64 = dot(document.split(' ').collect());
    dot(query.split_whitespace().collect()) / squared_norm.sqrt()
}

fn main() -> std::process::ExitCode {
    support::main(run)
}
