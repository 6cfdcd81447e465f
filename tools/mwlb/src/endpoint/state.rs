// SPDX-License-Identifier: GPL-2.0

//! What `mpls_tp` reports. The fields are the JSON keys, and [`Attr`] and [`PathAttr`] say what each
//! means. A word is the published name of a value of the attribute's enumeration.

use std::collections::BTreeMap;

use proto::schema::Entry;
use proto::uapi::endpoint::config::{GroupSetting, Mode, Oam, PathSetting, Protocol};
use proto::uapi::endpoint::status::{Alarm, Command, Defect, PathCounter, State};
use proto::uapi::endpoint::{Attr, PathAttr};
use proto::wire::psc::Signal;

use crate::netlink::{record, word, Attrs, Fields};

record! {
    /// A protection group. One that was never configured has no paths and empty words.
    Group(attrs) {
        name: String = attrs.get(Attr::Ifname),
        ifindex: u32 = attrs.get(Attr::Ifindex),
        mode: Option<String> = choice(attrs, GroupSetting::Mode, Mode::ENTRIES),
        oam: Option<String> = choice(attrs, GroupSetting::Oam, Oam::ENTRIES),
        protocol: Option<String> = choice(attrs, GroupSetting::Protocol, Protocol::ENTRIES),
        hitless: Option<bool> = attrs.u32(GroupSetting::Hitless.number()).map(|on| on != 0),
        state: String = attrs.get(Attr::State),
        cause: String = attrs.get(Attr::Cause),
        state_since_ns: Option<u64> = attrs.get(Attr::StateSinceNs),
        /// `working` or `protection`.
        active: String = attrs.get(Attr::Active),
        active_since_ns: Option<u64> = attrs.get(Attr::ActiveSinceNs),
        command: Option<String> = attrs.get(Attr::Command),
        /// The path that the agent steers it to. `command` is only ever an operator's.
        steered: Option<String> = attrs.get(Attr::Steered),
        lease_left_ms: Option<u32> = attrs.get(Attr::LeaseMs),
        wtr_left_ms: Option<u32> = attrs.get(Attr::WtrLeftMs),
        /// As `SF(1,1)`.
        psc_sent: Option<String> = signal(attrs, Attr::PscSent),
        psc_received: Option<String> = signal(attrs, Attr::PscReceived),
        /// The pseudowire's status code of RFC 6478. 0 is no fault.
        status_sent: Option<u32> = attrs.get(Attr::StatusSent),
        status_received: Option<u32> = attrs.get(Attr::StatusReceived),
        alarms: Vec<String> = attrs.get(Attr::Alarms),
        working: Option<Path> = path(attrs, Attr::Working),
        protection: Option<Path> = path(attrs, Attr::Protection),
        counters: BTreeMap<String, u64> = attrs.get(Attr::Counters),
    }
}

record! {
    /// One of a group's LSPs. An event leaves out the settings and the counters.
    Path(attrs) {
        /// The port; `None` once it has gone.
        dev: Option<String> = attrs.get(PathAttr::Ifname),
        label_in: Option<u32> = attrs.u32(PathSetting::LabelIn.number()),
        label_out: Option<u32> = attrs.u32(PathSetting::LabelOut.number()),
        bfd_state: String = attrs.get(PathAttr::BfdState),
        bfd_diag: u32 = attrs.get(PathAttr::BfdDiag),
        bfd_since_ns: Option<u64> = attrs.get(PathAttr::BfdSinceNs),
        remote_state: Option<String> = attrs.get(PathAttr::RemoteState),
        remote_diag: Option<u32> = attrs.get(PathAttr::RemoteDiag),
        discriminator: Option<u32> = attrs.get(PathAttr::Discriminator),
        remote_discriminator: Option<u32> = attrs.get(PathAttr::RemoteDiscriminator),
        actual_tx_us: Option<u32> = attrs.get(PathAttr::ActualTxUs),
        detection_us: Option<u64> = attrs.get(PathAttr::DetectionUs),
        defects: Vec<String> = attrs.get(PathAttr::Defects),
        signal_fail: bool = attrs.get(PathAttr::SignalFail),
        delay_ns: Option<u64> = attrs.get(PathAttr::DelayNs),
        available_ms: Option<u64> = attrs.get(PathAttr::AvailableMs),
        unavailable_ms: Option<u64> = attrs.get(PathAttr::UnavailableMs),
        short_breaks: Option<u32> = attrs.get(PathAttr::ShortBreaks),
        far_unavailable_ms: Option<u64> = attrs.get(PathAttr::FarUnavailableMs),
        counters: BTreeMap<String, u64> = attrs.get(PathAttr::Counters),
    }
}

record! {
    /// A change of a group's state.
    Event(attrs) {
        time_ns: u64 = attrs.get(Attr::NowNs),
        sequence: u64 = attrs.get(Attr::Sequence),
        kind: String = attrs.get(Attr::Event),
        /// The path that it concerns, if any.
        path: Option<String> = attrs.get(Attr::Path),
        /// The group after the change.
        group: Group = Group::read(attrs),
    }
}

