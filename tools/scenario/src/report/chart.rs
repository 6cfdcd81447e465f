// SPDX-License-Identifier: GPL-2.0

//! Draws one chart in SVG.

use super::words::escape;

/// Colours that stay apart for readers who are colour-blind, and a grey for "the others".
pub const COLOURS: [&str; 8] = [
    "#2f7ed8", "#f0932b", "#1fa187", "#c65f9d", "#7a68c9", "#8a6240", "#62bfe0", "#98a2ad",
];

/// The classes that drawings use. It has no CSS variables, which only browsers know; the page's
/// own style overrides these colours to follow the reader's theme.
pub const STYLE: &str = "svg{font-size:12px;font-family:system-ui,sans-serif}\
text{fill:#5a6572}\
.title{font-size:13.5px;font-weight:600;fill:#1b232c}\
.title tspan{font-size:12px;font-weight:400;fill:#5a6572}\
.grid{stroke:#e1e5ea;fill:none}\
.line{fill:none;stroke-width:1.5;stroke-linejoin:round}\
.ink{stroke:#1b232c}\
.dashed{stroke-dasharray:4 3;stroke-width:1}\
.cut{fill:#d63c3c;opacity:.25}";

/// A round step that cuts `span` into at most `parts`.
pub fn round_step(span: f64, parts: f64) -> f64 {
    let power = 10f64.powf((span / parts).log10().floor());
    let mut steps = [1.0, 2.0, 5.0].into_iter().map(|n| n * power);
    steps
        .find(|step| span / step <= parts)
        .unwrap_or(10.0 * power)
}

/// A tick's label, without the noise of binary fractions.
pub fn label(value: f64) -> String {
    ((value * 1e6).round() / 1e6 + 0.0).to_string()
}

/// A plotting area, and what has been drawn in it.
pub struct Chart {
    left: f64,
    right: f64,
    top: f64,
    bottom: f64,
    from: f64,
    to: f64,
    floor: f64,
    peak: f64,
    svg: String,
}

impl Chart {
    /// An area with these left, top, right and bottom edges, for x in `from..to` and y between
    /// round numbers that enclose `floor..peak`.
    pub fn new(
        [left, top, right, bottom]: [f64; 4],
        (from, to): (f64, f64),
        (floor, peak): (f64, f64),
    ) -> Self {
        let peak = if peak > floor { peak } else { floor + 1.0 };
        let step = round_step(peak - floor, ((bottom - top) / 24.0).max(2.0));
        let (lowest, highest) = ((floor / step).floor(), (peak / step).ceil());
        let mut chart = Self {
            floor: lowest * step,
            peak: highest * step,
            ..Self::unscaled([left, top, right, bottom], (from, to))
        };
        for value in (lowest as i32..=highest as i32).map(|n| f64::from(n) * step) {
            let y = chart.y(value);
            chart.path("class=\"grid\"", &format!("M{left} {y:.1}H{right}"));
            chart.text(left - 7.0, y + 4.0, "end", &label(value));
        }
        chart
    }

    /// The same with no scale for y.
    pub fn unscaled([left, top, right, bottom]: [f64; 4], (from, to): (f64, f64)) -> Self {
        Self {
            left,
            right,
            top,
            bottom,
            from,
            to,
            floor: 0.0,
            peak: 1.0,
            svg: String::new(),
        }
    }

    pub fn x(&self, value: f64) -> f64 {
        let share = ((value - self.from) / (self.to - self.from)).clamp(0.0, 1.0);
        self.left + share * (self.right - self.left)
    }

    pub fn y(&self, value: f64) -> f64 {
        let share = ((value - self.floor) / (self.peak - self.floor)).clamp(0.0, 1.0);
        self.bottom - share * (self.bottom - self.top)
    }

    pub fn path(&mut self, attributes: &str, data: &str) {
        self.svg += &format!("<path {attributes} d=\"{data}\"/>");
    }

