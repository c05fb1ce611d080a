//! A plan names each operation that it runs, in its text and in its graph.

use crate::support::{engine, parse};
use einstream::sprs::CsVec;

#[test]
fn each_combinator_is_written_and_drawn() {
    let a = CsVec::new(3, vec![1], vec![2.0]);
    let cases = [
        ("abs(a(i)) * b(i)", "abs(a(i))", "abs"),
        ("exp(a(i)) * b(i)", "exp(fill(a(i)))", "fill"),
        ("[!a(i)] * b(i)", "not([a(i)])", "not"),
        ("[a(i) > 1] * b(i)", "[a(i) > 1]", "filter"),
        ("[a(i) || b(i)]", "any([a(i)] + [b(i)])", "any"),
        ("a(i) / b(i)", "a(i) / fill(b(i))", "quotient"),
        ("a(i) * abs(a(i)) * b(i)", "(x * abs(x) for x = a(i))", "repeated"),
    ];
    for (body, text, name) in cases {
        let statement = parse(&format!("r(i) = {body}"));
        let plan = engine().explain::<Vec<f64>>(&statement, &[("a", &a), ("b", &a)]).unwrap();
        assert!(plan.to_string().contains(text), "{plan}");
        assert!(plan.dot().contains(&format!("[label=\"{name}\"")), "{}", plan.dot());
    }
}
