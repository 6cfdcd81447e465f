// SPDX-License-Identifier: GPL-2.0

//! The part that serves the metrics.

use std::os::fd::AsFd;
use std::sync::{Mutex, PoisonError};
use std::time::Duration;

use oxhttp::model::header::{ALLOW, CONTENT_TYPE};
use oxhttp::model::{Body, Method, Request, Response, StatusCode};
use oxhttp::Server;
use proto::time::{Nanos, MILLISECOND, SECOND};

use super::complaint::Complaint;
use super::shared::Shared;
use crate::bulletin::Bulletin;
use crate::status::Status;
use crate::{clock, view, Result};

/// Each has a thread. Further clients wait in the kernel's queue.
const MOST_CONNECTIONS: usize = 16;
/// A client that is silent for this long loses its connection.
const PATIENCE: Duration = Duration::from_secs(5);
/// An answer is given again for this long, so that no client can keep the kernel busy.
const SHELF_LIFE: Nanos = 250 * MILLISECOND;
/// The time between attempts to listen, as on an address that the node does not have yet.
const RETRY: Nanos = 5 * SECOND;
/// The version of Prometheus's text format.
const METRICS_TYPE: &str = "text/plain; version=0.0.4; charset=utf-8";

/// Starts the server, whose threads last as long as the process. A port that is taken must not
/// stop the polling, so that is only logged.
pub(super) fn run(shared: &Shared) -> Result<()> {
    let Some(address) = shared.file.node.agent.metrics else {
        return Ok(());
    };
    let mut complaint = Complaint::new(format!("serving metrics on {address}"), shared.say);
    while !shared.stop.is_asked() {
        let shelf = Mutex::new(None);
        let server = Server::new(move |request| answer(request, &shelf))
            .bind(address)
            .with_global_timeout(PATIENCE)
            .with_max_concurrent_connections(MOST_CONNECTIONS);
        if complaint.check(server.spawn()).is_some() {
            break;
        }
        clock::wait(&[shared.stop.as_fd()], clock::now() + RETRY)?;
    }
    Ok(())
}

/// The last metrics, and when they were made.
type Shelf = Mutex<Option<(Nanos, Result<String>)>>;

fn answer(request: &Request<Body>, shelf: &Shelf) -> Response<Body> {
    let (status, text) = match (request.uri().path(), request.method()) {
        ("/metrics", &Method::GET) => match metrics(shelf) {
            Ok(text) => (StatusCode::OK, text),
            Err(error) => (StatusCode::INTERNAL_SERVER_ERROR, format!("{error}\n")),
        },
        ("/metrics", _) => (StatusCode::METHOD_NOT_ALLOWED, String::new()),
        _ => (
            StatusCode::NOT_FOUND,
            "The metrics are at /metrics.\n".into(),
        ),
    };
    let response = Response::builder()
        .status(status)
        .header(CONTENT_TYPE, METRICS_TYPE);
    let response = response
        .header(ALLOW, Method::GET.as_str())
        .body(text.into());
    response.expect("these headers are valid")
}

fn metrics(shelf: &Shelf) -> Result<String> {
    let mut shelf = shelf.lock().unwrap_or_else(PoisonError::into_inner);
    shelf.take_if(|(made, _)| clock::now() - *made >= SHELF_LIFE);
    let (_, text) = shelf.get_or_insert_with(|| {
        let text = Status::read()
            .and_then(|status| view::metrics::render(&status, Bulletin::read().as_ref()));
        (clock::now(), text)
    });
    text.clone()
}
