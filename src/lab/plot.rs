//! SVG plots: a panel for each text, over one legend.

use super::measurement::{BUILD_BOUNDS, Measurement, Parameter, QUERY_BOUNDS, Sweep};
use crate::size::Size;
use plotters::prelude::*;
use plotters::series::DashedLineSeries;

type Drawn = Result<(), DrawingAreaErrorKind<std::io::Error>>;

const PANEL: (u32, u32) = (480, 320);
const LEGEND_ROW: i32 = 24;
const FONT: &str = "sans-serif";
/// Okabe and Ito's colours, which colour-blind readers tell apart, and two more.
const COLOURS: [RGBColor; 9] = [
    RGBColor(230, 159, 0),
    RGBColor(86, 180, 233),
    RGBColor(0, 158, 115),
    RGBColor(204, 121, 167),
    RGBColor(136, 86, 30),
    RGBColor(0, 84, 178),
    RGBColor(213, 50, 0),
    RGBColor(220, 205, 50),
    RGBColor(110, 110, 110),
];
/// Each bound's dash and gap.
const DASHES: [(u32, u32); 3] = [(2, 4), (7, 4), (16, 4)];

/// The values in the order in which they first occur.
fn distinct<T: PartialEq>(values: impl Iterator<Item = T>) -> Vec<T> {
    let mut seen = Vec::new();
    values.for_each(|value| {
        if !seen.contains(&value) {
            seen.push(value)
        }
    });
    seen
}

fn transfers(measurement: &Measurement) -> f64 {
    measurement.reads + measurement.writes
}

fn short(count: &f64) -> String {
    match *count {
        1e6.. => format!("{}M", count / 1e6),
        1e3.. => format!("{}k", count / 1e3),
        _ => format!("{}", (count * 100.0).round() / 100.0),
    }
}

/// The plot of one sweep's measurements.
pub fn svg(sweep: Sweep, rows: &[&Measurement]) -> std::io::Result<String> {
    let texts = distinct(rows.iter().map(|row| row.text.as_str()));
    let series = distinct(
        rows.iter().map(|row| if sweep == Sweep::BuildByPhase { row.phase } else { &row.method }),
    );
    let bounds: &[_] = match sweep {
        Sweep::BuildByPhase => &[],
        _ if sweep.is_query() => &QUERY_BOUNDS,
        _ => &BUILD_BOUNDS,
    };
    let columns = texts.len().min(2) as u32;
    let mut svg = String::new();
    let lines = texts.len().div_ceil(2) as u32;
    let per_row = 5;
    let legend_height = LEGEND_ROW * ((series.len() + bounds.len()).div_ceil(per_row) as i32) + 12;
    let mut draw = || -> Drawn {
        let root = SVGBackend::with_string(
            &mut svg,
            (2 * PANEL.0, lines * PANEL.1 + legend_height as u32),
        )
        .into_drawing_area();
        root.fill(&WHITE)?;
        let (legend, panels) = root.split_vertically(legend_height);
        for (entry, name) in series.iter().chain(bounds.iter().map(|(name, _)| name)).enumerate() {
            let x = 50 + 180 * (entry % per_row) as i32;
            let y = 16 + LEGEND_ROW * (entry / per_row) as i32;
            let stroke = [(x, y), (x + 36, y)];
            match entry.checked_sub(series.len()).map(|bound| DASHES[bound]) {
                None => legend.draw(&PathElement::new(
                    stroke,
                    COLOURS[entry % COLOURS.len()].stroke_width(5),
                ))?,
                Some((dash, gap)) => legend
                    .draw(&plotters::element::DashedPathElement::new(stroke, dash, gap, BLACK))?,
            }
            legend.draw(&Text::new(*name, (x + 42, y - 6), (FONT, 16)))?;
        }
        for (panel, text) in
            panels.split_evenly((lines as usize, columns as usize)).iter().zip(&texts)
        {
            let rows: Vec<_> = rows.iter().copied().filter(|row| row.text == *text).collect();
            let mut chart = ChartBuilder::on(panel);
            chart
                .caption(text.replace(char::is_control, "?"), (FONT, 19))
                .margin(8)
                .margin_right(28)
                .x_label_area_size(42)
                .y_label_area_size(58);
            match sweep.swept() {
                None => draw_bars(chart, &rows, &series)?,
                Some(swept) => draw_lines(chart, sweep, swept, &rows, &series, bounds)?,
            }
        }
        root.present()
    };
    draw().map_err(std::io::Error::other)?;
    Ok(svg)
}

