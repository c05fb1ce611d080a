//! Programs, and operands that keep their own types.

use crate::Folder;

/// The values of a dense result.
fn values(output: &str) -> Vec<&str> {
    output.lines().skip(2).collect()
}

#[test]
fn any_result_of_a_program_is_written() {
    let folder = Folder::new();
    let program = "'t(i) = A(i,j); P(i,j) = A(i,j) / t(i); k(i) = argmax(j, P(i,j))'";
    assert_eq!(
        folder.output(&format!("einstream eval {program} A=a.mtx --out t=t.mtx -o k.mtx")),
        ""
    );
    assert_eq!(values(&folder.output("cat t.mtx")), ["3", "3", "9"]);
    let places = folder.output("cat k.mtx");
    assert!(places.contains("integer") && values(&places) == ["1", "2", "2"], "{places}");
    assert_eq!(folder.output(&format!("einstream eval {program} A=a.mtx")), places);
    assert!(folder.output(&format!("einstream explain {program} A=a.mtx")).contains("result t"));
    let refused = folder.run(&format!("einstream eval {program} A=a.mtx --out Q=q.mtx"));
    assert!(String::from_utf8_lossy(&refused.stderr).contains("no statement gives"));
}

#[test]
fn operands_of_subscripts_predicates_and_casts_keep_their_types() {
    let folder = Folder::new();
    folder.matrix("p.mtx", "array integer", "2 1\n2\n0\n");
    folder.matrix("big.mtx", "array integer", "2 1\n9007199254740993\n9007199254740992\n");
    folder.matrix("z.mtx", "array complex", "1 1\n3 4\n");
    let cases: [(&str, &[&str]); 6] = [
        ("'y(r) = x(p(r))' x=x.mtx p=p.mtx", &["100", "1"]),
        ("'y(r) = x(r + first())' x=x.mtx first=1 --type f32", &["10", "100"]),
        ("'y(p(r)) = 1' p=p.mtx --shape y=4", &["1", "0", "1", "0"]),
        ("'y(r) = [b(r) > b(1)]' b=big.mtx", &["1", "0"]),
        ("'y(i) = 1 + i32(4 * sum(j, H(i,j)))' H=half.mtx --type i32", &["3", "1", "1"]),
        ("'y(i) = real(z(i)) * imag(z(i))' z=z.mtx", &["12"]),
    ];
    for (arguments, expected) in cases {
        assert_eq!(
            values(&folder.output(&format!("einstream eval {arguments}"))),
            expected,
            "{arguments}"
        );
    }
}

#[test]
fn a_fault_is_shown_where_it_is() {
    let folder = Folder::new();
    folder.matrix("p.mtx", "array integer", "2 1\n2\n3\n");
    folder.matrix("huge.mtx", "coordinate real", "9000 9000 1\n1 1 1\n");
    let cases = [
        ("'y(r) = x(p(r))' x=x.mtx p=p.mtx", "`p` holds 3", "\n             ^\n"),
        ("'y(r) = x(r + s)' x=x.mtx s=1", "`s()`", "\n                 ^\n"),
        ("'y(i) = ln(x(i))' x=x.mtx", "the function `log`", "\n           ^^\n"),
        (
            "'C(i,j) = log(1+A(i,j))' A=huge.mtx --memory-limit 8M",
            "`log1p`",
            "\n             ^^^^^^^^^^^^^\n",
        ),
    ];
    for (arguments, advice, carets) in cases {
        let message =
            String::from_utf8(folder.run(&format!("einstream eval {arguments}")).stderr).unwrap();
        assert!(message.contains(advice) && message.contains(carets), "{message}");
    }
}
