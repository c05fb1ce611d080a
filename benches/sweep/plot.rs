//! Draws the series as SVG: a panel for each kernel and input, and a line for each type and layout.

const COLUMNS: usize = 4;
const CELL: [f64; 2] = [250.0, 170.0];
/// A panel's frame within its cell: left, top, width and height.
const FRAME: [f64; 4] = [44.0, 22.0, 194.0, 122.0];
const LEGEND: f64 = 50.0;
const COLOURS: [(&str, &str); 6] = [
    ("row-major", "#0072b2"),
    ("column-major", "#e69f00"),
    ("csr", "#009e73"),
    ("csc", "#cc79a7"),
    ("dcsr", "#56b4e9"),
    ("coo", "#555555"),
];

pub struct Line {
    pub panel: String,
    pub variant: String,
    pub points: Vec<(f64, f64)>,
    /// Places in `points`.
    pub cliffs: Vec<usize>,
}

pub fn draw(lines: &[Line]) -> String {
    let mut panels: Vec<&str> = lines.iter().map(|line| &*line.panel).collect();
    panels.sort_unstable();
    panels.dedup();
    let width = CELL[0] * COLUMNS as f64;
    let height = LEGEND + CELL[1] * panels.len().div_ceil(COLUMNS) as f64;
    let mut svg = vec![
        format!(
            r#"<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 {width} {height}" font-family="sans-serif" font-size="11">"#
        ),
        r#"<rect width="100%" height="100%" fill="white"/>"#.into(),
        text(
            FRAME[0],
            18.0,
            "start",
            "Nanoseconds for each unit of work. f64 is solid and f32 dashed. A ring marks a cliff.",
        ),
    ];
    for (n, (layout, colour)) in COLOURS.iter().enumerate() {
        let x = FRAME[0] + 100.0 * n as f64;
        svg.push(format!(r#"<text x="{x}" y="36" fill="{colour}">— {layout}</text>"#));
    }
    for (n, title) in panels.into_iter().enumerate() {
        let x = CELL[0] * (n % COLUMNS) as f64 + FRAME[0];
        let y = CELL[1] * (n / COLUMNS) as f64 + FRAME[1] + LEGEND;
        svg.push(format!(r#"<g transform="translate({x} {y})">"#));
        panel(&mut svg, title, &Vec::from_iter(lines.iter().filter(|line| line.panel == title)));
        svg.push("</g>".into());
    }
    svg.join("\n") + "\n</svg>\n"
}

fn panel(svg: &mut Vec<String>, title: &str, lines: &[&Line]) {
    let [.., width, height] = FRAME;
    let points = || lines.iter().flat_map(|line| &line.points);
    let across = Scale::over(points().map(|point| point.0), width);
    let up = Scale::over(points().map(|point| point.1), height);
    svg.push(text(0.0, -6.0, "start", title));
    svg.push(format!(r##"<rect width="{width}" height="{height}" fill="#f4f4f4"/>"##));
    for (x, label) in across.ticks() {
        svg.push(format!(r#"<path d="M{x:.0} 0v{height}" stroke="white"/>"#));
        svg.push(text(x, height + 13.0, "middle", &label));
    }
    for (y, label) in up.ticks() {
        svg.push(format!(r#"<path d="M0 {:.0}h{width}" stroke="white"/>"#, height - y));
        svg.push(text(-4.0, height - y + 4.0, "end", &label));
    }
    for line in lines {
        let place = |&(x, y): &(f64, f64)| (across.place(x), height - up.place(y));
        let mut path: Vec<_> =
            line.points.iter().map(place).map(|(x, y)| format!("{x:.0},{y:.0}")).collect();
        path.dedup();
        let (element, layout) = line.variant.split_once(' ').unwrap();
        let colour = COLOURS.iter().find(|own| own.0 == layout).unwrap().1;
        let dashes = if element == "f32" { "3 2" } else { "none" };
        svg.push(format!(
            r#"<polyline points="{}" fill="none" stroke="{colour}" stroke-dasharray="{dashes}"/>"#,
            path.join(" ")
        ));
        for (x, y) in line.cliffs.iter().map(|&at| place(&line.points[at])) {
            svg.push(format!(
                r#"<circle cx="{x:.0}" cy="{y:.0}" r="3" fill="none" stroke="red"/>"#
            ));
        }
    }
}

fn text(x: f64, y: f64, anchor: &str, words: &str) -> String {
    format!(r#"<text x="{x:.0}" y="{y:.0}" text-anchor="{anchor}">{words}</text>"#)
}

/// A logarithmic axis.
struct Scale {
    least: f64,
    most: f64,
    length: f64,
}

impl Scale {
    fn over(values: impl Iterator<Item = f64> + Clone, length: f64) -> Self {
        let least = values.clone().fold(f64::INFINITY, f64::min) / 1.2;
        Self { least, most: values.fold(0.0, f64::max) * 1.2, length }
    }

    fn place(&self, value: f64) -> f64 {
        self.length * (value / self.least).ln() / (self.most / self.least).ln()
    }

    /// At powers of ten, and between them if there is room.
    fn ticks(&self) -> impl Iterator<Item = (f64, String)> {
        let steps: &[f64] = if self.most > 100.0 * self.least { &[1.0] } else { &[1.0, 2.0, 5.0] };
        let values = (0..10).flat_map(|n| steps.iter().map(move |step| step * 10f64.powi(n) / 1e3));
        let label =
            |value: f64| if value < 1e4 { format!("{value}") } else { format!("{value:e}") };
        values
            .filter(|value| (self.least..self.most).contains(value))
            .map(move |value| (self.place(value), label(value)))
    }
}
