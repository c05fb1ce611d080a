//! FROSTT `.tns`, with and without its size header.

use crate::{assert_refused, read};
use einstream::Format;
use einstream::io::Reader;
use einstream::semiring::Semiring;

const ENTRIES: &str = "2 1 4 0.5\n1 3 1 -2\n";

#[test]
fn extents_are_the_largest_coordinates() {
    let tensor = read::<f64>("t.tns", format!("# a comment\r\n\r\n{ENTRIES}"));
    assert_eq!((tensor.shape(), tensor.format()), (vec![2, 3, 4], Format::csf()));
    let entries: Vec<_> = tensor.iter().collect();
    assert_eq!(entries, [(vec![0, 2, 0], -2.0), (vec![1, 0, 3], 0.5)]);
}

#[test]
fn a_size_header_states_the_shape() {
    for (text, shape) in [
        (format!("3\n5 6 7\n{ENTRIES}"), &[5, 6, 7][..]),
        (format!("3 2\n5 6 7\n{ENTRIES}"), &[5, 6, 7]),
        ("2 1\n5 6\n1 1 9\n".into(), &[5, 6]),
        ("1 1\n5\n2 9\n".into(), &[5]),
        ("3 0\n5 6 7\n".into(), &[5, 6, 7]),
    ] {
        let mut contents = Reader::new("t.tns", text.as_bytes()).unwrap().read::<f64>().unwrap();
        contents.grow(0, 100);
        assert_eq!((contents.states_shape(), contents.shape()), (true, shape));
    }
}

#[test]
fn a_comment_states_the_shape_under_any_name() {
    for text in [format!("# FROSTT shape: 5 6 7\n{ENTRIES}"), "# FROSTT shape: 5 6 7\n".into()] {
        let contents = Reader::new("t", text.as_bytes()).unwrap().read::<f64>().unwrap();
        assert_eq!((contents.states_shape(), contents.shape()), (true, &[5, 6, 7][..]));
    }
}

#[test]
fn a_complex_value_is_seen_however_late() {
    let text = format!("# j\n{}", "1 1 2\n".repeat(50_000));
    for name in ["t.tns", "t.txt"] {
        assert!(!Reader::new(name, text.as_bytes()).unwrap().is_complex());
        assert!(Reader::new(name, format!("{text}2 2 1+2j").as_bytes()).unwrap().is_complex());
    }
}

#[test]
fn lines_of_one_width_have_no_header() {
    let vector = read::<i32>("t.tns", "2 1\n5 6\n");
    assert_eq!(vector.iter().collect::<Vec<_>>(), [(vec![1], 1), (vec![4], 6)]);
}

#[test]
fn an_empty_file_takes_any_order_and_grows() {
    let mut contents = Reader::new("t.tns", &b"# nothing\n"[..]).unwrap().read::<f64>().unwrap();
    contents.adapt_order(3);
    contents.grow(1, 7);
    let tensor = contents.into_tensor(None, &Semiring::PlusTimes).unwrap();
    assert_eq!((tensor.shape(), tensor.nnz()), (vec![0, 7, 0], 0));
}

#[test]
fn shapes_past_64_bits_of_cells_keep_their_entries_apart() {
    let side = 1_usize << 32;
    let tensor = read::<i32>("t.tns", format!("{side} {side} {side} 3\n2 1 1 2\n1 1 1 1\n"));
    assert_eq!(tensor.values(), [1, 2, 3]);
    assert_eq!(tensor.get(&[side - 1; 3]), Some(3));
}

#[test]
fn broken_files_are_refused_with_line_and_cause() {
    for (text, line, cause) in [
        ("1 1 1\n1 0 2\n", 2, "may count from 0"),
        ("1 1 1 1\n1 1 2 1\n1 1 3 1\n1 2 0.5\n", 4, "a field is missing"),
        ("1 1 1\n1 2 3 4\n", 2, "an extra field"),
        ("1 1 1,5\n", 1, "decimal comma"),
        ("1.5\n2.5\n", 2, "needs its coordinates"),
        ("3 1\n2 2 2\n1 1 3 1\n", 3, "out of the range 1 to 2"),
        ("3 2\n2 2 2\n1 1 1 1\n", 3, "too few entries"),
        ("3 1\n2 2 2\n1 1 1 1\n1 1 2 1\n", 4, "too many entries"),
        (&"1 ".repeat(40), 1, "the order 39 is past the limit"),
    ] {
        assert_refused::<f64>("t.tns", text, Some(line), cause);
    }
}
