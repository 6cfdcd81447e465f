#!/bin/sh
# SPDX-License-Identifier: GPL-2.0
#
# Usage: cards plug NAMESPACE NAME NAMESPACE NAME | cards unplug
# In a guest with emulated cards, "plug" starts the drivers of the next free pair, and gives each
# card a namespace ("-" for this one) and a name. "unplug" stops all their drivers.
set -eu

ethernet=0x020000

cards() {
	grep -lx $ethernet /sys/bus/pci/devices/*/class | xargs -r -n 1 dirname
}

# plug NAMESPACE NAME
plug() {
	for card in $(cards); do
		[ ! -e "$card/driver" ] || continue
		echo "${card##*/}" >/sys/bus/pci/drivers_probe
		dev=$(basename "$(find "$card/" -maxdepth 3 -path '*/net/*' | head -n 1)")
		if [ "$1" = - ]; then
			ip link set dev "$dev" name "$2"
		else
			ip link set dev "$dev" netns "$1" name "$2"
		fi
		return
	done
	echo "cards: the guest has no free card" >&2
	exit 1
}

case ${1:-}:$# in
plug:5)
	plug "$2" "$3"
	plug "$4" "$5"
	;;
unplug:1)
	for card in $(cards); do
		[ ! -e "$card/driver" ] || echo "${card##*/}" >"$card/driver/unbind"
	done
	;;
*)
	echo "usage: cards plug NAMESPACE NAME NAMESPACE NAME | cards unplug" >&2
	exit 2
	;;
esac
