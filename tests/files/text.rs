//! Text with no banner: tables, edge lists and triplets, and the doubts between them.

use crate::{assert_refused, cells, read};
use einstream::Format;
use einstream::io::{Base, FileKind, ReadOptions, Reader, Setting};
use einstream::num_complex::Complex64;
use einstream::semiring::Semiring;

const ANY: Option<&[Option<usize>]> = None;
const VECTOR: Option<&[Option<usize>]> = Some(&[None]);
const MATRIX: Option<&[Option<usize>]> = Some(&[None, None]);

/// The shape, the cells and what would settle each warning.
type Outcome = (Vec<usize>, Vec<f64>, Vec<Option<Setting>>);

#[track_caller]
fn with(options: ReadOptions, name: &str, text: &str, modes: Option<&[Option<usize>]>) -> Outcome {
    let mut reader = options.open_stream(name, text.as_bytes()).expect(text);
    if let Some(modes) = modes {
        reader.expect_modes(modes);
    }
    let mut contents = reader.read::<f64>().expect(text);
    if let Some(modes) = modes {
        contents.adapt_order(modes.len());
    }
    let doubts = contents.warnings().iter().map(|warning| warning.setting()).collect();
    let tensor = contents.into_tensor(None, &Semiring::PlusTimes).unwrap();
    (tensor.shape(), cells(&tensor), doubts)
}

#[track_caller]
fn guess(name: &str, text: &str, modes: Option<&[Option<usize>]>) -> Outcome {
    with(ReadOptions::new(), name, text, modes)
}

fn sure<const N: usize>(shape: &[usize], values: [impl Into<f64>; N]) -> Outcome {
    (shape.into(), values.map(Into::into).into(), Vec::new())
}

fn unsure<const N: usize>(
    setting: Setting,
    shape: &[usize],
    values: [impl Into<f64>; N],
) -> Outcome {
    (shape.into(), values.map(Into::into).into(), vec![Some(setting)])
}

fn kind(kind: FileKind) -> ReadOptions {
    ReadOptions::new().kind(kind)
}

#[test]
fn three_columns_of_whole_numbers_stay_frostt_with_a_warning_until_a_kind_is_given() {
    let plain = "1 2 3\n2 1 1\n3 3 9\n";
    let spell =
        |c: char| if c.is_ascii_digit() { format!("{c}.000000000000000000e+00") } else { c.into() };
    let savetxt: String = plain.chars().map(spell).collect();
    let (entries, table) = ([0, 3, 0, 1, 0, 0, 0, 0, 9], [1, 2, 3, 2, 1, 1, 3, 3, 9]);
    for text in [plain, &savetxt, &plain.replace(' ', "\t")] {
        for name in ["M.txt", "standard input"] {
            assert_eq!(guess(name, text, MATRIX), unsure(Setting::Kind, &[3, 3], entries));
            assert_eq!(with(kind(FileKind::Table), name, text, MATRIX), sure(&[3, 3], table));
            assert_eq!(with(kind(FileKind::Frostt), name, text, MATRIX), sure(&[3, 3], entries));
        }
        assert_eq!(guess("M.tns", text, MATRIX), sure(&[3, 3], entries));
    }
}

#[test]
fn the_expected_modes_and_extents_rule_readings_out() {
    let wide = "1 2 3 4\n2 1 1 5\n";
    assert_eq!(guess("m.txt", wide, MATRIX), sure(&[2, 4], [1, 2, 3, 4, 2, 1, 1, 5]));
    let (shape, _, doubts) = guess("m.txt", wide, Some(&[None; 3]));
    assert_eq!((shape, doubts), (vec![2, 2, 3], vec![]));
    let outcome = guess("m.txt", "1 2 3\n4 5 6\n", Some(&[None, Some(3)]));
    assert_eq!(outcome, sure(&[2, 3], [1, 2, 3, 4, 5, 6]));
    assert_eq!(guess("x.txt", "1 2 3\n", Some(&[Some(3)])).1, [1.0, 2.0, 3.0]);
    assert_eq!(guess("x.txt", "1 2\n3 5\n", VECTOR), sure(&[3], [2, 0, 5]));
    assert_eq!(guess("x.txt", "1 1 2\n3 1 5\n", VECTOR), sure(&[3], [2, 0, 5]));
    assert_eq!(guess("x.txt", "7\n8\n", MATRIX), sure(&[2, 1], [7, 8]));
}

