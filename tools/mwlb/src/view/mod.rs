// SPDX-License-Identifier: GPL-2.0

//! State and events as text: for people, and for Prometheus.

mod balancer;
pub mod event;
mod exposition;
mod group;
pub mod history;
pub mod metrics;
mod options;
pub mod page;
mod plan;
mod repair;
pub mod sample;
mod screen;
pub mod story;
pub mod words;

pub use options::Options;
pub use screen::status;
