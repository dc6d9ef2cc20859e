//! Line and scatter plots: drawn as PNG, or as the data from which `web/charts.js` draws them.

use plotters::prelude::*;
use serde_json::{Value, json};

use super::canvas::{Area, Drawn, Figure, INK, png, text_style};
use crate::real::Span;

/// The width and the height of a plot in pixels, with one row of legend.
const SIZE: (usize, usize) = (560, 380);
/// The width and the height of the area within the axes.
const INNER: [f64; 2] = [438.0, 263.0];

/// Colours that colour-blind readers can tell apart (Okabe and Ito).
const COLOURS: [RGBColor; 6] = [
    RGBColor(0, 114, 178),
    RGBColor(213, 94, 0),
    RGBColor(0, 158, 115),
    RGBColor(204, 121, 167),
    RGBColor(230, 159, 0),
    RGBColor(86, 180, 233),
];

#[derive(Clone)]
pub struct Curve {
    pub label: String,
    pub points: Vec<(f64, f64)>,
    has_line: bool,
    /// Whether the line breaks off at a point that cannot be shown. Otherwise it passes over that point.
    has_gaps: bool,
    /// The radius of its marks, if it has any.
    mark: Option<u32>,
}

impl Curve {
    pub fn line(label: &str, points: Vec<(f64, f64)>) -> Self {
        Self { label: label.into(), points, has_line: true, has_gaps: false, mark: None }
    }

    /// A line that breaks off wherever a value is NaN.
    pub fn with_gaps(label: &str, points: Vec<(f64, f64)>) -> Self {
        Self { has_gaps: true, ..Self::line(label, points) }
    }

    /// A line with a mark at each point.
    pub fn marked(label: &str, points: Vec<(f64, f64)>) -> Self {
        Self { mark: Some(4), ..Self::line(label, points) }
    }

    /// Measured data: marks without a line, which are larger if there are few.
    pub fn measured(label: &str, points: Vec<(f64, f64)>) -> Self {
        Self { mark: Some(if points.len() > 150 { 2 } else { 4 }), ..Self::dots(label, points) }
    }

    pub fn dots(label: &str, points: Vec<(f64, f64)>) -> Self {
        Self { has_line: false, mark: Some(1), ..Self::line(label, points) }
    }

    /// The least and the largest ordinate of the curve.
    pub fn span(&self) -> Span {
        Span::of(self.points.iter().map(|point| point.1))
    }
}

#[derive(Clone, Copy, PartialEq)]
pub enum Scale {
    Linear,
    Logarithmic,
    /// Linear, with the same length for a unit on both axes, so that shapes are not distorted.
    Length,
}

impl Scale {
    fn apply(self, value: f64) -> f64 {
        if self == Self::Logarithmic { value.log10() } else { value }
    }
}

#[derive(Clone)]
pub struct Plot<'a> {
    pub caption: &'a str,
    /// The label of the horizontal axis.
    pub x: &'a str,
    /// The scales of the horizontal and the vertical axis.
    pub scales: [Scale; 2],
    pub curves: Vec<Curve>,
}

