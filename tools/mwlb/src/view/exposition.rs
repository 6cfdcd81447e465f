// SPDX-License-Identifier: GPL-2.0

//! A set of samples, which `prometheus-client` writes in Prometheus's text format.

use std::collections::BTreeMap;
use std::fmt;

use prometheus_client::collector::Collector;
use prometheus_client::encoding::{prometheus_text, DescriptorEncoder, NoLabelSet};
use prometheus_client::metrics::MetricType;
use prometheus_client::registry::Registry;

/// A sample's value.
#[derive(Clone, Copy, Debug)]
pub(super) enum Value {
    /// A counter's value. The metric's name gains `_total`.
    Count(u64),
    /// A counter's value that is a number of seconds.
    Seconds(f64),
    /// A gauge's value that is a whole number.
    Level(u64),
    /// A gauge's value that is a time in nanoseconds, which is written as seconds.
    Time(u64),
    /// A gauge's value that may be negative or have a fraction.
    Real(f64),
}

pub(super) type Labels = Vec<(&'static str, String)>;

#[derive(Debug, Default)]
struct Metric {
    help: String,
    samples: Vec<(Labels, Value)>,
}

/// The metrics by their names, without the prefix `mwlb_`.
#[derive(Debug, Default)]
pub(super) struct Exposition(BTreeMap<String, Metric>);

impl Exposition {
    pub(super) fn add(&mut self, name: &str, help: &str, labels: Labels, value: Value) {
        let metric = self.0.entry(name.into()).or_default();
        help.clone_into(&mut metric.help);
        metric.samples.push((labels, value));
    }

    pub(super) fn text(self) -> Result<String, fmt::Error> {
        let mut registry = Registry::with_prefix("mwlb");
        registry.register_collector(Box::new(self));
        let mut text = String::new();
        prometheus_text::encode(&mut text, &registry)?;
        Ok(text)
    }
}

impl Collector for Exposition {
    fn encode(&self, mut encoder: DescriptorEncoder) -> fmt::Result {
        for (name, Metric { help, samples }) in &self.0 {
            let kind = match samples.first() {
                Some((_, Value::Count(_) | Value::Seconds(_))) => MetricType::Counter,
                _ => MetricType::Gauge,
            };
            let mut metric = encoder.encode_descriptor(name, help, None, kind)?;
            for (labels, value) in samples {
                let mut sample = metric.encode_family(labels)?;
                match value {
                    Value::Count(count) => sample.encode_counter::<NoLabelSet, _, u64>(count, None),
                    Value::Seconds(time) => sample.encode_counter::<NoLabelSet, _, u64>(time, None),
                    Value::Level(level) => sample.encode_gauge(level),
                    Value::Real(number) => sample.encode_gauge(number),
                    Value::Time(nanos) => sample.encode_gauge(&(*nanos as f64 / 1e9)),
                }?;
            }
        }
        Ok(())
    }
}
