// SPDX-License-Identifier: GPL-2.0

//! Writing a survey as a node file with comments.

use proto::balance::key::Key;
use proto::balance::knobs::{Config, Feed, Knob};
use proto::balance::uapi::{Counter, Gateable, Protocol, Source, MAX_LSPS, MAX_SEEN};
use text::load;

use super::survey::{Service, Survey};
use crate::config::{Balancer, File, Node};
use crate::view::words;
use crate::{measuring, Error, Result};

/// The longest line of a comment, which fits a terminal of 80 columns after its `# `.
const COMMENT_COLUMNS: usize = 78;

/// Refuses a device whose name no node file can hold.
pub(crate) fn check_name(dev: &str) -> Result<()> {
    let file = balancer_table(dev, Config::DEFAULT);
    let refusal = |_| Error::new(format!("a node file cannot name a device \"{dev}\""));
    let parsed = File::parse(load::Source::new(dev, file));
    parsed.map(drop).map_err(refusal)
}

/// The text of a node file that only observes.
pub(crate) fn node_file(survey: &Survey) -> String {
    let mut draft = Draft::default();
    draft.introduce(survey);
    draft.balancer(survey);
    let (mut listed, left_out): (Vec<_>, Vec<_>) =
        survey.services.iter().partition(|one| is_listed(one));
    let excess = listed.split_off(listed.len().min(MAX_LSPS));
    if !listed.is_empty() {
        draft.paragraph(
            "Give each service a name and a priority from 0 to 255. A higher one is shed later, \
             and among equals the last goes first.",
        );
    }
    listed.iter().for_each(|service| draft.service(service));
    draft.list(
        "These stay on the radio, because no gate would move them:",
        &left_out,
    );
    draft.list(
        "These are left out, because a balancer manages no more services:",
        &excess,
    );
    if left_out
        .iter()
        .any(|one| one.gateable == Gateable::NoCc.name())
    {
        draft.paragraph(
            "A service can be gated once its ends check their path: with BFD between routers or \
             on an LSP, or with CFM between switches.",
        );
    }
    if survey.balancer.seen.len() >= MAX_SEEN {
        draft
            .paragraph("There may be more services: the balancer's list of those it sees is full.");
    }
    if survey.services.is_empty() {
        draft.paragraph(match survey.has_carrier {
            true => "No service was heard. Only frames that leave the port count, so check that it \
                     is the one that faces the radio, and that its routers run BFD or its switches CFM.",
            false => "No service was heard, and the port had no carrier. Check the cable, and that \
                      both ends are up.",
        });
    }
    draft.0
}

/// Whether a service gets a table: it has one already, or it has checks that a gate can withhold.
fn is_listed(service: &Service) -> bool {
    let has_checks = matches!(
        Gateable::from_name(&service.gateable),
        Some(Gateable::Yes | Gateable::NoOtherRoute | Gateable::RingFailure)
    );
    service.is_managed || (has_checks && service.lsp.key != Key::default())
}

fn set(knobs: &mut Config, knob: Knob, value: impl Into<u64>) {
    let done = knobs.set(knob, value.into());
    done.expect("the knob takes every value of this type");
}

fn balancer_table(dev: &str, mut knobs: Config) -> String {
    set(&mut knobs, Knob::ObserveOnly, true);
    let balancer = Balancer {
        dev: dev.into(),
        build_qdisc: false,
        knobs,
        poll: None,
        lsps: Vec::new(),
    };
    let node = Node {
        balancers: vec![balancer],
        ..Node::default()
    };
    node.to_string()
}

/// As in `vlan 10: 4.5 Mbit/s, checked by ip-bfd, which detects a gate in 300ms`.
fn summary(service: &Service) -> String {
    let key = match service.lsp.key {
        key if key == Key::default() => "untagged frames".into(),
        key => key.to_string(),
    };
    let mut text = format!("{key}: {} Mbit/s", words::mbit(service.load_kbit));
    if let Some(protocol) = &service.protocol {
        text += &format!(", checked by {protocol}");
        if let Some(us) = service.detect_us {
            text += &format!(", which detects a gate in {}", words::detection(us));
        }
    }
    text
}

#[derive(Default)]
struct Draft(String);

impl Draft {
    /// Appends a comment. No text can end it early, since a line end becomes an escape.
    fn comment(&mut self, text: &str) {
        let (text, mut line) = (text::printable(text), String::new());
        for word in text.split(' ') {
            if !line.is_empty() && line.len() + word.len() > COMMENT_COLUMNS {
                self.0 += &format!("#{}\n", std::mem::take(&mut line));
            }
            line = format!("{line} {word}");
        }
        self.0 += &format!("#{line}\n");
    }

    /// Appends a comment after an empty line.
    fn paragraph(&mut self, text: &str) {
        self.0.push('\n');
        self.comment(text);
    }

    fn introduce(&mut self, survey: &Survey) {
        let (dev, span) = (&survey.balancer.dev, words::span(survey.span));
        self.comment(&format!(
            "What \"mwlb discover\" heard leaving {dev} in {span}. With this file the balancer only \
             observes: it limits nothing and closes no gate, and \"mwlb events\" shows what it \
             would do. Take observe_only out when you agree."
        ));
        if !survey.is_temporary {
            self.paragraph(
                "The port has a balancer already, whose settings and services are kept here. \
                 Applying this file makes it observe, and removes all else that apply has made.",
            );
        }
    }

