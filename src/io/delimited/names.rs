//! What the names in a header say about their columns.

const ROWS: &[&str] = &["row", "rows", "i", "source", "src", "from", "u", "head", "user", "origin"];
const COLUMNS: &[&str] =
    &["col", "cols", "column", "columns", "j", "target", "dst", "dest", "destination", "to"];
const OTHER_MODES: &[&str] = &["k", "l", "tail", "relation", "item", "movie", "node", "vertex"];
const VALUES: &[&str] = &[
    "value", "values", "val", "data", "weight", "w", "rating", "count", "score", "cost",
    "distance", "length", "amount", "quantity",
];
const TIMES: &[&str] = &["time", "timestamp", "ts", "date", "datetime", "unixtime"];

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Role {
    Row,
    Column,
    /// Any other coordinate.
    Mode,
    /// `id` or `index`: a coordinate only where there are too few others.
    Serial,
    Value,
    Time,
    Unknown,
}

/// The extent in a name such as `row[1..5]`, as we write it.
pub(super) fn extent(name: &str) -> Option<u64> {
    name.strip_suffix(']')?.rsplit_once("[1..")?.1.parse().ok()
}

fn role(name: &str) -> Role {
    let letters = name.chars().filter(char::is_ascii_alphanumeric);
    let word = letters.collect::<String>().to_ascii_lowercase();
    let suffixes = ["nodeid", "node", "index", "idx", "ind", "id"];
    let stem = suffixes.iter().find_map(|suffix| word.strip_suffix(suffix));
    // `userId` and `user_id` are identifiers, but `acid` is not.
    let has_identifier =
        ["Id", "ID", "_id", " id", "-id", ".id"].iter().any(|end| name.ends_with(end));
    match stem.filter(|stem| !stem.is_empty()).unwrap_or(&word) {
        _ if extent(name).is_some() && name.starts_with("row") => Role::Row,
        _ if extent(name).is_some() && name.starts_with("column") => Role::Column,
        _ if extent(name).is_some() => Role::Mode,
        "id" | "index" | "idx" => Role::Serial,
        stem if ROWS.contains(&stem) => Role::Row,
        stem if COLUMNS.contains(&stem) => Role::Column,
        stem if has_identifier || OTHER_MODES.contains(&stem) => Role::Mode,
        "node1" | "node2" | "id1" | "id2" | "nodea" | "nodeb" => Role::Mode,
        _ if VALUES.contains(&&*word) => Role::Value,
        _ if TIMES.contains(&&*word) => Role::Time,
        _ => Role::Unknown,
    }
}

pub(super) fn roles(names: &[String]) -> Vec<Role> {
    let mut roles: Vec<_> = names.iter().map(|name| role(name)).collect();
    // `v` is a vertex after `u`, and otherwise a value.
    if let Some(at) = names.iter().position(|name| name.eq_ignore_ascii_case("v")) {
        let follows_u = at > 0 && names[at - 1].eq_ignore_ascii_case("u");
        roles[at] = if follows_u { Role::Column } else { Role::Value };
    }
    roles
}

/// The columns that hold coordinates, in the order of the modes.
pub(super) fn coordinates(roles: &[Role]) -> Vec<usize> {
    let with =
        |wanted: &[Role]| Vec::from_iter((0..roles.len()).filter(|&n| wanted.contains(&roles[n])));
    let mut found = with(&[Role::Row, Role::Column, Role::Mode]);
    if found.len() < 2 {
        found = with(&[Role::Row, Role::Column, Role::Mode, Role::Serial]);
    }
    // Identifiers further right, such as an order's, are extra columns.
    let adjacent =
        found.iter().zip(found.first().copied().unwrap_or(0)..).take_while(|(a, b)| *a == b);
    found.truncate(adjacent.count().max(2));
    if let [first, second] = found[..]
        && (roles[first], roles[second]) == (Role::Column, Role::Row)
    {
        found.reverse();
    }
    found
}

/// Whether both ends of an edge are nodes of one graph, as opposed to rows and columns.
pub(super) fn are_nodes(names: &[String]) -> bool {
    let is_node = |name: &String| {
        let name = name.to_ascii_lowercase();
        let starts = ["source", "src", "from", "origin", "node", "vertex", "id1"];
        name == "u" || starts.iter().any(|start| name.starts_with(start))
    };
    names.iter().any(is_node)
}
