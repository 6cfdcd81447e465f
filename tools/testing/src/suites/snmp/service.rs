// SPDX-License-Identifier: GPL-2.0

//! Living with an snmpd that is absent, forbids, restarts or hangs.

use lab::guest::*;
use nix::sys::signal::Signal;

use super::rig::{Managed, SHIPPED_CONF};

/// A radio whose rate is in a file, and is forgotten unless the agent keeps renewing it.
const POLLED: &str = "[[balancer]]\ndev = 'p0'\nnominal_rate = '10Mbit'\nfeed = 'none'\n\
                      [balancer.poll]\ncommand = ['/bin/cat', '/tmp/rate']\n\
                      interval = '500ms'\ntimeout = '500ms'\nlease = '2s'\n";

pub fn the_agent_outlasts_whatever_snmpd_does() {
    let node = Managed::new();
    node.ns.sh("ip link add p0 up type dummy");
    write("/tmp/rate", "10Mbit");
    node.apply(POLLED);
    let port = node.ifindex("p0");
    let traps = node.snmptrapd();
    let agent = node.agent();
    let says = |words: &str| wait_until(words, secs(40), || agent.stdout().contains(words));
    let mut fades = Vec::new();
    let mut fade_to = |kbit: u32| {
        sh(format!(
            "printf '{kbit}kbit\\n-41.5\\n' >/tmp/next; mv /tmp/next /tmp/rate"
        ));
        wait_until("the polled rate", secs(2), || {
            node.ns.read("/sys/class/net/p0/lb_monitor/rate_kbit") == kbit.to_string()
        });
        fades.push(format!(
            "mwlbRadioPort.{port} = p0, mwlbRadioState.{port} = degraded, \
             mwlbRadioRate.{port} = {kbit}, mwlbRadioNominalRate.{port} = 10000"
        ));
        fades.clone()
    };

    says("nothing listens there");
    let first = fade_to(8000);

    // As Debian installs it, only root can reach the socket.
    write("/tmp/stock.conf", "master agentx");
    let snmpd = node.snmpd("/tmp/stock.conf");
    says("see agentXPerms");
    snmpd.stop();

    // What the manual says to do. The fade has waited.
    sh("install -d -m 755 /var/agentx");
    let snmpd = node.snmpd(SHIPPED_CONF);
    says("it works again");
    traps.expect("mwlbRadioFaded", &first);
    assert_eq!(
        node.own("mwlbRadioLevel")
            .at(format!("mwlbRadioLevel.{port}")),
        "-415"
    );

    drop(snmpd);
    says("snmpd has gone");
    let second = fade_to(6000);
    let snmpd = node.snmpd(SHIPPED_CONF);
    traps.expect("mwlbRadioFaded", &second);
    assert_eq!(
        node.own("mwlbNotificationsSent")
            .at("mwlbNotificationsSent.0"),
        "2"
    );

    snmpd.signal(Signal::SIGSTOP);
    fade_to(4000);
    says("snmpd does not answer");
    fade_to(2000);
    snmpd.signal(Signal::SIGCONT);
    node.await_service(&agent);
    assert_eq!(
        node.own("mwlbRadioRate")
            .at(format!("mwlbRadioRate.{port}")),
        "2000"
    );
    // No lease ran out meanwhile, which would have made the radio silent.
    let told = traps.of("mwlbRadioFaded");
    assert!(told.iter().all(|one| one.contains("degraded")), "{told:?}");
    assert_eq!(told.last(), fades.last());

    snmpd.signal(Signal::SIGSTOP);
    let asked = now();
    let ended = agent.stop();
    assert!(ended.ok() && now() - asked < secs(1), "{ended:?}");
}