impl Plot<'_> {
    /// The plot as a picture, whose file has this name, together with its [`Self::chart`].
    pub fn figure(self, name: String) -> Drawn<Figure> {
        Ok(Figure { name, caption: self.caption.into(), chart: Some(self.chart()), png: self.png()? })
    }

    /// What `web/charts.js` needs to draw it. A value that is not finite becomes `null`, and breaks its line.
    pub fn chart(&self) -> Value {
        let of_curve = |(curve, RGBColor(red, green, blue)): (&Curve, &RGBColor)| {
            let shown = curve.points.iter().filter(|&&point| self.place(curve, point).is_some());
            let (x, y): (Vec<f64>, Vec<f64>) = shown.copied().unzip();
            let colour = format!("#{red:02x}{green:02x}{blue:02x}");
            json!({ "label": curve.label, "colour": colour, "line": curve.has_line, "mark": curve.mark, "x": x, "y": y })
        };
        json!({
            "caption": self.caption,
            "x": self.x,
            "logarithmic": self.scales.map(|scale| scale == Scale::Logarithmic),
            "undistorted": self.scales[0] == Scale::Length,
            "curves": Vec::from_iter(self.curves.iter().zip(COLOURS.iter().cycle()).map(of_curve)),
        })
    }

    /// Where a point of a curve lies on the scales, unless they cannot show it and it makes no gap either.
    fn place(&self, curve: &Curve, (x, y): (f64, f64)) -> Option<(f64, f64)> {
        let (x, y) = (self.scales[0].apply(x), self.scales[1].apply(y));
        (x.is_finite() && (y.is_finite() || curve.has_gaps && y.is_nan())).then_some((x, y))
    }

    /// Draws the plot, without the points that its scales cannot show.
    pub fn png(self) -> Drawn<Vec<u8>> {
        Self::side_by_side(vec![self])
    }

    /// Draws plots as the panels of one picture, two in a row.
    pub fn side_by_side(mut plots: Vec<Self>) -> Drawn<Vec<u8>> {
        plots.iter_mut().for_each(Self::apply_scales);
        let legends: Vec<_> = plots.iter().map(Self::legend).collect();
        let extra_height = legends.iter().flatten().map(|place| place.1).max().unwrap_or(0);
        let [rows, columns] = [plots.len().div_ceil(2).max(1), plots.len().clamp(1, 2)];
        let draw = |area: &Area| {
            let mut panels = area.split_evenly((rows, columns)).into_iter().zip(plots.iter().zip(&legends));
            panels.try_for_each(|(panel, (plot, legend))| plot.draw(&panel, legend, extra_height))
        };
        png((columns * SIZE.0, rows * (SIZE.1 + extra_height as usize)), draw, |_| ())
    }

    /// Replaces each point by its [place](Self::place).
    fn apply_scales(&mut self) {
        let placed = |curve: &Curve| Curve {
            points: curve.points.iter().filter_map(|&point| self.place(curve, point)).collect(),
            label: curve.label.clone(),
            ..*curve
        };
        self.curves = self.curves.iter().map(placed).filter(|curve| !curve.points.is_empty()).collect();
    }

    /// Where each curve's entry starts in the legend. That lies below, where it hides no curve, in as many rows as it takes.
    fn legend(&self) -> Vec<(i32, i32)> {
        let mut legend = Vec::new();
        let mut next = (24, 0);
        for curve in &self.curves {
            let width = 34 + 9 * curve.label.chars().count() as i32;
            next = if next.0 > 24 && next.0 + width > SIZE.0 as i32 { (24, next.1 + 22) } else { next };
            legend.push(next);
            next.0 += width;
        }
        legend
    }

    fn draw(&self, area: &Area, legend: &[(i32, i32)], extra_height: i32) -> Drawn<()> {
        let points = self.curves.iter().flat_map(|curve| &curve.points);
        let has_marks = self.curves.iter().any(|curve| curve.mark.is_some());
        let mut ranges = [0, 1].map(|axis| {
            points
                .clone()
                .map(|point| [point.0, point.1][axis])
                .fold([f64::INFINITY, f64::NEG_INFINITY], |[low, high], value| [low.min(value), high.max(value)])
        });
        if self.scales[0] == Scale::Length {
            let per_pixel = ((ranges[0][1] - ranges[0][0]) / INNER[0]).max((ranges[1][1] - ranges[1][0]) / INNER[1]);
            ranges = [0, 1].map(|axis| {
                [-0.5, 0.5].map(|side| ranges[axis][0].midpoint(ranges[axis][1]) + side * per_pixel * INNER[axis])
            });
        }
        let x = Axis::spanning(self.scales[0], ranges[0], if has_marks { 0.05 } else { 0.0 });
        let y = Axis::spanning(self.scales[1], ranges[1], 0.05);
        let mut chart = ChartBuilder::on(area)
            .caption(self.caption, text_style(25))
            .margin(10)
            .margin_right(24)
            .margin_bottom(28 + extra_height)
            .x_label_area_size(44)
            .y_label_area_size(88)
            .build_cartesian_2d(x.range.clone(), y.range.clone())?;
        chart
            .configure_mesh()
            .x_desc(self.x)
            .x_labels(7)
            .y_labels(7)
            .x_label_formatter(&|position| x.label(*position))
            .y_label_formatter(&|position| y.label(*position))
            .label_style(text_style(20))
            .max_light_lines(0)
            .bold_line_style(INK.mix(0.1))
            .axis_style(INK.mix(0.6))
            .draw()?;
        for ((curve, colour), &(left, row)) in self.curves.iter().zip(COLOURS.iter().cycle()).zip(legend) {
            for piece in curve.points.split(|point| point.1.is_nan()) {
                let points = piece.iter().map(|point| (x.position(point.0), y.position(point.1)));
                chart
                    .draw_series(LineSeries::new(points.clone().filter(|_| curve.has_line), colour.stroke_width(2)))?;
                chart.draw_series(points.filter_map(|point| Some(Circle::new(point, curve.mark?, colour.filled()))))?;
            }
            let line = SIZE.1 as i32 - 16 + row;
            area.draw(&Rectangle::new([(left, line - 1), (left + 14, line + 2)], colour.filled()))?;
            area.draw_text(&curve.label, &text_style(19), (left + 18, line - 8))?;
        }
        Ok(())
    }
}

/// An axis on which a value is drawn at `value / unit - origin`, so that the plotting library sees no extreme number.
struct Axis {
    scale: Scale,
    origin: f64,
    unit: f64,
    range: std::ops::Range<f64>,
}

impl Axis {
    fn spanning(scale: Scale, [low, high]: [f64; 2], margin: f64) -> Self {
        let size = low.abs().max(high.abs());
        // A curve that varies by less than 1e-7 of its size is drawn as constant.
        let (low, high) = match size {
            ..1e-200 | f64::INFINITY => (-1.0, 1.0),
            _ if high - low < 1e-7 * size => (low - 1e-2 * size, high + 1e-2 * size),
            _ => (low, high),
        };
        let unit = 10f64.powf((high - low).log10().floor());
        let origin = (low / unit / 10.0).round() * 10.0;
        let span = (high - low) / unit;
        Self { scale, origin, unit, range: low / unit - origin - margin * span..high / unit - origin + margin * span }
    }

    fn position(&self, value: f64) -> f64 {
        value / self.unit - self.origin
    }

    fn label(&self, position: f64) -> String {
        let value = ((position + self.origin) * 100.0).round() / 100.0 * self.unit;
        let (value, digits, size) = match self.scale {
            Scale::Linear | Scale::Length => (value, 8, self.unit * self.origin.abs().max(1.0)),
            Scale::Logarithmic => (10f64.powf(value), if self.unit < 0.05 { 3 } else { 1 }, 10f64.powf(value)),
        };
        let value: f64 = format!("{value:.digits$e}").parse().unwrap_or(value) + 0.0;
        if value == 0.0 || (1e-4..1e6).contains(&size) { format!("{value}") } else { format!("{value:e}") }
    }
}
