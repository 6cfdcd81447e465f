// SPDX-License-Identifier: GPL-2.0

//! The requests of an agent that plans: a plan, a promise and a recall, each with its lease.

use lab::guest::*;
use mwlb::balancer::Client;
use nix::errno::Errno;
use proto::balance::uapi::Wish;
use proto::balance::{Advice, Ladder, PROMISE};
use testing::{guest, Test};

use super::rig::*;
use super::services::managing;

pub fn tests() -> Vec<Test> {
    vec![
        guest(a_plan_chooses_what_goes_until_it_lapses),
        guest(a_plan_for_another_table_changes_nothing),
        guest(a_promise_outlasts_a_drain_and_a_restart),
        guest(a_recall_needs_psc_and_no_command_and_ends_by_itself),
    ]
}

/// PSC's wait to restore, and its forced switch.
const WAITING: &str = "52800001 00000000";
const FORCED: &str = "72800101 00000000";

/// Gives the balancer's services these wishes, in their order.
fn advise(wishes: &[Wish], lease_ms: u32) -> mwlb::Result<()> {
    let lsps = balancer().lsps;
    let entries = lsps.iter().zip(wishes);
    let entries = entries.map(|(lsp, &wish)| (lsp.slot, Advice::to(wish)));
    let table = (index(), lsps[0].generation);
    Client::open()?.advise(table, &Ladder::default(), entries, lease_ms)
}

fn a_plan_chooses_what_goes_until_it_lapses() {
    let keys = "hold_off = '60s'\nsilence = '60s'";
    let rig = managing(keys, &["labels = 1001", "labels = 1002"]);
    under_traffic(PORT, &lsps(&[(1001, 5000), (1002, 3000)]), || {
        sleep(ms(500));
        let given_at = now();
        advise(&[Wish::Stay; 2], 2000).unwrap();
        rig.report(7500);
        sleep(ms(100));
        assert!(balancer().advised && !rig.is_gated(1002));
        wait_until("the plan to lapse", secs(4), || !balancer().advised);
        assert!(now() - given_at >= secs(2) && rig.is_gated(1002));

        advise(&[Wish::Go, Wish::Hurry], 2000).unwrap();
        assert_eq!([1001, 1002].map(|lsp| rig.is_gated(lsp)), [true, false]);
    });
}

fn a_plan_for_another_table_changes_nothing() {
    let _rig = managing("", &["labels = 1001", "labels = 1002"]);
    let (client, lsp) = (&mut Client::open().unwrap(), balancer().lsps.remove(1));
    client.remove_lsp(index(), "s2").unwrap();
    let mut errno = |generation, slot, lease_ms| {
        let entries = [(slot, Advice::to(Wish::Go))].into_iter();
        let given = client.advise((index(), generation), &Ladder::default(), entries, lease_ms);
        given.err().and_then(|error| error.errno())
    };
    assert_eq!(errno(lsp.generation, 0, 1000), Some(Errno::EAGAIN));
    assert_eq!(
        errno(lsp.generation + 1, lsp.slot, 1000),
        Some(Errno::EINVAL)
    );
    assert_eq!(errno(lsp.generation + 1, 0, 60_001), Some(Errno::EINVAL));
    assert!(!balancer().advised);
    assert_eq!(errno(lsp.generation + 1, 0, 60_000), None);
    assert!(balancer().advised);
}

/// How long it is until the checks of LSP 1001 stop reaching the wire.
fn time_until_gated(rig: &Rig, since: u64) -> u64 {
    wait_until("the gate to close", secs(8), || rig.is_gated(1001));
    now() - since
}

fn a_promise_outlasts_a_drain_and_a_restart() {
    let rig = managing("", &["labels = 1001\nrecall = true"]);
    let kept = PROMISE.as_nanos()..PROMISE.as_nanos() + secs(3);
    under_traffic(PORT, &[(check(1001), ms(2))], || {
        let promise = || Client::open().unwrap().promise(index(), "s1");
        sleep(secs(1));
        let promised_at = now();
        wait_until("a promise", secs(1), || promise().is_ok());
        Client::open().unwrap().drain(index(), true).unwrap();
        assert!(kept.contains(&time_until_gated(&rig, promised_at)));
        assert_eq!(promise().unwrap_err().errno(), Some(Errno::EBUSY));

        let restarted_at = now();
        sh("rmmod lb_monitor; mwlb apply /tmp/node.toml");
        Client::open().unwrap().drain(index(), true).unwrap();
        assert!(kept.contains(&time_until_gated(&rig, restarted_at)));
    });
}

fn a_recall_needs_psc_and_no_command_and_ends_by_itself() {
    let service = "labels = 1001\npath = 'protection'\nrecall = ['far:eth0']";
    let rig = managing("hold_off = '900ms'", &[service]);
    under_traffic(PORT, &[(check(1001), ms(2))], || {
        let recall = |ago| Client::open().unwrap().recall(index(), "s1", now() - ago);
        let errno = |ago| recall(ago).unwrap_err().errno();
        let send_psc = |message| {
            assert!(rig.passes(&oam(1001, "0024", message)));
            sleep(ms(120));
        };
        sleep(secs(1));
        assert_eq!(errno(0), Some(Errno::EINVAL));
        send_psc(FORCED);
        assert_eq!(errno(0), Some(Errno::EBUSY));
        send_psc(WAITING);
        assert!(recall(secs(1)).is_err() && !rig.is_gated(1001));

        wait_until("a recall", secs(1), || recall(0).is_ok());
        let closed_at = now();
        assert!(rig.is_gated(1001));
        send_psc(WAITING);
        wait_until("the gate to open", secs(2), || !rig.is_gated(1001));
        assert!((ms(900)..secs(2)).contains(&(now() - closed_at)));
    });
    assert_eq!([file("recalls"), file("sheds")].map(read), ["1", "0"]);
    assert!(!try_sh("mwlb shed s1").ok());
}
