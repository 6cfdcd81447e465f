// SPDX-License-Identifier: GPL-2.0

//! The part of the status screen that shows the other agents and the network's plan.

use coordinate::{Side, Why};

use super::options::Options;
use super::page::{Line, Page, Row, Style};
use super::words::{self, mbit};
use crate::coordination::{explain, Coordination, Peer, Service};

pub(super) fn show(page: &mut Page, told: &Coordination, options: Options) {
    let fresh = told
        .peers
        .iter()
        .filter(|it| it.state == Peer::FRESH)
        .count();
    let title = Line::of(Style::Strong, &told.name).plain(format!("  agent, plan {}, ", told.plan));
    let title = match &told.fault {
        Some(why) => title.add(Style::Bad, format!("not sharing: {why}")),
        None if !told.listening => title.plain("for this node alone"),
        None if fresh == 0 => title.add(Style::Bad, "no peer is heard"),
        None => title.plain(format!("with {}", words::count(fresh as u64, "peer"))),
    };
    page.push(match told.refused {
        0 => title,
        count => {
            (title.plain(", ")).add(Style::Warning, words::count(count, "datagram") + " refused")
        }
    });
    page.gap();
    let peers = told.peers.iter().map(peer).collect();
    page.table(
        2,
        &["PEER", "ADDRESS", "STATE", ">HEARD"],
        peers,
        options.rows,
    );
    page.gap();
    let services = told.services.iter().map(service).collect();
    let headings = ["SERVICE", "ON", "IN A FADE", ">ROOM Mbit/s", "WHY"];
    page.table(2, &headings, services, options.rows);
}

fn peer(peer: &Peer) -> Row {
    let is_fresh = peer.state == Peer::FRESH;
    let heard = peer.heard_ago_ns.map(|ago| words::span(ago) + " ago");
    Row {
        cells: vec![
            Line::of(Style::Strong, &peer.name),
            peer.address.to_string().into(),
            Line::of(if is_fresh { Style::Good } else { Style::Bad }, &peer.state),
            heard.unwrap_or_else(|| "never".into()).into(),
        ],
        needs_a_look: !is_fresh,
    }
}

fn service(service: &Service) -> Row {
    let (on, in_a_fade) = match service.on {
        Side::Protection => (Line::of(Style::Warning, "protection"), ""),
        Side::Working if service.wish == proto::balance::uapi::Wish::Ready.name() => {
            (Line::of(Style::Good, "working"), "goes at once")
        }
        Side::Working => (Line::of(Style::Good, "working"), "waits for the plan"),
    };
    Row {
        cells: vec![
            Line::of(Style::Strong, &service.name),
            on,
            in_a_fade.into(),
            service.room_kbit.map_or("?".into(), mbit).into(),
            service
                .reason()
                .map_or(&*service.why, |why| explain(why))
                .into(),
        ],
        needs_a_look: service.reason() != Some(Why::Fits),
    }
}