#[test]
fn a_size_line_with_no_banner_is_used_or_doubted() {
    let text = "3 3 2\n1 1 1.5\n2 3 2.5\n";
    let right = [1.5, 0., 0., 0., 0., 2.5, 0., 0., 0.];
    for name in ["a.txt", "a.tns", "standard input"] {
        let (_, values, doubts) = guess(name, text, MATRIX);
        assert_eq!((values.iter().sum::<f64>(), doubts), (6.0, vec![Some(Setting::Kind)]));
        assert_eq!(with(kind(FileKind::MatrixMarket), name, text, MATRIX), sure(&[3, 3], right));
    }
    let from_zero = "3 3 2\n0 0 1.5\n1 2 2.5\n";
    assert_eq!(guess("a.txt", from_zero, MATRIX), unsure(Setting::Kind, &[3, 3], right));
    assert_eq!(guess("a.txt", "2 3 2\n1 1\n2 2\n", ANY), sure(&[2, 3], [1, 0, 0, 0, 1, 0]));
    assert_eq!(guess("a.csv", "3.0,3,1\n1,1,5\n", MATRIX), sure(&[2, 3], [3, 3, 1, 1, 1, 5]));
    assert_eq!(guess("a.edges", "3 2\n1 2\n2 3\n", ANY).2, [Some(Setting::Kind)]);
}

#[test]
fn edge_lists_are_square_patterns_from_either_base() {
    let triangle = sure(&[3, 3], [0, 1, 1, 0, 0, 1, 0, 0, 0]);
    for (name, text) in [
        ("g.txt", "1 2\n1 3\n2 3\n"),
        ("g.txt", "0\t1\n0\t2\n1\t2\n"),
        ("g.edges", "0 1 {}\n0 2 {}\n1 2 {}\n"),
        (
            "g.txt",
            "# Directed graph: g\n# Nodes: 3 Edges: 3\n# FromNodeId\tToNodeId\n0\t1\n0\t2\n1\t2\n",
        ),
        ("out.g", "% asym unweighted\n1 2 \n1 3 \n2 3 \n"),
        ("g.csv", "source,target\n0,1\n0,2\n1,2\n"),
        ("g.csv", "Target;Source;Type\n2;1;Directed\n3;1;Directed\n3;2;Directed\n"),
        ("g.csv", "id,from,to,timestamp\n7,1,2,99\n8,1,3,99\n9,2,3,99\n"),
    ] {
        assert_eq!(guess(name, text, ANY), triangle, "{text}");
        assert_eq!(guess(name, text, MATRIX), triangle, "{text}");
        assert_eq!(with(kind(FileKind::Edges), name, text, ANY), triangle, "{text}");
    }
    assert_eq!(read::<f64>("g.txt", "1 2\n1 3\n2 3\n").format(), Format::csr());
    let (shape, ..) = guess("g.edges", "1 2\n5 1\n", Some(&[None, Some(2)]));
    assert_eq!(shape, [5, 2]);
}

#[test]
fn an_unclear_base_is_doubted_until_it_is_given() {
    for text in ["# Nodes: 2 Edges: 1\n1 2\n", "src,dst\n2,3\n"] {
        let (shape, _, doubts) = guess("g.txt", text, MATRIX);
        assert_eq!(doubts, [Some(Setting::Base)]);
        let (from_zero, _, doubts) =
            with(ReadOptions::new().base(Base::Zero), "g.txt", text, MATRIX);
        assert_eq!((from_zero[0], doubts), (shape[0] + 1, vec![]));
    }
    let outcome = with(ReadOptions::new().base(Base::Zero), "t.tns", "0 1 5\n", ANY);
    assert_eq!(outcome, sure(&[1, 2], [0, 5]));
    let error = Reader::new("t.tns", &b"0 1 5\n"[..]).unwrap().read::<f64>().unwrap_err();
    assert_eq!(error.setting(), Some(Setting::Base));
}

