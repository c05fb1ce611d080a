//! Serialising, in a format that describes itself (JSON) and one that does not (postcard).

use crate::{MATRIX_FORMATS, assert_is_sample, assert_refused, banded, parse, sample};
use einstream::num_complex::Complex;
use einstream::semiring::{Function, SemiringBuilder, Sym};
use einstream::{Element, Format, Semiring, Statement, Tensor, constant, tensor};

macro_rules! assert_survives {
    ($value:expr) => {
        let value = $value;
        let (text, bytes) = (serde_json::to_string(&value), postcard::to_allocvec(&value));
        assert_eq!(serde_json::from_str(&text.unwrap()).ok().as_ref(), Some(&value));
        assert_eq!(postcard::from_bytes(&bytes.unwrap()).ok().as_ref(), Some(&value));
    };
}

// What version 1 wrote must always open, so these never change.
const TENSOR_JSON: &str = r#"{"v1":{"element":"f64","levels":[{"dense":{"mode":0,"extent":3}},{"compressed":{"mode":1,"extent":4,"offsets":[0,2,2,4],"coordinates":[0,2,1,3]}}],"values":[1.0,2.0,3.0,4.0]}}"#;
const TENSOR_BYTES: &[u8] =
    b"\0\x03f64\x02\0\0\x03\x01\x01\x04\x04\0\x02\x02\x04\x04\0\x02\x01\x03\x04\
    \0\0\0\0\0\0\xf0\x3f\0\0\0\0\0\0\0\x40\0\0\0\0\0\0\x08\x40\0\0\0\0\0\0\x10\x40";
const LIST_JSON: &str = r#"{"v1":{"element":"(i8, bool)","levels":[{"coordinate":{"mode":0,"extent":9,"coordinates":[7]}}],"values":[[-1,true]]}}"#;
const LIST_BYTES: &[u8] = b"\0\x0a(i8, bool)\x01\x02\0\x09\x01\x07\x01\xff\x01";
const COMPLEX_JSON: &str =
    r#"{"v1":{"element":"Complex<f32>","levels":[],"values":[[0.1,"-inf"]]}}"#;
const STATEMENT_JSON: &str = r#"{"v1":{"text":"y(i) = A(i,j)","semiring":"min-plus","extents":[["j",4]],"order":["j","i"],"fused":true,"format":"c"}}"#;
const STATEMENT_BYTES: &[u8] =
    b"\0\x0dy(i) = A(i,j)\x01\x08min-plus\x01\x01j\x04\x01\x02\x01j\x01i\x01\x01\x01c";

#[test]
fn version_one_is_written_and_read() {
    let list = Tensor::from_coordinates(&[9], vec![vec![7]], vec![(-1_i8, true)], &Format::coo());
    let complex = Tensor::scalar(Complex::new(0.1, f32::NEG_INFINITY));
    let statement = parse("y(i) = A(i,j)").over(Semiring::MinPlus).with_extent("j", 4);
    let statement = statement.with_order(["j", "i"]).fused().with_format("c".parse().unwrap());
    macro_rules! assert_stored_as {
        ($value:expr, $text:expr $(, $bytes:expr)?) => {
            let value = $value;
            assert_eq!(serde_json::to_string(&value).unwrap(), $text);
            $(assert_eq!(postcard::to_allocvec(&value).unwrap(), $bytes);)?
            assert_survives!(value);
        };
    }
    assert_stored_as!(sample("csr"), TENSOR_JSON, TENSOR_BYTES);
    assert_stored_as!(list.unwrap(), LIST_JSON, LIST_BYTES);
    assert_stored_as!(complex, COMPLEX_JSON);
    assert_stored_as!(statement, STATEMENT_JSON, STATEMENT_BYTES);
}

#[test]
fn every_format_and_kind_of_element_survives() {
    for layout in MATRIX_FORMATS {
        assert_survives!(sample(layout));
    }
    fn vector<T: Element>(values: &[T]) -> Tensor<T> {
        Tensor::from_dense(&[values.len()], values.into()).unwrap()
    }
    assert_survives!(banded());
    assert_survives!(vector::<u16>(&[]));
    assert_survives!(vector(&[f64::INFINITY, f64::NEG_INFINITY, -0.5]));
    assert_survives!(vector(&[(u64::MAX, i64::MIN, u8::MAX, f32::MAX)]));
    assert_survives!(vector(&[(i16::MIN, u32::MAX, false)]));
    assert_survives!(vector(&[[1, -2, 3]]));
    let far = vec![vec![1_u64 << 40]];
    assert_survives!(Tensor::from_coordinates(&[1 << 62], far, vec![1], &Format::csf()).unwrap());
    let nan = serde_json::to_string(&Tensor::scalar(f32::NAN)).unwrap();
    assert!(serde_json::from_str::<Tensor<f32>>(&nan).unwrap().values()[0].is_nan());
    assert_is_sample(&serde_json::from_str::<Tensor<f64>>(TENSOR_JSON).unwrap());
}

