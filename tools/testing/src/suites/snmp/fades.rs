// SPDX-License-Identifier: GPL-2.0

//! Radios, gates and switches in our own MIB.

use lab::guest::*;

use super::rig::{customer_frame, Managed};

const BALANCER: &str = "[[balancer]]\ndev = 'working'\nnominal_rate = '10Mbit'\nfeed = 'none'\n\
                        wtr = '1s'\n[[balancer.lsp]]\nname = 'video'\nlabels = [1002]\n";

pub fn a_fade_is_told_from_the_radio_to_the_switch() {
    let node = Managed::new();
    let _far = node.protect(BALANCER);
    node.ns.sh("mwlb rate working 10Mbit");
    let traps = node.snmptrapd();
    let _daemons = node.serve();
    let (port, pw0) = (node.ifindex("working"), node.ifindex("pw0"));
    let video = format!("{port}.\"video\"");

    // The service has 1 Mbit/s, and the radio falls to half of that.
    let customer = node.ns.socket("pw0");
    let offer = |frames| {
        for _ in 0..frames {
            customer.send(&customer_frame(1250));
            sleep(ms(10));
        }
    };
    offer(100);
    node.ns.sh("mwlb rate working 500kbit");
    offer(100);

    let radio = |state, rate| {
        format!(
            "mwlbRadioPort.{port} = working, mwlbRadioState.{port} = {state}, \
             mwlbRadioRate.{port} = {rate}, mwlbRadioNominalRate.{port} = 10000"
        )
    };
    let gate = |position, reason| {
        format!(
            "mwlbGateService.{video} = video, mwlbGatePosition.{video} = {position}, \
             mwlbGateReason.{video} = {reason}"
        )
    };
    traps.expect("mwlbRadioFaded", &[radio("degraded", 500)]);
    assert_eq!(traps.of("mwlbGateMoved")[0], gate("closed", "rate-fell"));
    let has_moved_to = |path: &str| {
        let told = format!("mwlbGroupName.{pw0} = pw0, mwlbGroupActivePath.{pw0} = {path}, ");
        (traps.of("mwlbGroupSwitched").last()).is_some_and(|last| last.starts_with(&told))
    };
    assert!(has_moved_to("protection"));
    let walk = node.own("mwlbMIB");
    for (name, value) in [
        (format!("mwlbRadioState.{port}"), "degraded"),
        (format!("mwlbRadioRate.{port}"), "500"),
        (format!("mwlbRadioSource.{port}"), "manual"),
        (format!("mwlbGatePosition.{video}"), "closed"),
        (format!("mwlbGateState.{video}"), "shed"),
        (format!("mwlbGroupActivePath.{pw0}"), "protection"),
    ] {
        assert_eq!(walk.at(&name), value, "{name}");
    }

    node.ns.sh("mwlb rate working 10Mbit");
    traps.expect("mwlbRadioRecovered", &[radio("nominal", 10_000)]);
    wait_until("the way back", secs(60), || has_moved_to("working"));
    assert_eq!(
        traps.of("mwlbGateMoved").last(),
        Some(&gate("open", "nominal"))
    );

    let before = node.status();
    let walk = node.own("mwlbMIB");
    let after = node.status();
    let number = |name: String| walk.at(name).parse::<u64>().unwrap();
    let [lsp, later] = [&before, &after].map(|status| &status.balancers[0].lsps[0]);
    assert!(lsp.withheld > 0 && lsp.bytes > 100 * 1250);
    assert_eq!(
        number(format!("mwlbGateWithheldChecks.{video}")),
        lsp.withheld
    );
    assert_eq!(number(format!("mwlbGateSheds.{video}")), lsp.sheds);
    assert!((lsp.bytes..=later.bytes).contains(&number(format!("mwlbGateOctets.{video}"))));
    let switches = after.groups[0].counters["switches"];
    assert_eq!(number(format!("mwlbGroupSwitches.{pw0}")), switches);
    assert_eq!(traps.of("mwlbGroupSwitched").len(), 2);
    assert_eq!(walk.at("mwlbNotificationsDropped.0"), "0");
}