#[test]
fn comments_give_the_shape_and_the_symmetry() {
    let sparse = "# name: A\n# type: sparse matrix\n# nnz: 1\n# rows: 2\n# columns: 3\n1 2 5\n\n";
    for (text, expected) in [
        (sparse, sure(&[2, 3], [0, 5, 0, 0, 0, 0])),
        ("# rows: 2\n# columns: 3\n1 2 5\n", sure(&[2, 3], [0, 5, 0, 0, 0, 0])),
        ("# name: A\n# type: matrix\n# rows: 1\n# columns: 3\n 1 2 5\n", sure(&[1, 3], [1, 2, 5])),
        ("% sym unweighted\n1 2\n2 2\n", sure(&[2, 2], [0, 1, 1, 1])),
        ("% sym positive\n% 1 3 3\n1 2 4 1700000000\n", sure(&[3, 3], [0, 4, 0, 4, 0, 0, 0, 0, 0])),
        ("% bip weighted\n1 3 -2\n", sure(&[1, 3], [0, 0, -2])),
        ("# Undirected graph: g\n0 1\n", unsure(Setting::Kind, &[2, 2], [0, 1, 0, 0])),
    ] {
        assert_eq!(guess("a.txt", text, ANY), expected, "{text}");
    }
    let complex = sparse.replace("sparse", "sparse complex").replace(" 5", " (5,-1)");
    assert_eq!(read::<Complex64>("a.txt", complex).values(), [Complex64::new(5.0, -1.0)]);
    assert_refused::<f64>("a.txt", sparse.repeat(2), Some(8), "a second variable");
    assert_refused::<f64>(
        "a.txt",
        sparse.replace("1 2 5", ""),
        None,
        "has 0 entries, but states 1",
    );
    let diagonal = "# name: A\n# type: diagonal matrix\n# rows: 2\n# columns: 2\n1\n1\n";
    assert_refused::<f64>("a.txt", diagonal, Some(2), "`diagonal matrix` is not supported");
}

/// Comma-separated text as spreadsheets and other programs save it.
fn respellings(clean: &str) -> Vec<String> {
    let quote = |line: &str| format!("\"{}\"\n", line.replace(',', "\",\""));
    let european = clean.replace(',', ";").replace('.', ",");
    vec![
        clean.into(),
        format!("\u{feff}{}", clean.replace('\n', "\r\n")),
        clean.replace('\n', "\r"),
        clean.replace(',', ", "),
        clean.replace(',', "\t"),
        clean.replace(',', "  "),
        clean.replace(',', "|"),
        clean.replace('\n', ",\n"),
        clean.replace('\n', "\n,,,\n\n"),
        clean.lines().map(quote).collect(),
        clean.lines().map(quote).collect::<String>().replace('.', ","),
        european.replace(';', "\t"),
        format!("sep=;\n{european}"),
        european,
        format!("Results of the third trial,,\n,,\n{clean}"),
        format!("# by hand\n{clean}# the end"),
    ]
}

#[test]
fn tables_read_the_same_however_they_are_saved() {
    let table = sure(&[2, 3], [1.5, 2.0, 3.0, 4.0, 0.25, -6.0]);
    for clean in [
        "1.5,2,3\n4,0.25,-6\n",
        "a,b,c\n1.5,2,3\n4,0.25,-6\n",
        "gene,b,c,d\nabc1,1.5,2,3\nxyz,4,0.25,-6\n",
    ] {
        for text in respellings(clean) {
            assert_eq!(guess("m.csv", &text, ANY), table, "{text}");
        }
    }
    for text in [
        ",0,1,2\n0,1.5,2,3\n1,4,0.25,-6\n",
        "0,1,2\n1.5,2.0,3.0\n4.0,0.25,-6.0\n",
        "\"V1\" \"V2\" \"V3\"\n\"1\" 1.5 2 3\n\"2\" 4 0.25 -6\n",
        "\tfirst one\tsecond\tthird\nNew York\t1.5\t2\t3\nOslo\t4\t0.25\t-6\n",
    ] {
        assert_eq!(guess("m.csv", text, ANY), table, "{text}");
    }
    assert_eq!(read::<f64>("m.csv", "1.5,2\n3,4\n").format(), Format::dense());
}

