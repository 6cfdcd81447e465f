// SPDX-License-Identifier: GPL-2.0

//! Running the operator's commands. Each hook has a thread and a bounded queue, so one that hangs
//! holds up nothing but its own later runs.

use std::os::fd::AsFd;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::sync::mpsc::{self, SyncSender};
use std::sync::Arc;
use std::thread::Scope;
use std::time::Duration;

use config::{Hook, Occasion};

use super::complaint::Complaint;
use super::shared::Shared;
use crate::bulletin::HookCounts;

/// The runs that may wait for a hook, which is enough for a balancer to shed all of its services.
const BACKLOG: usize = proto::balance::uapi::MAX_LSPS;

type Variables = Vec<(String, String)>;

/// A hook that is ready to run. When it is dropped, its thread ends.
pub(super) struct Runner<'a> {
    hook: &'a Hook,
    queue: SyncSender<Variables>,
    outcomes: Arc<Outcomes>,
    dropped: u64,
    overflow: Complaint,
}

#[derive(Default)]
struct Outcomes {
    done: AtomicU64,
    failed: AtomicU64,
}

impl<'a> Runner<'a> {
    /// One for each hook of the node file.
    pub(super) fn start_all(scope: &'a Scope<'a, '_>, shared: &'a Shared) -> Vec<Self> {
        let hooks = (1..).zip(&shared.file.node.agent.hooks);
        hooks
            .map(|(number, hook)| Self::start(scope, shared, number, hook))
            .collect()
    }

    fn start(scope: &'a Scope<'a, '_>, shared: &'a Shared, number: usize, hook: &'a Hook) -> Self {
        let (queue, runs) = mpsc::sync_channel::<Variables>(BACKLOG);
        let complaint = move || Complaint::new(format!("hook {number}"), shared.say);
        let outcomes = Arc::<Outcomes>::default();
        let runner = Self {
            hook,
            queue,
            outcomes: outcomes.clone(),
            dropped: 0,
            overflow: complaint(),
        };
        scope.spawn(move || {
            let (mut complaint, timeout) = (complaint(), Duration::from_nanos(hook.timeout));
            for variables in runs.iter().take_while(|_| !shared.stop.is_asked()) {
                let ran =
                    poll::program::run(&hook.run, &variables, timeout, Some(shared.stop.as_fd()));
                match complaint.check(ran.map_err(|failure| failure.detail)) {
                    Some(_) => outcomes.done.fetch_add(1, Relaxed),
                    None => outcomes.failed.fetch_add(1, Relaxed),
                };
            }
        });
        runner
    }

    /// Queues a run, if the hook is for that occasion.
    pub(super) fn offer(&mut self, occasion: Occasion, variables: impl FnOnce() -> Variables) {
        if self.hook.on.contains(&occasion) && self.queue.try_send(variables()).is_err() {
            self.dropped += 1;
            self.overflow.check(Err::<(), _>(
                "it cannot keep up, so some occasions are passed over",
            ));
        }
    }

    pub(super) fn counts(&self) -> HookCounts {
        HookCounts {
            done: self.outcomes.done.load(Relaxed),
            failed: self.outcomes.failed.load(Relaxed),
            dropped: self.dropped,
        }
    }
}
