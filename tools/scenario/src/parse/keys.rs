// SPDX-License-Identifier: GPL-2.0

//! The keys of a scenario file, each with the values that it takes.

use proto::endpoint::config::GroupSetting;
use proto::repair::uapi::{Method, MAX_BUFFER_FRAMES};
use serde::Deserialize;
use text::key::{Key, Keys};
use text::load::{Spanned, Table};
use text::settings::Knobs;
use text::units::{DAY, MICROSECOND as US, MILLISECOND as MS, SECOND};
use text::value::{
    List, Mbit, OneOrList, Pair, Percent, Time, Value, Whole, Word, Words, MAX_TIME,
};

use crate::card::Card;
use crate::kind::Kind;
use crate::lsp::Traffic;
use crate::network::Feed;
use crate::trace::{Subject, Trace};

pub const MAX_FILE_BYTES: u64 = 4 << 20;
pub const MAX_NODES: usize = 2048;
pub const MAX_LINKS: usize = 4096;
/// The links of all routes together. The model keeps a balancer's state for each.
pub const MAX_LEGS: usize = 250_000;
const MAX_LSPS: usize = 1024;
/// The hops of one table, after its first.
const MAX_FURTHER_HOPS: usize = 3;
const MAX_LIST: usize = 100_000;
const MAX_ACTIONS: usize = 1000;
/// With more, sessions hardly stay up for long enough to begin a run.
const MAX_LOSS_PERCENT: u8 = 10;

