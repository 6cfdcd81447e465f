# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=bash
#
# Sourced after env.sh: what each tool calls the guest's architecture, which MWLB_ARCH names in
# Debian's way. This machine is amd64, so CROSS_COMPILE is empty for that alone.

MWLB_ARCH=${MWLB_ARCH:-amd64}
case $MWLB_ARCH in
amd64)
	PROCESSOR=x86_64 QEMU_PACKAGE=qemu-system-x86
	KERNEL_ARCH=x86 KERNEL_IMAGE=arch/x86/boot/bzImage
	CROSS_COMPILE=''
	;;
arm64)
	PROCESSOR=aarch64 QEMU_PACKAGE=qemu-system-arm
	KERNEL_ARCH=arm64 KERNEL_IMAGE=arch/arm64/boot/Image
	CROSS_COMPILE=$PROCESSOR-linux-gnu-
	;;
*) die "no architecture is called '$MWLB_ARCH': choose amd64 or arm64" ;;
esac
RUST_TARGET=$PROCESSOR-unknown-linux-gnu

# Ends the name of each folder that is made for another architecture than this machine's.
ARCH_SUFFIX=${CROSS_COMPILE:+-$MWLB_ARCH}
QEMU_ROOT=$MWLB_CACHE/qemu$ARCH_SUFFIX
[ -z "$ARCH_SUFFIX" ] || PATH=$PATH:$QEMU_ROOT/usr/bin

export MWLB_ARCH CROSS_COMPILE QEMU_PACKAGE KERNEL_ARCH KERNEL_IMAGE RUST_TARGET
