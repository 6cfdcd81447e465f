// SPDX-License-Identifier: GPL-2.0

//! The part of a network on which a change to one link can bear: the LSPs that may cross it, all
//! the links that those may cross, and so on.

use scenario::Scenario;

pub struct Reach {
    /// By link and by LSP, whether it is within reach.
    pub links: Vec<bool>,
    pub lsps: Vec<bool>,
}

impl Reach {
    pub fn of(scenario: &Scenario, link: usize) -> Self {
        // The way round of a repaired LSP depends on the weather, so it may lead anywhere.
        let is_boundless = scenario.has_repair();
        let mut links = vec![is_boundless; scenario.network.links.len()];
        let mut lsps = vec![is_boundless; scenario.lsps.len()];
        links[link] = true;
        let crossed = |lsp: usize| {
            scenario.lsps[lsp]
                .routes
                .iter()
                .flatten()
                .map(|leg| leg.link)
        };
        while let Some(lsp) =
            (0..lsps.len()).find(|&lsp| !lsps[lsp] && crossed(lsp).any(|link| links[link]))
        {
            lsps[lsp] = true;
            crossed(lsp).for_each(|link| links[link] = true);
        }
        Self { links, lsps }
    }
}
