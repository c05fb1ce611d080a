//! Queries 5 and 9 of TPC-H, on a small made-up database.
//!
//! `cargo run --features io --example tpch`
//!
//! A column is a vector, and a key is a row's number. So a join is a subscript on the right, and
//! `GROUP BY` is one on the left.

mod support;

use einstream::{Engine, Format, Operand, Program, Statement, ndarray::Array2};
use std::io::Write;
use support::Result;

/// Each nation's revenue from its own customers in 1994, within one region.
const QUERY_5: &str = "
    revenue(s_nation(l_supplier(l))) = l_price(l) * (1 - l_discount(l))
        * [o_date(l_order(l)) >= 19940101 && o_date(l_order(l)) < 19950101]
        * [c_nation(o_customer(l_order(l))) == s_nation(l_supplier(l))]
        * [n_region(s_nation(l_supplier(l))) == region()]";

/// The profit on green parts, by nation and year. `cost` has a key of two columns.
const QUERY_9: [&str; 2] = [
    "cost(ps_part(r), ps_supplier(r)) = ps_cost(r)",
    "profit(s_nation(l_supplier(l)), i32(o_date(l_order(l)) / 10000) - 1992) =
        [p_green(l_part(l)) != 0]
        * (l_price(l) * (1 - l_discount(l)) - cost(l_part(l), l_supplier(l)) * l_quantity(l))",
];

const NATIONS: [&str; 4] = ["India", "Japan", "Kenya", "Peru"];

fn column<T>(rows: usize, value: impl Fn(usize) -> T) -> Vec<T> {
    (0..rows).map(value).collect()
}

pub(crate) fn run(_: &[String], out: &mut dyn Write) -> Result {
    let n_region = [2_u8, 2, 0, 1];
    let (s_nation, c_nation) = (column(7, |s| s % 4), column(11, |c| c % 4));
    let p_green = column(13, |p| p % 3 == 0);
    let (ps_part, ps_supplier) = (column(26, |r| r / 2), column(26, |r| r % 7));
    let ps_cost = column(26, |r| 3.0 + (r % 5) as f64);
    let o_customer = column(100, |o| o % 11);
    let o_date = column(100, |o| (19920115 + o % 3 * 10000 + o % 12 * 100) as i32);
    let offer = column(400, |l| l * 5 % 26);
    let (l_part, l_supplier) =
        (column(400, |l| ps_part[offer[l]]), column(400, |l| ps_supplier[offer[l]]));
    let (l_order, l_quantity) = (column(400, |l| l / 4), column(400, |l| 1 + l as u32 % 9));
    let l_price = column(400, |l| f64::from(l_quantity[l]) * (10 + l_part[l]) as f64);
    let l_discount = column(400, |l| (l % 10) as f64 / 100.0);

    let engine = Engine::new()?;
    let sales: [(&str, &dyn Operand); 6] = [
        ("l_order", &l_order),
        ("l_supplier", &l_supplier),
        ("l_price", &l_price),
        ("l_discount", &l_discount),
        ("o_date", &o_date),
        ("s_nation", &s_nation),
    ];
    let customers: [(&str, &dyn Operand); 4] = [
        ("o_customer", &o_customer),
        ("c_nation", &c_nation),
        ("n_region", &n_region),
        ("region", &2),
    ];
    let revenue: Vec<f64> = engine.eval(&QUERY_5.parse()?, &[&sales[..], &customers].concat())?;

    let parts: [(&str, &dyn Operand); 6] = [
        ("l_part", &l_part),
        ("l_quantity", &l_quantity),
        ("p_green", &p_green),
        ("ps_part", &ps_part),
        ("ps_supplier", &ps_supplier),
        ("ps_cost", &ps_cost),
    ];
    let cost = QUERY_9[0].parse::<Statement>()?.with_format(Format::csr());
    let query = Program::new([cost, QUERY_9[1].parse::<Statement>()?.with_shape(&[4, 3])]);
    let profit: Array2<f64> =
        engine.run::<f64>(&query, &[sales, parts].concat())?.take("profit")?;

    // The same by a loop over the line items, to check against.
    let (mut plain_revenue, mut plain_profit) = ([0.0; 4], Array2::zeros((4, 3)));
    for (l, &order) in l_order.iter().enumerate() {
        let (nation, year) = (s_nation[l_supplier[l]], o_date[order] as usize / 10000);
        let paid = l_price[l] * (1.0 - l_discount[l]);
        if year == 1994 && c_nation[o_customer[order]] == nation && n_region[nation] == 2 {
            plain_revenue[nation] += paid;
        }
        if p_green[l_part[l]] {
            plain_profit[[nation, year - 1992]] +=
                paid - ps_cost[offer[l]] * f64::from(l_quantity[l]);
        }
    }
    support::check(&revenue, &plain_revenue)?;
    support::check(&profit, &plain_profit)?;

    for (n, nation) in NATIONS.iter().enumerate() {
        writeln!(out, "{nation}: revenue {:.2}, profit {:.2}", revenue[n], profit.row(n))?;
    }
    Ok(())
}

fn main() -> std::process::ExitCode {
    support::main(run)
}
