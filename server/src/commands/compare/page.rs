//! A comparison as one web page, with no script and nothing to fetch.

use std::fmt::{self, Write};

use palpa_mesh::Body;

use super::measure::Comparison;
use super::picture::{self, RAMP};
use super::table::Column;
use crate::output::rounded;

const MAPS: [(&str, &str); 2] = [
    ("Error under pulls", "Each point's largest error in any pull, as a share of the pull."),
    ("Error in a slight sag", "Each point's error, as a share of the largest true sag."),
];
/// In a plot's own units, of which it is 320 wide.
const BARS: (f64, f64) = (70.0, 190.0);
const ROW_HEIGHT: usize = 22;

pub fn write(comparison: &Comparison, body: &Body) -> anyhow::Result<String> {
    let (mut page, name) = (String::new(), escape(&comparison.name));
    write!(
        page,
        r#"<!doctype html><html lang="en"><meta charset="utf-8"><meta name="viewport" content="width=device-width">
<title>{name}: methods compared</title><style>{}</style>
<h1><bdi>{name}</bdi>: methods compared</h1><p>{}. Errors are against the fine mesh. Shape error is the largest error at
any node over the load's displacement, and force error is the length of the error over the true force.</p>"#,
        include_str!("page.css"),
        comparison.setting()
    )?;
    write_table(&mut page, comparison)?;
    comparison.failures().try_for_each(|failure| write!(page, "<p>{}</p>", escape(&failure)))?;

    page += r#"<h2>Errors and costs</h2><p>Shorter is better. Each line is ten times the one before.</p>"#;
    page += r#"<div class="grid" style="--least: 16rem">"#;
    comparison.columns().try_for_each(|column| write_plot(&mut page, comparison, column))?;
    page += "</div>";

    let stops = RAMP.map(|[red, green, blue]| format!("rgb({red} {green} {blue})")).join(",");
    for (index, (title, meaning)) in MAPS.into_iter().enumerate() {
        let maps = comparison
            .figures()
            .filter_map(|(method, all)| Some((method, all.maps[index].as_ref()?)));
        let mut figures = String::new();
        for (method, errors) in maps {
            let source = picture::draw(body, errors)?;
            write!(
                figures,
                r#"<figure><figcaption>{method}</figcaption><img alt="{title}: {method}" src="{source}"></figure>"#
            )?;
        }
        if !figures.is_empty() {
            write!(
                page,
                r#"<h2>{title}</h2><p>{meaning} The body is seen from two opposite sides.</p>
<small class="ramp" style="--ramp: linear-gradient(to right,{stops})"><span>0.1%</span><span>1%</span><span>10%</span><span>100%</span><span>1,000%</span></small>
<div class="grid" style="--least: 12rem">{figures}</div>"#
            )?;
        }
    }
    Ok(page + "</html>\n")
}

fn write_table(page: &mut String, comparison: &Comparison) -> fmt::Result {
    *page += r#"<div class="wide"><table>"#;
    for (index, row) in comparison.cells().iter().enumerate() {
        let tag = if index == 0 { "th" } else { "td" };
        *page += "<tr>";
        row.iter().try_for_each(|cell| write!(page, "<{tag}>{cell}</{tag}>"))?;
    }
    write!(page, "</table></div>")
}

/// Bars on a logarithmic scale.
fn write_plot(page: &mut String, comparison: &Comparison, column: &Column) -> fmt::Result {
    let values =
        comparison.figures().filter_map(|(method, all)| Some((method, (column.value)(all)?)));
    let values: Vec<(&str, f64)> = values.collect();
    let decades = || values.iter().map(|(_, value)| value.max(0.01).log10());
    let low = (decades().fold(f64::MAX, f64::min) - 0.2).floor();
    let high = decades().fold(low + 1.0, f64::max).ceil();
    let length = |decade: f64| BARS.1 * ((decade - low) / (high - low)).max(0.0);
    let (left, height, title) = (BARS.0, ROW_HEIGHT * values.len(), column.title);
    write!(
        page,
        r#"<figure><figcaption>{title}</figcaption><svg role="img" aria-label="{title}" viewBox="0 0 320 {}">"#,
        height + 4
    )?;
    for decade in low as i32..=high as i32 {
        write!(
            page,
            r##"<path d="M{:.1} 0v{height}" stroke="#dde2e6"/>"##,
            left + length(decade.into())
        )?;
    }
    for (row, &(method, value)) in values.iter().enumerate() {
        let (top, width) = (ROW_HEIGHT * row + 4, length(value.log10()));
        write!(
            page,
            r##"<text y="{line}">{method}</text><rect x="{left}" y="{top}" width="{width:.1}" height="14" rx="2" fill="#2f7f96"/><text x="{:.1}" y="{line}">{}{}</text>"##,
            left + width + 5.0,
            rounded(value),
            column.unit,
            line = top + 11,
        )?;
    }
    write!(page, "</svg></figure>")
}

fn escape(text: &str) -> String {
    text.replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;").replace('"', "&quot;")
}