pub type Name = Spanned<String>;
pub type Route = Spanned<List<Name, MAX_NODES>>;
type Moment = Spanned<Time<SECOND, 0, MAX_TIME>>;
/// One rate, or a list of times and rates.
pub type Rates = Spanned<OneOrList<Mbit, Pair<Moment, Mbit>, MAX_LIST>>;
pub type Spans = List<Pair<Moment, Moment>, MAX_LIST>;

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct FileKeys {
    pub duration_s: Time<SECOND, MS, MAX_TIME>,
    pub seed: Option<Whole<0, { u64::MAX }>>,
    pub working: Option<Table<LinkKeys>>,
    pub protection: Option<Table<LinkKeys>>,
    #[serde(default)]
    pub link: List<Table<LinkKeys>, MAX_LINKS>,
    #[serde(default)]
    pub node: List<Table<NodeKeys>, MAX_NODES>,
    pub balancer: Option<Table<BalancerKeys, Knobs>>,
    pub ends: Option<Table<EndsKeys, GroupKeys>>,
    #[serde(default)]
    pub lsp: List<Table<LspKeys>, MAX_LSPS>,
    #[serde(default)]
    pub action: List<Table<ActionKeys>, MAX_ACTIONS>,
    pub lab: Option<Table<LabKeys>>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct LabKeys {
    pub card: Option<Word<Card>>,
}

/// Declares the keys of a hop, and those of a link, which has the keys of its first hop too.
macro_rules! link_keys {
    (hop { $($key:ident: $type:ty,)* } link { $($link_keys:tt)* }) => {
        #[derive(Clone, Deserialize)]
        #[serde(deny_unknown_fields)]
        pub struct HopKeys {
            $(pub $key: Option<$type>,)*
        }

        #[derive(Default, Deserialize)]
        #[serde(deny_unknown_fields)]
        pub struct LinkKeys {
            $(pub $key: Option<$type>,)*
            $($link_keys)*
        }

        impl LinkKeys {
            /// The keys of its first hop, and whether it gives any of them.
            pub fn first_hop(&self) -> (HopKeys, bool) {
                let keys = HopKeys { $($key: self.$key.clone(),)* };
                (keys, $(self.$key.is_some())||*)
            }
        }
    };
}

link_keys! {
    hop {
        rates: Rates,
        trace: Spanned<Trace>,
        reverse_rates: Rates,
        nominal_rate: Spanned<Mbit>,
        feed: Word<Feed>,
        report_delay_ms: Time<MS, 0, { 60 * SECOND }>,
        report_period_ms: Time<MS, { 10 * MS }, { 60 * SECOND }>,
        report_loss_percent: Whole<0, 100>,
        report_scale_percent: Whole<1, 1000>,
        buffer_ms: Time<MS, { 100 * US }, SECOND>,
        oam_priority: bool,
        overhead_bytes: Whole<0, 255>,
    }
    link {
        pub ends: Option<Spanned<Pair<Name, Name>>>,
        pub line_rate: Option<Spanned<Mbit>>,
        #[serde(default)]
        pub delay_ms: Time<MS, 0, SECOND>,
        #[serde(default)]
        pub jitter_ms: Time<MS, 0, { 100 * MS }>,
        #[serde(default)]
        pub loss_percent: Percent<MAX_LOSS_PERCENT>,
        #[serde(default)]
        pub cuts: Spans,
        #[serde(default)]
        pub forward_cuts: Spans,
        #[serde(default)]
        pub reverse_cuts: Spans,
        pub far_radio: Option<bool>,
        pub ports: Option<Spanned<Pair<Table<PortKeys>, Table<PortKeys>>>>,
        #[serde(default)]
        pub hop: List<Table<HopKeys>, MAX_FURTHER_HOPS>,
    }
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct NodeKeys {
    pub name: Name,
    #[serde(default)]
    pub outages: Spans,
    pub buffer_frames: Option<Whole<0, { MAX_BUFFER_FRAMES as u64 }>>,
    pub edge: Option<Table<EdgeKeys>>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct PortKeys {
    pub dev: Name,
    pub address: Spanned<Value>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct EdgeKeys {
    pub dev: Name,
    pub peer: Spanned<Value>,
}

/// The keys of `[balancer]` that are not knobs.
#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct BalancerKeys {
    pub coordinate: Option<bool>,
    pub recall: Option<bool>,
}

/// The keys of `[ends]` whose name or unit is not that of the end point's own setting, or that may
/// be finer than its unit.
#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct EndsKeys {
    pub kind: Option<Word<Kind>>,
    #[serde(default)]
    pub commanded: bool,
    pub wtr_s: Option<Time<SECOND, 0, DAY>>,
    pub hold_off_ms: Option<Time<MS, 0, { 10 * SECOND }>>,
    pub merge_skew_ms: Option<Time<MS, { 100 * US }, SECOND>>,
    pub bfd_interval_ms: Option<Time<MS, MS, { 10 * SECOND }>>,
    pub bfd_multiplier: Option<Whole<1, 255>>,
}

/// The end point's settings that `[ends]` takes as they are.
pub struct GroupKeys;

impl Keys for GroupKeys {
    fn keys() -> Vec<Key> {
        use GroupSetting::*;
        [Mode, Hitless, Revertive, Oam, Protocol, OamChannel]
            .map(|row| Key::bare(row.setting()))
            .into()
    }
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct LspKeys {
    pub name: Option<Name>,
    pub load: Option<Rates>,
    pub reverse_load: Option<Rates>,
    pub load_trace: Option<Spanned<Trace>>,
    pub reverse_load_trace: Option<Spanned<Trace>>,
    pub committed_rate: Option<Mbit>,
    pub working: Option<Route>,
    pub protection: Option<Route>,
    pub traffic: Option<Word<Traffic>>,
    pub frame_bytes: Option<Spanned<Whole<60, 9018>>>,
    #[serde(default)]
    pub priority: Whole<0, 255>,
    #[serde(default)]
    pub pinned: bool,
    pub managed: Option<bool>,
    pub protected: Option<bool>,
    pub repair: Option<Word<RepairWord>>,
    pub around: Option<Word<Around>>,
    #[serde(default)]
    pub backpressure: bool,
}

#[derive(Clone, Copy)]
pub struct RepairWord(pub Method);

/// What a bypass avoids.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Around {
    Node,
    Link,
}

impl LspKeys {
    /// The two keys that may give its load in a direction, and what the second is a trace of.
    pub fn load_keys(
        &self,
        direction: usize,
    ) -> (Option<&Rates>, Option<&Spanned<Trace>>, Subject) {
        let (list, trace, subject) = match direction {
            0 => (&self.load, &self.load_trace, Subject::Load),
            _ => (
                &self.reverse_load,
                &self.reverse_load_trace,
                Subject::ReverseLoad,
            ),
        };
        (list.as_ref(), trace.as_ref(), subject)
    }
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct ActionKeys {
    pub at_s: Moment,
    pub node: String,
    pub run: String,
}

impl Words for Feed {
    const WORDS: &'static [(&'static str, Self)] = &[
        ("epi", Self::Epi),
        ("eth-bn", Self::EthBn),
        ("snmp", Self::Snmp),
        ("silent", Self::Silent),
    ];
}

impl Words for Traffic {
    const WORDS: &'static [(&'static str, Self)] = &[
        ("paced", Self::Paced),
        ("bursty", Self::Bursty),
        ("tcp", Self::Tcp),
    ];
}

impl Words for RepairWord {
    const WORDS: &'static [(&'static str, Self)] = &{
        let mut words = [("", Self(Method::None)); Method::ALL.len()];
        let mut at = 0;
        while at < words.len() {
            words[at] = (Method::NAMES[at], Self(Method::ALL[at]));
            at += 1;
        }
        words
    };
}

impl Words for Around {
    const WORDS: &'static [(&'static str, Self)] = &[("node", Self::Node), ("link", Self::Link)];
}
