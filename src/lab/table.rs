//! What stands for a plot without the feature `lab`: its numbers, as a table in SVG.
//!
//! A run so writes the same files with and without the feature.

use super::measurement::{Measurement, Sweep};
use crate::size::Size;

const LINE_HEIGHT: usize = 20;
const COLUMN_STARTS: [usize; 5] = [10, 260, 440, 660, 810];

pub fn svg(sweep: Sweep, rows: &[&Measurement]) -> std::io::Result<String> {
    let swept = sweep.swept();
    let heading = ["text", "method", swept.map_or("phase", |(label, _)| label), "reads", "writes"];
    let lines = rows.iter().map(|row| {
        [
            row.text.replace(char::is_control, "?"),
            row.method.clone(),
            swept.map_or(row.phase.to_owned(), |(_, value)| Size(value(&row.point)).to_string()),
            format!("{:.2}", row.reads),
            format!("{:.2}", row.writes),
        ]
    });
    let mut svg = format!(
        "<svg xmlns=\"http://www.w3.org/2000/svg\" viewBox=\"0 0 960 {}\" font-family=\"sans-serif\">\n",
        (rows.len() + 2) * LINE_HEIGHT
    );
    for (line, cells) in [heading.map(str::to_owned)].into_iter().chain(lines).enumerate() {
        for (x, cell) in COLUMN_STARTS.iter().zip(cells) {
            let (y, cell) = ((line + 1) * LINE_HEIGHT, super::markup::escape(&cell));
            svg += &format!("<text x=\"{x}\" y=\"{y}\">{cell}</text>\n");
        }
    }
    Ok(svg + "</svg>\n")
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::lab::measurement::Point;

    #[test]
    fn a_line_has_what_varies_and_the_transfers() {
        let point = Point { len: 100, memory: 200, block_size: 512, cache: 0, pattern_len: 32 };
        for (sweep, label, varied) in [
            (Sweep::BuildByBlock, "B, the block", Size(512).to_string()),
            (Sweep::BuildByPhase, "phase", "tree".to_owned()),
        ] {
            let (text, method) = ("a<b\n".to_owned(), "dc3".to_owned());
            let row =
                Measurement { sweep, text, method, phase: "tree", point, reads: 2.5, writes: 7.0 };
            let svg = svg(sweep, &[&row]).unwrap();
            let cells =
                svg.lines().filter_map(|line| line.strip_suffix("</text>")?.split_once('>'));
            let cells = Vec::from_iter(cells.map(|(_, cell)| cell));
            assert_eq!(cells[..5], ["text", "method", label, "reads", "writes"]);
            assert_eq!(cells[5..], ["a&lt;b?", "dc3", &varied, "2.50", "7.00"]);
        }
    }
}
