// SPDX-License-Identifier: GPL-2.0

//! Writing netlink messages.

use core::marker::PhantomData;

use kernel::ffi::c_void;

use crate::code::EMSGSIZE;
use crate::{bindings, Error, Result};

/// A message that is being written. Each method gives `EMSGSIZE` if there is no room.
pub struct Message<'a> {
    /// Invariant: linear, and ours to append to.
    skb: *mut bindings::sk_buff,
    lifetime: PhantomData<&'a mut bindings::sk_buff>,
}

impl Message<'_> {
    /// Appends a whole message to `skb` and returns its header, or leaves `skb` as it was.
    ///
    /// # Safety
    ///
    /// `skb` is linear and the caller's to append to, and `family` is registered.
    pub(super) unsafe fn write(
        skb: *mut bindings::sk_buff,
        family: *const bindings::genl_family,
        (port, sequence, flags): (u32, u32, i32),
        command: u8,
        fill: impl FnOnce(&mut Message<'_>) -> Result,
    ) -> Result<*mut c_void> {
        // SAFETY: The caller vouches for both pointers.
        let header = unsafe { bindings::genlmsg_put(skb, port, sequence, family, flags, command) };
        if header.is_null() {
            return Err(EMSGSIZE);
        }
        let filled = fill(&mut Message {
            skb,
            lifetime: PhantomData,
        });
        match filled {
            // SAFETY: `header` is that of the last message in `skb`.
            Ok(()) => unsafe { bindings::knet_genl_end(skb, header) },
            // SAFETY: As above.
            Err(_) => unsafe { bindings::knet_genl_cancel(skb, header) },
        }
        filled.map(|()| header)
    }

    /// Appends an attribute with that payload. An empty one is a flag.
    pub fn bytes(&mut self, id: u16, payload: &[u8]) -> Result {
        let len = u16::try_from(payload.len() + 4).map_err(|_| EMSGSIZE)? - 4;
        // SAFETY: We may append to the buffer, and this checks that there is room.
        Error::check(unsafe {
            bindings::nla_put(self.skb, id.into(), len.into(), payload.as_ptr().cast())
        })
    }

    /// Appends 32 bits.
    pub fn u32(&mut self, id: u16, value: u32) -> Result {
        self.bytes(id, &value.to_ne_bytes())
    }

    /// Appends 64 bits, aligned to 4 bytes as `NLA_UINT` is.
    pub fn u64(&mut self, id: u16, value: u64) -> Result {
        self.bytes(id, &value.to_ne_bytes())
    }

    /// Appends a string of at most 255 bytes, with a NUL after it.
    pub fn text(&mut self, id: u16, text: &str) -> Result {
        let mut bytes = [0; 256];
        let whole = bytes.get_mut(..=text.len()).ok_or(EMSGSIZE)?;
        whole[..text.len()].copy_from_slice(text.as_bytes());
        self.bytes(id, whole)
    }

    /// Appends an attribute that holds those that `fill` writes.
    pub fn nest(&mut self, id: u16, fill: impl FnOnce(&mut Message<'_>) -> Result) -> Result {
        let skb = self.skb;
        // SAFETY: The buffer is valid.
        let start = unsafe { (*skb).len };
        self.bytes(id | bindings::NLA_F_NESTED as u16, &[])?;
        fill(&mut Message {
            skb,
            lifetime: PhantomData,
        })?;
        // SAFETY: The buffer is linear and has only grown, so the attribute's header is at `start`.
        unsafe {
            let len = u16::try_from((*skb).len - start).map_err(|_| EMSGSIZE)?;
            let header = (*skb).data.add(start as usize);
            header.cast::<u16>().write_unaligned(len);
        }
        Ok(())
    }
}

/// One round of a dump.
pub struct Dump<'a> {
    /// Where to resume: zero at first, then whatever the last round left. Keep keys in it.
    pub cursor: [u64; 4],
    pub(super) skb: *mut bindings::sk_buff,
    pub(super) callback: *mut bindings::netlink_callback,
    pub(super) family: *const bindings::genl_family,
    pub(super) recipient: (u32, u32),
    pub(super) lifetime: PhantomData<&'a mut &'a ()>,
}

impl Dump<'_> {
    /// Gives the table's generation. If it differs between rounds, the reader is told to start over.
    pub fn generation(&mut self, generation: u32) {
        // SAFETY: The callback is ours during the round. Zero would mean "unchecked".
        unsafe { (*self.callback).seq = generation.max(1) }
    }

    /// Adds a message. When this round's buffer is full it gives `EMSGSIZE`: return that error, with
    /// the cursor still at this entry, and there will be another round.
    pub fn push(&mut self, command: u8, fill: impl FnOnce(&mut Message<'_>) -> Result) -> Result {
        const NLM_F_MULTI: i32 = 2;
        let header = (self.recipient.0, self.recipient.1, NLM_F_MULTI);
        // SAFETY: The buffer and the callback are ours during the round. A dump pins the module,
        // and with it the family.
        unsafe {
            let header = Message::write(self.skb, self.family, header, command, fill)?;
            bindings::knet_genl_check_dump(self.callback, header);
        }
        Ok(())
    }
}
