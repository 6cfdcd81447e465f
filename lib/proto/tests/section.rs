// SPDX-License-Identifier: GPL-2.0

//! How a port of local repair watches its link.

use proto::repair::uapi::{Health, PortConfig};
use proto::repair::Section;
use proto::time::{Nanos, MILLISECOND, SECOND};
use proto::wire::bfd::State;

const INTERVAL: Nanos = 10 * MILLISECOND;

fn section(bfd: bool, discriminator: u32) -> Section {
    let mut config = PortConfig::DEFAULT;
    (config.bfd, config.interval_us) = (bfd, 10_000);
    Section::new(&config, discriminator, 0)
}

#[test]
fn ports_without_a_session_come_to_be_read_together() {
    for offset in (0..INTERVAL).step_by(MILLISECOND as usize / 2) {
        let mut ports = [section(false, 1), section(false, 2)];
        ports[1].advance(true, offset);
        let (mut read_at, mut interrupts) = ([0, offset], 0);
        while read_at[0] < SECOND {
            let now = ports[0].window().or(ports[1].window()).due;
            interrupts += 1;
            for (port, read_at) in ports.iter_mut().zip(&mut read_at) {
                assert!(now - *read_at <= INTERVAL);
                if port.window().opens <= now {
                    port.advance(true, now);
                    *read_at = now;
                }
            }
        }
        assert!(interrupts <= 102, "{interrupts} with an offset of {offset}");
    }
}

#[test]
fn only_the_neighbours_packets_keep_the_link_sound() {
    let (mut near, mut far) = (section(true, 1), section(true, 2));
    let mut last = Vec::new();
    for now in (0..5 * SECOND).step_by(MILLISECOND as usize) {
        if let Some(packet) = near.transmit(now) {
            assert!(far.receive(&packet.emit(), now));
        }
        if let Some(packet) = far.transmit(now) {
            last = packet.emit().to_vec();
            assert!(near.receive(&last, now));
        }
        near.advance(true, now);
        far.advance(true, now);
    }
    assert_eq!(near.session().unwrap().state(), State::Up);
    assert_eq!(near.health(), (Health::Sound, 0));

    let mut for_another = last.clone();
    for_another[11] ^= 0x40;
    for now in (5 * SECOND..5 * SECOND + 3 * INTERVAL).step_by(MILLISECOND as usize) {
        assert!(!near.receive(&for_another, now));
        assert!(!near.receive(&last[..last.len() - 1], now));
        near.advance(true, now);
        near.transmit(now);
    }
    assert_eq!(near.health().0, Health::Failed);
}