record! {
    /// The answer to a ping.
    PingReply(attrs) {
        ifindex: u32 = attrs.get(Attr::Ifindex),
        handle: u32 = attrs.get(Attr::PingHandle),
        sequence: u32 = attrs.get(Attr::PingSequence),
        code: u8 = attrs.get(Attr::PingCode),
        subcode: u8 = attrs.get(Attr::PingSubcode),
        rtt_ns: u64 = attrs.get(Attr::PingRttNs),
        /// The TLVs of an echo reply, as they came.
        tlvs: Vec<u8> = attrs.bytes(Attr::PingTlvs.number()).unwrap_or_default().into(),
    }
}

fn choice(attrs: &Attrs, setting: GroupSetting, values: &[Entry]) -> Option<String> {
    Some(word(attrs.u32(setting.number())?, values))
}

fn signal(attrs: &Attrs, attr: Attr) -> Option<String> {
    let number = attrs.u32(attr.number())?;
    Some(Signal::from_number(number).map_or_else(|| number.to_string(), |known| known.to_string()))
}

fn path(attrs: &Attrs, attr: Attr) -> Option<Path> {
    let nest = attrs.nest(attr.number());
    (nest != Attrs::new()).then(|| Path::read(&nest))
}

impl Path {
    /// Whether it has `defect`.
    pub fn has(&self, defect: Defect) -> bool {
        self.defects.iter().any(|name| name == defect.name())
    }

    /// A counter's value, which is 0 in an event.
    pub fn counter(&self, counter: PathCounter) -> u64 {
        self.counters.get(counter.name()).copied().unwrap_or(0)
    }
}

impl Group {
    /// One of its paths, if it has that.
    pub fn path(&self, path: proto::endpoint::status::Path) -> Option<&Path> {
        path.of(&[&self.working, &self.protection]).as_ref()
    }

    /// Each path that there is, under its name.
    pub fn paths(&self) -> impl Iterator<Item = (&'static str, &Path)> {
        let paths = [("working", &self.working), ("protection", &self.protection)];
        paths
            .into_iter()
            .filter_map(|(name, path)| Some((name, path.as_ref()?)))
    }

    /// Whether steering may move it while its paths are sound: it is protected, both ends run 1:1
    /// by PSC or APS, and no operator's command is in force at either. Steering by the far end looks like
    /// such a command. The group of an event has no mode, and so is never free.
    pub fn is_free_to_steer(&self) -> bool {
        let discord = [
            Alarm::TypeMismatch,
            Alarm::CapabilitiesMismatch,
            Alarm::PscSilent,
            Alarm::ProtocolMismatch,
            Alarm::ChannelMismatch,
            Alarm::LevelMismatch,
        ];
        let is_raised = |alarm: &Alarm| self.alarms.iter().any(|name| name == alarm.name());
        self.protection.is_some()
            && self.mode.as_deref() == Some(Mode::OneToOne.name())
            && self.protocol.as_deref() != Some(Protocol::Y1720.name())
            && !discord.iter().any(is_raised)
            && !self.is_commanded()
    }

    /// Whether a command at either end holds it, other than this end's own steering.
    pub fn is_commanded(&self) -> bool {
        let follows = State::from_name(&self.state).is_none_or(State::follows_a_command);
        self.is_frozen() || (self.steered.is_none() && follows)
    }

    /// Whether an operator has frozen it, which its state does not show.
    pub fn is_frozen(&self) -> bool {
        self.command.as_deref() == Some(Command::Freeze.name())
    }

    /// Whether it is where it should be: in the normal state, or where it is steered to.
    pub fn is_in_order(&self) -> bool {
        !self.is_frozen() && (self.state == State::Normal.name() || self.steered.is_some())
    }
}

impl Event {
    /// Reads a message of the events group; `None` if it is no event.
    pub fn parse(attrs: &Attrs) -> Option<Self> {
        attrs.u32(Attr::Event.number()).map(|_| Self::read(attrs))
    }
}

impl PingReply {
    /// Reads a message of the events group; `None` if it is no reply to a ping.
    pub fn parse(attrs: &Attrs) -> Option<Self> {
        attrs
            .u32(Attr::PingCode.number())
            .map(|_| Self::read(attrs))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::netlink::unread;

    #[test]
    fn every_attribute_reaches_a_key() {
        let read = |attrs: &Attrs| (Event::read(attrs), PingReply::read(attrs));
        // Only a request has these.
        assert_eq!(
            unread(Attr::ALL, read),
            ["pad", "admin_down", "on", "ping_ttl"]
        );
        // The settings are shown by `mwlb showconf`.
        assert_eq!(
            unread(PathAttr::ALL, Path::read),
            [
                "pad",
                "peer",
                "local_mep",
                "remote_mep",
                "meg",
                "local_ttsi",
                "remote_ttsi"
            ]
        );
    }
}
