//! Draws a profile as a flame graph: each word is a bar, as wide as its time, on top of its caller's.

use super::{CallNode, Profile};
use crate::engine::Tier;

const WIDTH: f64 = 1200.0;
const MARGIN: f64 = 10.0;
const HEADER: f64 = 60.0;
const ROW: f64 = 18.0;
/// The width of a character of the 12-pixel monospaced font.
const CHARACTER: f64 = 7.3;
/// The width in pixels of the narrowest bar that is drawn. Narrower ones could not be seen.
const NARROWEST: f64 = 0.5;

struct Bar<'a> {
    name: &'a str,
    node: &'a CallNode,
    left: f64,
    depth: usize,
}

fn colour(tier: Option<Tier>) -> &'static str {
    match tier {
        Some(Tier::Interp) => "#9ec5e8",
        Some(Tier::Stencil) => "#f5d77a",
        Some(Tier::Native | Tier::Auto) => "#f4a06b",
        None => "#d4d4d4",
    }
}

fn escaped(text: &str) -> String {
    let text = text.replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;");
    let is_invalid = |character: char| character.is_control() || matches!(character, '\u{fffe}' | '\u{ffff}');
    text.replace(is_invalid, "?")
}

/// As much of `name` as fits in `width`.
fn label(name: &str, width: f64) -> String {
    match ((width - 6.0) / CHARACTER) as usize {
        room if room >= name.chars().count() => name.to_owned(),
        0..3 => String::new(),
        room => name.chars().take(room - 2).chain("..".chars()).collect(),
    }
}

impl Profile {
    fn width(&self, node: &CallNode) -> f64 {
        self.share(&node.count) * (WIDTH - 2.0 * MARGIN)
    }

    fn bars(&self) -> Vec<Bar<'_>> {
        let mut bars = vec![Bar { name: "all", node: &self.root, left: MARGIN, depth: 0 }];
        let mut done = 0;
        while let Some(&Bar { node, mut left, depth, .. }) = bars.get(done) {
            for (name, node) in &node.callees {
                if self.width(node) >= NARROWEST {
                    bars.push(Bar { name: &name.text, node, left, depth: depth + 1 });
                }
                left += self.width(node);
            }
            done += 1;
        }
        bars
    }

    /// The graph as SVG. Pointing at a bar shows its figures.
    pub(crate) fn flame_graph(&self) -> String {
        let bars = self.bars();
        let rows = bars.iter().map(|bar| bar.depth + 1).max().unwrap_or(1);
        let height = HEADER + rows as f64 * ROW + MARGIN;
        let mut svg = format!(
            "<svg xmlns='http://www.w3.org/2000/svg' width='{WIDTH}' height='{height}' \
             viewBox='0 0 {WIDTH} {height}' font-family='monospace' font-size='12'>\n\
             <rect width='{WIDTH}' height='{height}' fill='white'/>\n\
             <text x='{MARGIN}' y='22' font-size='15'>{}</text>\n",
            self.summary()
        );
        let legend = [Some(Tier::Interp), Some(Tier::Stencil), Some(Tier::Native), None];
        for (at, tier) in legend.into_iter().enumerate() {
            let (left, name) = (MARGIN + 100.0 * at as f64, tier.map_or("system", Tier::name));
            svg += &format!("<rect x='{left}' y='34' width='12' height='12' fill='{}'/>", colour(tier));
            svg += &format!("<text x='{}' y='44'>{name}</text>\n", left + 17.0);
        }
        for Bar { name, node, left, depth } in bars {
            let (top, width) = (height - MARGIN - (depth + 1) as f64 * ROW, self.width(node));
            let (share, tiers) = (self.share(&node.count), node.count.describe_tiers());
            let figures = format!("{name}: {:.1}%, {:.3} s {tiers}", 100.0 * share, self.seconds * share);
            svg += &format!(
                "<g><title>{}</title>\
                 <rect x='{left:.1}' y='{top}' width='{width:.1}' height='{ROW}' fill='{}' stroke='white'/>\
                 <text x='{:.1}' y='{}'>{}</text></g>\n",
                escaped(figures.trim_end()),
                colour(node.count.by_tier().first().map(|tier| tier.0)),
                left + 3.0,
                top + 13.0,
                escaped(&label(name, width)),
            );
        }
        svg + "</svg>\n"
    }
}