type Builder<'a, 'b> = ChartBuilder<'a, 'static, SVGBackend<'b>>;

/// Both axes are logarithmic, but a cache of nothing needs a place, so its sizes are evenly spaced.
fn draw_lines(
    mut chart: Builder,
    sweep: Sweep,
    (label, swept): Parameter,
    rows: &[&Measurement],
    methods: &[&str],
    bounds: &[super::measurement::Bound],
) -> Drawn {
    let mut rows = rows.to_vec();
    rows.sort_by_key(|row| swept(&row.point));
    let values = distinct(rows.iter().map(|row| swept(&row.point)));
    let place = |value: u64| match sweep {
        Sweep::QueryByCache => 100 * values.partition_point(|&other| other < value) as i32,
        _ => (100.0 * (value as f64).log2()) as i32,
    };
    let ticks: Vec<i32> = values.iter().map(|&value| place(value)).collect();
    let heights = || {
        rows.iter().flat_map(|row| {
            bounds.iter().map(|(_, bound)| bound(&row.point)).chain([transfers(row).max(0.01)])
        })
    };
    let low = heights().fold(f64::MAX, f64::min) / 1.5;
    let high = heights().fold(0.0, f64::max) * 1.5;
    let across = (ticks[0] - 10..ticks[ticks.len() - 1] + 10).with_key_points(ticks.clone());
    let mut chart = chart.build_cartesian_2d(across, (low..high).log_scale())?;
    let tick_label = |tick: &i32| {
        Size(values[ticks.partition_point(|other| other < tick).min(values.len() - 1)]).to_string()
    };
    let mut mesh = chart.configure_mesh();
    let unit = if sweep.is_query() { "reads a query" } else { "transfers" };
    mesh.x_desc(label)
        .y_desc(unit)
        .x_label_formatter(&tick_label)
        .y_label_formatter(&short)
        .y_labels(8);
    mesh.label_style((FONT, 15))
        .light_line_style(TRANSPARENT)
        .bold_line_style(BLACK.mix(0.08))
        .draw()?;

    for ((_, bound), (dash, gap)) in bounds.iter().zip(DASHES) {
        let points = distinct(rows.iter().map(|row| (place(swept(&row.point)), bound(&row.point))));
        chart.draw_series(DashedLineSeries::new(points, dash, gap, BLACK.into()))?;
    }
    for (method, colour) in methods.iter().zip(COLOURS.iter().cycle()) {
        let points = rows
            .iter()
            .filter(|row| row.method == *method)
            .map(|row| (place(swept(&row.point)), transfers(row).max(0.01)));
        chart
            .draw_series(LineSeries::new(points, colour.filled().stroke_width(2)).point_size(3))?;
    }
    Ok(())
}

fn draw_bars(mut chart: Builder, rows: &[&Measurement], phases: &[&str]) -> Drawn {
    let methods = distinct(rows.iter().map(|row| row.method.as_str()));
    let of = |method: &str| rows.iter().filter(|row| row.method == method).collect::<Vec<_>>();
    let tallest = methods
        .iter()
        .map(|method| of(method).into_iter().map(|row| transfers(row)).sum())
        .fold(1.0, f64::max);
    let middles: Vec<i32> = (0..methods.len() as i32).map(|bar| 10 * bar + 5).collect();
    let mut chart = chart.build_cartesian_2d(
        (0..10 * methods.len() as i32).with_key_points(middles.clone()),
        0.0..tallest * 1.05,
    )?;
    let mut mesh = chart.configure_mesh();
    let name = |middle: &i32| methods[*middle as usize / 10].to_owned();
    mesh.y_desc("transfers")
        .x_label_formatter(&name)
        .y_label_formatter(&short)
        .y_labels(6)
        .disable_x_mesh();
    mesh.label_style((FONT, 15))
        .light_line_style(TRANSPARENT)
        .bold_line_style(BLACK.mix(0.08))
        .draw()?;
    for (method, middle) in methods.iter().zip(middles) {
        let mut top = 0.0;
        chart.draw_series(of(method).into_iter().map(|row| {
            let colour = phases.iter().position(|&phase| phase == row.phase).unwrap_or(0);
            let bottom = top;
            top += transfers(row);
            Rectangle::new(
                [(middle - 3, bottom), (middle + 3, top)],
                COLOURS[colour % COLOURS.len()].filled(),
            )
        }))?;
    }
    Ok(())
}