    pub fn text(&mut self, x: f64, y: f64, anchor: &str, text: &str) {
        let text = escape(text);
        self.svg +=
            &format!("<text x=\"{x:.1}\" y=\"{y:.1}\" text-anchor=\"{anchor}\">{text}</text>");
    }

    pub fn title(&mut self, title: &str, detail: &str) {
        let (x, y, title, detail) = (self.left, self.top - 11.0, escape(title), escape(detail));
        self.svg += &format!("<text class=\"title\" x=\"{x}\" y=\"{y}\">{title}<tspan dx=\"10\">{detail}</tspan></text>");
    }

    /// Marks the x axis in a `unit` that is `scale` of its own.
    pub fn axis(&mut self, scale: f64, unit: &str) {
        let (from, to) = (self.from / scale, self.to / scale);
        let step = round_step(to - from, (self.right - self.left) / 48.0);
        for n in (from / step).ceil() as i64..=(to / step + 1e-9).floor() as i64 {
            let text = label(n as f64 * step) + if n == 0 { unit } else { "" };
            self.mark(n as f64 * step * scale, &text);
        }
    }

    /// Marks one value of x.
    pub fn mark(&mut self, value: f64, text: &str) {
        let x = self.x(value);
        self.path("class=\"grid\"", &format!("M{x:.1} {}v4", self.bottom));
        self.text(x, self.bottom + 17.0, "middle", text);
    }

    /// The outline of `values` in bins of `width`, less the corners that change nothing.
    fn stairs(&self, width: f64, values: &[f64]) -> Vec<(f64, f64)> {
        let mut corners: Vec<(f64, f64)> = Vec::new();
        for (bin, &value) in values.iter().enumerate() {
            let y = (self.y(value) * 2.0).round() / 2.0;
            let [start, end] = [bin, bin + 1].map(|edge| self.x(edge as f64 * width));
            match corners.last_mut() {
                Some(last) if last.1 == y => last.0 = end,
                _ => corners.extend([(start, y), (end, y)]),
            }
        }
        corners
    }

    fn through(corners: impl Iterator<Item = (f64, f64)>) -> String {
        corners.fold(String::from("M"), |data, (x, y)| {
            data + &format!("{x:.1} {y} ")
        })
    }

    /// Draws `values`. The line has a gap where one is not a number.
    pub fn line(&mut self, attributes: &str, width: f64, values: &[f64]) {
        let corners = self.stairs(width, values);
        let runs = corners.split(|corner| corner.1.is_nan());
        let runs = runs.filter(|run| !run.is_empty());
        let data: String = runs.map(|run| Self::through(run.iter().copied())).collect();
        self.path(attributes, &data);
    }

    /// Fills from `low` to `high`. Pointing at it shows `name`.
    pub fn band(&mut self, name: &str, colour: &str, width: f64, low: &[f64], high: &[f64]) {
        let back = self.stairs(width, low).into_iter().rev();
        let data = Self::through(self.stairs(width, high).into_iter().chain(back));
        let name = escape(name);
        self.svg += &format!(
            "<path fill=\"{colour}\" opacity=\".85\" d=\"{data}Z\"><title>{name}</title></path>"
        );
    }

    /// Shades the whole height between two values of x.
    pub fn shade(&mut self, from: f64, to: f64) {
        self.shade_within(from, to, (self.top, self.bottom));
    }

    pub fn shade_within(&mut self, from: f64, to: f64, (top, bottom): (f64, f64)) {
        let left = self.x(from);
        let right = self.x(to).max(left + 1.0);
        self.path(
            "class=\"cut\"",
            &format!("M{left:.1} {top}H{right:.1}V{bottom}H{left:.1}Z"),
        );
    }

    pub fn finish(self) -> String {
        self.svg
    }
}

/// Wraps drawings in an `svg` element, which `description` stands for where it can't be seen.
pub fn svg(width: f64, height: f64, description: &str, body: &str) -> String {
    format!(
        "<svg xmlns=\"http://www.w3.org/2000/svg\" viewBox=\"0 0 {width} {height}\" role=\"img\" \
         aria-label=\"{}\">{body}</svg>\n",
        escape(description)
    )
}
