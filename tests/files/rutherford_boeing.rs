//! Rutherford-Boeing and Harwell-Boeing.

use crate::{assert_refused, cells, read};
use einstream::num_complex::Complex64;

/// A 2×2 matrix with entries at (1,1), (2,1) and (2,2).
fn file(kind: &str, format: &str, values: &str) -> String {
    format!(
        "A title   KEY\n 3 1 1 1\n{kind}   2 2 3 0\n(3I2)  (3I1)  {format}\n 1 3 4\n122\n{values}"
    )
}

#[test]
fn each_field_and_symmetry_is_read() {
    for (kind, format, values, expected) in [
        ("rua", "(1P,2E8.1)", " 1.5E+00-2.0D+00\n 0.3+001\n", [1.5, 0.0, -2.0, 3.0]),
        ("RSA", "(3E20.12)", "1.5 -2 3\r\n", [1.5, -2.0, -2.0, 3.0]),
        ("iza", "(3I3)", "  0-20  0\n", [0.0, 20.0, -20.0, 0.0]),
        ("psa", "", "", [1.0; 4]),
    ] {
        assert_eq!(cells(&read::<f64>("no extension", file(kind, format, values))), expected);
    }
    let hermitian = read::<Complex64>("a.cha", file("cha", "(3F4.1)", "1 0 2\n3 4 0\n"));
    assert_eq!(hermitian.get(&[0, 1]), Some(Complex64::new(2.0, -3.0)));
}

#[test]
fn right_hand_sides_are_skipped() {
    let text =
        file("rua", "(3I2) (2I2)\nFNN 1 0", " 5 6 7\n 8 9\n").replace("3 1 1 1", "4 1 1 1 1");
    assert_eq!(read::<i32>("a.hb", text).values(), [5, 6, 7]);
}

#[test]
fn broken_files_are_refused_with_line_and_cause() {
    let clean = file("rua", "(3I2)", " 5 6 7\n");
    for (from, to, line, cause) in [
        ("rua", "rue", Some(3), "elemental"),
        ("(3I1)", "(3Q1)", Some(4), "Fortran formats"),
        (" 1 3 4", " 1 3 3", Some(5), "offsets must rise"),
        ("122", "132", Some(6), "out of the range"),
        (" 5 6 7", " 5 6", Some(7), "calls for 3 values"),
        (" 5 6 7", "", None, "ends after 0 of 3 values"),
        (" 5 6 7", " 5 6 7\n 8", Some(8), "more data"),
    ] {
        assert_refused::<f64>("a.rb", clean.replace(from, to), line, cause);
    }
}
