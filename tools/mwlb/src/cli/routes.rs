// SPDX-License-Identifier: GPL-2.0

//! `mwlb routes`.

use std::fs;
use std::path::Path;

use serde::Serialize;

use super::{say, Output};
use crate::config::Node;
use crate::error::Context;
use crate::view::words::count;
use crate::{Exit, Result};

/// One node's file, as `--json` tells of it.
#[derive(Serialize)]
struct Written<'a> {
    node: &'a str,
    node_id: String,
    file: String,
    lsps: usize,
}

pub(super) fn run(file: &Path, dir: &Path, out: Output) -> Result<Exit> {
    let scenario = scenario::read(file)?;
    let refuse = |why: String| text::Error::new(file.display(), why);
    let has_transit = |lsp: &scenario::Lsp| lsp.route(scenario::Side::Working).len() > 1;
    if !scenario.has_repair() && !scenario.lsps.iter().any(has_transit) {
        let why = "no [[lsp]] has the key repair or crosses a node, so there is nothing to write";
        return Err(refuse(why.into()).into());
    }
    let (site, invented) = routes::Site::of(&scenario).map_err(refuse)?;
    let plan = routes::plan(&scenario, &site).map_err(refuse)?;
    let names = routes::file_names(scenario.network.nodes.iter().map(|node| &*node.name));
    fs::create_dir_all(dir).context(dir.display())?;
    let mut written = Vec::new();
    for (index, repair) in plan
        .nodes
        .into_iter()
        .enumerate()
        .filter(|it| !it.1.ports.is_empty())
    {
        let (path, lsps) = (
            dir.join(format!("node-{}.toml", names[index])),
            repair.lsps.len(),
        );
        let node = Node {
            repair,
            ..Node::default()
        };
        fs::write(
            &path,
            format!("{}{node}", routes::preface(&scenario, &site, index)),
        )
        .context(path.display())?;
        written.push(Written {
            node: &scenario.network.nodes[index].name,
            node_id: routes::node_id(index).to_string(),
            file: path.display().to_string(),
            lsps,
        });
    }
    let gaps = scenario::gaps_in_repair(&scenario);
    let remarks = Vec::from_iter(invented.into_iter().chain(gaps));
    remarks.iter().for_each(say);
    if out.json {
        out.value(&written)?;
    } else {
        for one in &written {
            let directions = count(one.lsps as u64, "direction");
            let Written { file, node_id, .. } = one;
            out.line(format!(
                "{file}: {directions} of LSPs and bypasses, as node {node_id}"
            ))?;
        }
    }
    Ok(match remarks.is_empty() {
        true => Exit::Success,
        false => Exit::Attention,
    })
}