#[test]
fn an_invalid_tensor_is_refused_with_its_cause() {
    for (good, bad, cause) in [
        ("v1", "v2", "unknown variant `v2`"),
        ("f64", "f32", "holds f32, not f64"),
        ("[0,2,1,3]", "[0,2,1,4]", "outside the extent 4"),
        ("[0,2,1,3]", "[0,2,1,4294967299]", "4294967299"),
        ("[0,2,1,3]", "[2,0,1,3]", "do not strictly increase"),
        ("[0,2,1,3]", "[0,2,1,-3]", "-3"),
        ("[0,2,2,4]", "[0,2,1,4]", "decrease"),
        ("[0,2,2,4]", "[]", "0 offsets"),
        ("\"mode\":1", "\"mode\":0", "each number below 2 once"),
        ("\"extent\":4", "\"extent\":18446744073709551615", "past the limit"),
        (",4.0]", "]", "but 3 were given"),
        ("4.0", "null", "a number"),
        ("\"values\"", "\"value\"", "unknown field"),
    ] {
        assert_refused(serde_json::from_str::<Tensor<f64>>(&TENSOR_JSON.replace(good, bad)), cause);
    }
    let short = COMPLEX_JSON.replace("0.1,", "");
    assert_refused(serde_json::from_str::<Tensor<Complex<f32>>>(&short), "the 2 numbers");
    assert!(postcard::from_bytes::<Tensor<u64>>(TENSOR_BYTES).is_err());
}

#[test]
fn damaged_bytes_give_an_error_or_a_valid_tensor() {
    for place in 0..TENSOR_BYTES.len() {
        assert!(postcard::from_bytes::<Tensor<f64>>(&TENSOR_BYTES[..place]).is_err());
        for byte in 0..=u8::MAX {
            let mut bytes = TENSOR_BYTES.to_vec();
            bytes[place] = byte;
            let Ok(read) = postcard::from_bytes::<Tensor<f64>>(&bytes) else { continue };
            let is_found = |(at, _): (Vec<usize>, f64)| read.get(&at).is_some();
            assert!(read.iter().all(is_found), "{bytes:?}");
        }
    }
}

#[test]
fn statements_survive() {
    assert_survives!(parse(
        "r = sum(i, abs(sum(j, A(i,j) * x(j)) - b(i)) * [i > 2 || !m(i)]) / 1e-9"
    ));
    assert_survives!(Statement::einsum("...ij,j", &[3, 1]).unwrap());
    assert_survives!((tensor("a \"b\"", ["é 1"]) * 0.1).output(["é 1"]).with_extent("é 1", 3));
    assert_survives!(parse("s = x(i) * x(j) * x(k)").with_path([[0, 2], [0, 1]]).with_effort(3));
    let bare = serde_json::from_str::<Statement>(r#"{"v1":{"text":"total = x(i)"}}"#).unwrap();
    assert_eq!((bare.result_name(), &bare), ("total", &parse("total = x(i)")));
}

#[test]
fn a_statement_that_would_not_come_back_is_not_written() {
    let x = || tensor("x", ["i"]);
    let sets = SemiringBuilder::new("min-plus", 0, u8::MAX, |a, b| a | b, |a, b| a & b).build();
    let namesake = Function::new("exp", |x: Sym<f64>| x + x).unwrap();
    for (statement, cause) in [
        (x().scalar_output().over(sets.unwrap()), "custom semiring"),
        (x().apply(namesake).output(["i"]), "custom function"),
        ((x() * constant(Complex::new(0.0, 1.0))).scalar_output(), "not a single number"),
        (x().scalar_output().with_extent("k", 1), "`k`"),
    ] {
        assert_refused(serde_json::to_string(&statement), cause);
    }
}

#[test]
fn an_invalid_statement_is_refused_with_its_cause() {
    for (good, bad, cause) in [
        ("A(i,j)", "A(i,j", "at byte"),
        ("min-plus", "minus", "not a semiring"),
        ("\"c\"", "\"csr\"", "is for order 2"),
        ("[\"j\",\"i\"]", "[\"j\"]", "lacks `i`"),
    ] {
        assert_refused(
            serde_json::from_str::<Statement>(&STATEMENT_JSON.replace(good, bad)),
            cause,
        );
    }
}