    fn balancer(&mut self, survey: &Survey) {
        let (heard, mut knobs) = (&survey.balancer, survey.balancer.config());
        let rate = words::mbit(heard.rate_kbit.unwrap_or(0));
        let source = Source::from_name(&heard.source);
        self.paragraph(&match source {
            Some(Source::None) => format!(
                "No report of the radio's rate was heard. Turn on ETH-BN at the radio's port. Many \
                 radios send it only in a fade, so force a lower modulation to try it, and then \
                 set feed = \"eth-bn\". If yours sends none, or sends it late, {}.",
                measuring::OTHER_WAYS
            ),
            Some(Source::Measured) => format!(
                "The radio's rate is measured, at {rate} Mbit/s. That stops while the balancer \
                 only observes."
            ),
            Some(Source::Polled) => {
                format!("The agent polls the radio, which runs at {rate} Mbit/s.")
            }
            Some(Source::Manual) => format!("The radio's rate was set by hand, to {rate} Mbit/s."),
            _ => format!(
                "The radio reports by {}, and runs at {rate} Mbit/s.",
                heard.source
            ),
        });
        if let Some(unread) = measuring::unread(heard) {
            self.comment(&format!("{unread}."));
        }
        for (counter, fate) in [
            (
                Counter::ReportsFiltered,
                "turned away by feed, peer or the bn_ keys",
            ),
            (Counter::ReportsMalformed, "that could not be read"),
        ] {
            if let Some(&count @ 1..) = heard.counters.get(counter.name()) {
                self.comment(&format!(
                    "The balancer has had {} {fate}.",
                    words::count(count, "report")
                ));
            }
        }
        match source {
            Some(Source::Epi) => set(&mut knobs, Knob::Feed, Feed::Epi as u8),
            Some(Source::EthBn) => set(&mut knobs, Knob::Feed, Feed::EthBn as u8),
            _ => {}
        }
        if let (0, Some(kbit)) = (knobs.get(Knob::NominalKbit), heard.nominal_kbit) {
            set(&mut knobs, Knob::NominalKbit, kbit);
        }
        if knobs.lacks_a_far_end() {
            set(&mut knobs, Knob::Measure, false);
        }
        self.0 += &balancer_table(&heard.dev, knobs);
        if knobs.get(Knob::NominalKbit) == 0 {
            self.comment("Give the radio's rate in clear weather before the trial, as in:");
            self.comment("nominal_rate = \"140Mbit\"");
        }
    }

    fn service(&mut self, service: &Service) {
        self.paragraph(&summary(service));
        if service.lsp.key == Key::PORT {
            self.comment(
                "That is its untagged traffic. Once managed, it also counts every frame that no \
                 other service has.",
            );
        }
        let protocol = service.protocol.as_deref().and_then(Protocol::from_name);
        if matches!(protocol, Some(Protocol::Ospf | Protocol::Isis)) {
            self.comment("Turn on BFD on both routers, so that it moves sooner.");
        }
        let gateable = Gateable::from_name(&service.gateable);
        if !matches!(gateable, Some(Gateable::Yes | Gateable::NoOtherRoute)) {
            self.comment(&format!(
                "At present it is {}.",
                words::gateable(&service.gateable)
            ));
        }
        self.0 += &service.lsp.to_string();
        if let Some(level) = service.doubtful_level {
            self.comment(
                "CFM at so high a level is often a customer's, which must pass. It is withheld \
                 only if you name it as this link's own.",
            );
            self.comment(&format!("cfm_level = {level}"));
        }
        if service.needs_other_route() && !service.lsp.other_route {
            self.comment(
                "The wire does not show whether this traffic has a route that avoids the radio. \
                 It is gated only if you say so, and without such a route a gate cuts it off.",
            );
            self.comment("other_route = true");
        }
    }

    fn list(&mut self, title: &str, services: &[&Service]) {
        if !services.is_empty() {
            self.paragraph(title);
        }
        for service in services {
            let why = words::gateable(&service.gateable);
            self.comment(&format!("- {}; {why}", summary(service)));
        }
    }
}

#[cfg(test)]
mod tests {
    use proto::time::SECOND;

    use super::*;
    use crate::balancer::{self, Lsp, Seen};

    #[test]
    fn a_full_table_and_clashing_names_still_make_a_valid_file() {
        let managed = |at: u32| Lsp {
            name: format!("vlan{at}"),
            labels: vec![1000 + at],
            ..Lsp::default()
        };
        let seen = |vlan| Seen {
            vlans: vec![vlan],
            gateable: Gateable::Yes.name().into(),
            ..Seen::default()
        };
        let heard = balancer::Balancer {
            dev: "eth1".into(),
            lsps: (1..MAX_LSPS as u32).map(managed).collect(),
            seen: [1, 1, 2].map(seen).into(),
            ..Default::default()
        };
        let text = node_file(&Survey::new(&heard, heard.clone(), SECOND, true, false));
        let file = File::parse(load::Source::new("draft", text.as_str())).unwrap();
        let lsps = &file.node.balancers[0].lsps;
        assert_eq!(lsps.len(), MAX_LSPS);
        assert_eq!(lsps.last().unwrap().name, "vlan1.2");
        assert!(text.contains("no more services:\n# - vlan 2: "), "{text}");
    }
}
