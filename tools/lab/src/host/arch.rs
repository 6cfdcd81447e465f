// SPDX-License-Identifier: GPL-2.0

//! The guest's architecture: how to know its kernel, and the board that QEMU gives it.

/// Where an x86 image has its boot header's signature, and the pointer to its version.
const X86_SIGNATURE_AT: usize = 0x202;
const X86_VERSION_POINTER_AT: usize = 0x20e;
/// That pointer counts from the end of the boot sector.
const X86_BOOT_SECTOR: usize = 0x200;
/// Where an arm64 image has its signature. It is not compressed, so its banner can be read.
const ARM64_SIGNATURE_AT: usize = 0x38;
const BANNER: &[u8] = b"Linux version ";

/// An architecture, by Debian's name.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Arch {
    /// x86-64, which is also the host's.
    Amd64,
    Arm64,
}

/// What QEMU and the kernel must be told for one architecture.
pub(super) struct Board {
    pub qemu: &'static str,
    /// QEMU's options for the processor, and for a serial port on the character device `channel`.
    pub options: &'static str,
    /// That port's name in the guest.
    pub channel: &'static str,
    /// Words for the kernel's command line.
    pub boot_options: &'static str,
}

impl Arch {
    /// The architecture of a kernel's image, and what its `uname -r` will say.
    pub(super) fn of_image(image: &[u8]) -> Option<(Self, String)> {
        let (arch, version) = if image.get(X86_SIGNATURE_AT..)?.starts_with(b"HdrS") {
            let pointer = u16::from_le_bytes(*image.get(X86_VERSION_POINTER_AT..)?.first_chunk()?);
            (Self::Amd64, X86_BOOT_SECTOR + usize::from(pointer))
        } else if image.get(ARM64_SIGNATURE_AT..)?.starts_with(b"ARM\x64") {
            let banner = (image.windows(BANNER.len())).position(|text| text == BANNER)?;
            (Self::Arm64, banner + BANNER.len())
        } else {
            return None;
        };
        let text = image.get(version..)?;
        let word = text.split(|&byte| byte == b' ' || byte == 0).next()?;
        Some((arch, String::from_utf8(word.to_vec()).ok()?))
    }

    pub(super) fn board(self) -> Board {
        match self {
            Self::Amd64 => Board {
                qemu: "qemu-system-x86_64",
                options: "-cpu qemu64,+rdrand -serial chardev:channel",
                channel: "/dev/ttyS1",
                boot_options: "console=ttyS0 no_timer_check tsc=reliable",
            },
            // Many small routers have this processor, which has none of the later extensions.
            Self::Arm64 => Board {
                qemu: "qemu-system-aarch64",
                options: "-machine virt -cpu cortex-a53 -device pci-serial,chardev=channel",
                channel: "/dev/ttyS0",
                boot_options: "console=ttyAMA0",
            },
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn image(parts: &[(usize, &[u8])]) -> Vec<u8> {
        let mut image = vec![0; 0x400];
        for (at, bytes) in parts {
            image[*at..][..bytes.len()].copy_from_slice(bytes);
        }
        image
    }

    #[test]
    fn an_image_tells_its_architecture_and_release() {
        let x86 = image(&[(0x202, b"HdrS"), (0x20e, &[0, 1]), (0x300, b"6.12.1 (a@b)")]);
        let arm = image(&[(0x38, b"ARMd"), (0x300, b"Linux version 6.12.2 (a@b)")]);
        let other = image(&[(0x300, b"Linux version 6.12.3 (a@b)")]);
        assert_eq!(Arch::of_image(&x86), Some((Arch::Amd64, "6.12.1".into())));
        assert_eq!(Arch::of_image(&arm), Some((Arch::Arm64, "6.12.2".into())));
        assert_eq!(Arch::of_image(&other), None);
        assert_eq!(Arch::of_image(&x86[..0x210]), None);
    }
}
