// SPDX-License-Identifier: GPL-2.0

//! The parts that every page is made of. A page needs no other file and runs no script.

use super::chart;
use super::sheet::colour;
use super::words::escape;

/// With more graphs than these, a page would be slow to open.
pub const MOST_RADIOS: usize = 24;

/// The start of a page called `name`, up to its first paragraph.
pub fn head(name: &str, kind: &str, about: &str) -> String {
    let name = escape(name);
    format!(
        "<!DOCTYPE html>\n<html lang=\"en\"><meta charset=\"utf-8\">\n\
         <meta name=\"viewport\" content=\"width=device-width, initial-scale=1\">\n\
         <title>{name}: mwlb {kind}</title>\n<style>{}{}</style>\n<h1>{name}</h1>\n<p>{}</p>\n",
        chart::STYLE,
        include_str!("page.css"),
        escape(about)
    )
}

/// What a reader must know before trusting the figures.
pub fn notes(notes: &[String]) -> String {
    let note = |note: &String| format!("<div class=\"note\">{}</div>\n", escape(note));
    notes.iter().map(note).collect()
}

/// The headline figures, each with what it counts.
pub fn cards<'a>(figures: impl IntoIterator<Item = (String, &'a str)>) -> String {
    let card = |(figure, what): (String, _)| {
        format!("<div><b>{}</b>{}</div>", escape(&figure), escape(what))
    };
    let cards: String = figures.into_iter().map(card).collect();
    format!("<div class=\"figures\">{cards}</div>\n")
}

/// An LSP's name after a patch of its colour.
pub fn lsp_label(index: usize, name: &str) -> String {
    format!(
        "<i style=\"background:{}\"></i>{}",
        colour(index),
        escape(name)
    )
}

/// A table of cells that are HTML already. The first `words` columns are aligned to the left.
pub fn table(heads: &[&str], words: usize, rows: impl IntoIterator<Item = Vec<String>>) -> String {
    let line = |tag: &str, cells: &[String]| {
        let mut html = String::from("<tr>");
        for (column, cell) in cells.iter().enumerate() {
            let class = if column < words {
                " class=\"words\""
            } else {
                ""
            };
            html += &format!("<{tag}{class}>{cell}");
        }
        html + "\n"
    };
    let heads: Vec<String> = heads.iter().map(|&head| head.into()).collect();
    let body: String = rows.into_iter().map(|row| line("td", &row)).collect();
    format!(
        "<div class=\"card\"><table>\n{}{body}</table></div>\n",
        line("th", &heads)
    )
}
