// SPDX-License-Identifier: GPL-2.0

//! The ways to read a command's output as facts.

use std::collections::HashMap;

use anyhow::{bail, Context, Result};
use serde_json::{json, Deserializer, Value};

use super::fact::Fact;

/// A longer list of numbers is a series over time, of which only the changes are kept.
const LONGEST_PLAIN_LIST: usize = 64;

/// The facts in `output`, by the view that a step names.
pub fn facts(view: &str, output: &str) -> Result<Vec<Fact>> {
    let lines = output.lines().filter(|line| !line.trim().is_empty());
    match view {
        "" => Ok(Vec::new()),
        "lines" => Ok(lines.map(|line| Fact::new(line.trim())).collect()),
        "pairs" => Ok(lines.map(pairs).collect()),
        "json" => documents(output),
        "metrics" => metrics(lines),
        _ => bail!("there is no view called {view}"),
    }
}

/// The words with `=` in them are the fields, and the others are the subject.
fn pairs(line: &str) -> Fact {
    let subject = line.split_whitespace().filter(|word| !word.contains('='));
    let mut fact = Fact::new(subject.collect::<Vec<_>>().join(" "));
    for (key, text) in line.split_whitespace().filter_map(|w| w.split_once('=')) {
        let value = text.parse::<u64>().map_or(text.into(), Value::from);
        fact.fields.insert(key.into(), value);
    }
    fact
}

fn documents(output: &str) -> Result<Vec<Fact>> {
    let mut facts = Vec::new();
    for document in Deserializer::from_str(output).into_iter() {
        flatten("", &document.context("the output is not JSON")?, &mut facts);
    }
    Ok(facts)
}

/// Gives a fact for each object. The items of a list share a subject, so a list may gain items.
fn flatten(path: &str, object: &Value, facts: &mut Vec<Fact>) {
    let place = facts.len();
    facts.push(Fact::new(if path.is_empty() { "." } else { path }));
    for (key, value) in object.as_object().into_iter().flatten() {
        let plain = match value {
            Value::Object(_) => {
                flatten(&format!("{path}.{key}"), value, facts);
                continue;
            }
            Value::Array(items) if items.iter().any(Value::is_object) => {
                let path = format!("{path}.{key}[]");
                items.iter().for_each(|item| flatten(&path, item, facts));
                continue;
            }
            Value::Array(items) if items.len() > LONGEST_PLAIN_LIST => changes(items),
            _ => value.clone(),
        };
        facts[place].fields.insert(key.clone(), plain);
    }
}

/// The position and the value of each item that differs from the one before.
fn changes(items: &[Value]) -> Value {
    let is_change = |&at: &usize| at == 0 || items[at] != items[at - 1];
    let changes = (0..items.len()).filter(is_change);
    changes.map(|at| json!([at, items[at]])).collect()
}

/// Gives a fact for each sample of Prometheus's text format: its labels, its type and its value.
/// The labels of the transcripts hold no comma and no quote.
fn metrics<'a>(lines: impl Iterator<Item = &'a str>) -> Result<Vec<Fact>> {
    let (mut types, mut facts) = (HashMap::new(), Vec::new());
    for line in lines {
        if let Some(comment) = line.strip_prefix('#') {
            let declared = comment.strip_prefix(" TYPE ");
            types.extend(declared.and_then(|rest| rest.split_once(' ')));
            continue;
        }
        let (series, value) = line.rsplit_once(' ').context("a sample has no value")?;
        let (name, labels) = series.split_once('{').unwrap_or((series, ""));
        let mut fact = Fact::new(name);
        let labels = labels.trim_end_matches('}').split(',');
        for (key, text) in labels.filter_map(|label| label.split_once('=')) {
            fact.fields.insert(key.into(), serde_json::from_str(text)?);
        }
        fact.fields.insert("TYPE".into(), json!(types.get(name)));
        fact.fields
            .insert("VALUE".into(), value.parse::<f64>()?.into());
        facts.push(fact);
    }
    Ok(facts)
}
