// SPDX-License-Identifier: GPL-2.0

//! `doctor`.

use super::args;
use super::output::Output;
use crate::doctor::{self, Report, Subject, Verdict};
use crate::view::page::{Line, Page, Style};
use crate::view::words;
use crate::{Exit, Result};

pub(super) fn run(args: &args::Doctor, out: Output) -> Result<Exit> {
    let report = doctor::examine(Subject {
        file: args.file.as_deref(),
        kernel: args.kernel.as_deref(),
        root: args.root.as_deref(),
    })?;
    match out.json {
        true => out.value(&report)?,
        false => out.page(&page(&report))?,
    }
    Ok(match report.faults() {
        0 => Exit::Success,
        _ => Exit::Attention,
    })
}

fn page(report: &Report) -> Page {
    let mut page = Page::default();
    for finding in &report.findings {
        let (style, verdict) = match finding.verdict {
            Verdict::Ok => (Style::Good, "ok"),
            Verdict::Unknown => (Style::Faint, "unknown"),
            Verdict::Warning => (Style::Warning, "warning"),
            Verdict::Problem => (Style::Bad, "problem"),
        };
        let line = Line::of(style, format!("{verdict:9}"));
        page.push(line.plain(format!("{:10}{}", finding.check, finding.found)));
        if let Some(mend) = &finding.mend {
            page.push(Line::of(Style::Strong, format!("{:19}To mend: ", "")).plain(mend));
        }
    }
    page.gap();
    page.push(match report.faults() {
        0 => "nothing to mend".into(),
        count => words::count(count as u64, "thing") + " to mend",
    });
    page
}
