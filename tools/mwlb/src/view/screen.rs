// SPDX-License-Identifier: GPL-2.0

//! The whole status screen.

use super::options::Options;
use super::page::{Line, Page, Style};
use super::{balancer, group, plan, repair, words};
use crate::status::Status;

/// The screen of `mwlb status` and `mwlb watch`.
pub fn status(status: &Status, options: Options) -> Page {
    let mut page = Page::default();
    for module in &status.missing_modules {
        let line = Line::of(Style::Strong, module).plain("  ");
        page.push(line.add(Style::Bad, words::MISSING_MODULE));
    }
    for one in &status.missing {
        let line = Line::of(Style::Strong, &one.name).plain("  ");
        page.push(line.add(Style::Bad, words::missing(&one.object)));
    }
    page.gap();
    for one in &status.balancers {
        balancer::show(
            &mut page,
            one,
            status.poll(&one.dev),
            status.time_ns,
            options,
        );
        page.gap();
    }
    group::show(&mut page, status, options);
    page.gap();
    if let Some(state) = &status.repair {
        repair::show(&mut page, state, status.time_ns, options);
        page.gap();
    }
    if let Some(told) = &status.coordination {
        plan::show(&mut page, told, options);
        page.gap();
    }
    for epi in &status.epis {
        let (style, state) = match (epi.up, epi.carrier) {
            (false, _) => (Style::Bad, "down"),
            (true, false) => (Style::Bad, "no carrier"),
            (true, true) => (Style::Good, "up"),
        };
        let link = epi.link.as_deref().unwrap_or("a port in another namespace");
        let line = Line::of(Style::Strong, &epi.name)
            .plain(format!("  EPI on {link}, MTU {}, ", epi.mtu))
            .add(style, state);
        page.push(match words::counters(&epi.counters) {
            None => line,
            Some(drops) => line.plain(", ").add(Style::Warning, drops),
        });
    }
    page
}
