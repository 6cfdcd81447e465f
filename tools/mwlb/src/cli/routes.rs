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
    file: String,
    lsps: usize,
}

pub(super) fn run(file: &Path, dir: &Path, out: Output) -> Result<Exit> {
    let scenario = scenario::read(file)?;
    let refuse = |why: String| text::Error::new(file.display(), why);
    if scenario.lsps.iter().all(|lsp| lsp.repair.is_none()) {
        return Err(
            refuse("no [[lsp]] has the key repair, so there is nothing to write".into()).into(),
        );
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
            out.line(format!("{}: {directions} of LSPs and bypasses", one.file))?;
        }
    }
    Ok(match remarks.is_empty() {
        true => Exit::Success,
        false => Exit::Attention,
    })
}