#[test]
fn triplets_under_a_header_read_the_same_however_they_are_saved() {
    for clean in [
        "userId,movieId,rating,timestamp\n1,3,4.5,964982703\n2,1,2,964981247\n",
        "time,row,col,note,value\n9,0,2,seen,4.5\n9,1,0,new,2\n",
        "user_id,item_id,plays\n-,-,times\n1,3,4.5\n2,1,2\n",
    ] {
        let is_unit_kept = |text: &String| !text.contains("-  -") && !text.contains("-\t-");
        for text in respellings(clean).into_iter().filter(is_unit_kept) {
            assert_eq!(
                guess("r.csv", &text, ANY),
                sure(&[2, 3], [0., 0., 4.5, 2., 0., 0.]),
                "{text}"
            );
        }
    }
    let colons = with(kind(FileKind::Edges), "r.dat", "1::2::5::978300760\n", ANY);
    assert_eq!(colons, sure(&[2, 2], [0, 5, 0, 0]));
    assert_eq!(guess("t.csv", "i,j,k,v\n1,1,2,7\n", ANY), sure(&[1, 1, 2], [0, 7]));
    assert_eq!(guess("v.csv", "id,value\n2,7\n0,5\n", VECTOR), sure(&[3], [5, 0, 7]));
}

#[test]
fn one_number_a_line_is_a_vector() {
    for text in ["1.5\n-2\n3\n", "height\n1.5\n-2\n3", ",0\n0,1.5\n1,-2\n2,3\n", "1,5;\n-2;\n3;\n"]
    {
        assert_eq!(guess("x.txt", text, ANY), sure(&[3], [1.5, -2.0, 3.0]), "{text}");
    }
    assert_eq!(guess("x.csv", "1,5\n-2\n", ANY), unsure(Setting::Kind, &[2], [1.5, -2.0]));
    assert_eq!(guess("x.csv", "1,5\n2,05\n", VECTOR), unsure(Setting::Kind, &[2], [1.5, 2.05]));
    assert_eq!(guess("x.txt", "0\n0.5\n", ANY), sure(&[2], [0.0, 0.5]));
    assert_eq!(guess("x.txt", "0\n1.0\n", ANY), unsure(Setting::Kind, &[2], [0, 1]));
    assert_eq!(guess("x.csv", "1,2,3\n", VECTOR), sure(&[3], [1, 2, 3]));
    assert_eq!(guess("x.csv", "TRUE\nFALSE\n", ANY), sure(&[2], [1, 0]));
}

#[test]
fn other_ambiguities_are_doubted() {
    for text in [
        "1,2,3\n4,5,6\n7,8,9\n",
        "1,2,0.5\n2,3,1.5\n",
        "1,2\n1,3\n2,3\n",
        "-1,5\n2,25\n",
        "196\t242\t3\t881250949\n186\t302\t3\t891717742\n22\t377\t1\t878887116\n1\t2\t3\t4\n5\t6\t1\t8\n",
        "0,1,2,3,4\n5,5,5,5,5\n",
    ] {
        assert!(guess("a.csv", text, MATRIX).2.contains(&Some(Setting::Kind)), "{text}");
    }
}

#[test]
fn no_kind_settles_a_header_of_numbers_or_a_mark_that_could_group_thousands() {
    for text in [
        "0,1,2\n0.5,1.5,2.5\n",
        "id,2019,2020,2021,2022\n5,5,5,5,5\n",
        "a,b\n$1,$2\n3.5,4\n",
        "1,234\t5\n2,500\t6\n",
        "1.234;5\n2.500;6\n",
    ] {
        assert_eq!(with(kind(FileKind::Table), "a.csv", text, MATRIX).2, [None], "{text}");
    }
    assert_eq!(guess("a.csv", "1,234;5\n", MATRIX), sure(&[1, 2], [1.234, 5.0]));
}

#[test]
fn a_faulty_cell_is_refused_even_in_the_first_row() {
    for (text, line, cause) in [
        ("n/a,2,3\n4.5,5,6\n7,8,9\n", 1, "in column 1, `n/a` is a missing value"),
        ("#DIV/0!,2,3\n4.5,5,6\n", 1, "`#DIV/0!` is a missing value"),
        (",2,3\n4.5,5,6\n", 1, "a cell is empty"),
        ("a,b\nabout 1,2\n4.5,5\n", 2, "`about 1` is not a number"),
        ("NA\n2.5\n", 1, "`NA` is a missing value"),
        ("1.5\t\t3\n\t5\t6\n7\t8\t\n", 1, "a cell is empty"),
        ("1.5,2\n3\n", 2, "a field is missing"),
        ("1.5,2\n3,4,5\n", 2, "an extra field"),
        ("1,5;2\n1.800,5;3\n", 2, "thousands separators"),
        ("1.5,2\n\"1,800.5\",3\n", 2, "thousands separators"),
        ("user,item,rating\n1,2,4,5\n", 2, "the header has 3"),
        ("user,item,rating\nann,2,4\n", 2, "number any names first"),
        ("from,to\n1,2\n2,3\n3,-4\n", 4, "`-4` is negative"),
        ("1e999\n2\n", 1, "too large"),
        ("i,j,note\n1,2,\"two\n3,4,lines\"\n", 2, "a quote is not closed"),
        ("ann bob\nbob cy\n", 2, "expected numbers"),
        ("%%MatrixMarkt matrix coordinate real symmetric\n2 2 1\n2 1 5\n", 1, "banner is missing"),
        ("\x7fELF\x02\x01\x01\0\0\0", 1, "not text"),
    ] {
        assert_refused::<f64>("a.csv", text, Some(line), cause);
    }
    assert_refused::<f64>("a.csv", "a,b\n1.5,\n2,\n", None, "`b` has no values");
}

#[test]
fn a_given_shape_or_kind_must_suit_the_file() {
    let shaped = |shape: &[usize]| ReadOptions::new().shape(shape);
    assert_eq!(with(shaped(&[2, 2]), "t.tns", "1 1 5\n", ANY), sure(&[2, 2], [5, 0, 0, 0]));
    for (text, shape) in
        [("3 1 5\n", &[2, 2][..]), ("# FROSTT shape: 1 1\n1 1 5\n", &[2, 2]), ("2 2 5\n", &[2])]
    {
        let reader = shaped(shape).open_stream("t.tns", text.as_bytes()).unwrap();
        assert_eq!(reader.read::<f64>().unwrap_err().setting(), Some(Setting::Shape));
    }
    let banner = "%%MatrixMarket matrix array real general\n1 1\n5\n".as_bytes();
    let error = kind(FileKind::Edges).open_stream("a", banner).unwrap_err();
    assert!(error.to_string().contains("Matrix Market, not edge list"), "{error}");
}

#[test]
fn an_integer_that_a_float_rounds_is_reported() {
    let banner = "%%MatrixMarket matrix array integer general\n1 1\n";
    for (name, start) in [("a.mtx", banner), ("a.tns", "1 "), ("a.csv", "x\n")] {
        let doubts = |number| guess(name, &format!("{start}{number}\n"), VECTOR).2;
        assert_eq!(doubts("9007199254740993"), [Some(Setting::ElementType)]);
        assert_eq!(doubts("9007199254740994"), []);
    }
}

#[test]
fn libsvm_gives_its_features_or_as_a_vector_its_labels() {
    let features = sure(&[3, 3], [0.5, 0., 2., 0., 0., 0., 0., -1., 0.]);
    for text in
        ["+1 1:0.5 3:2\n-1\n+1 2:-1\n", "1 qid:4 0:0.5 2:2 # first\r\n-1 qid:4\r\n1 qid:5 1:-1\r\n"]
    {
        assert_eq!(guess("train", text, MATRIX), features);
        assert_eq!(guess("train", text, VECTOR), sure(&[3], [1, -1, 1]));
    }
    assert_eq!(guess("a", "1,2 1:5\n 2:6\n", ANY), sure(&[2, 2], [5, 0, 0, 6]));
    assert_eq!(guess("a", "1 2:5\n", ANY), unsure(Setting::Base, &[1, 2], [0, 5]));
    assert_eq!(guess("a", "# Column indices are zero-based\n1 1:5\n", ANY), sure(&[1, 2], [0, 5]));
    assert_refused::<f64>("a", "1 1:5\n1 7\n", Some(2), "`7` is not an `index:value` pair");
}
