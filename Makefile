# SPDX-License-Identifier: GPL-2.0
#
# Plain make builds the modules for the kernel in KDIR. make help lists the rest.

KDIR ?= /lib/modules/$(shell uname -r)/build
OUT ?= out
SHARED ?= ../shared
export SHARED

.PHONY: modules modules_install clean help demo demo-arm64 demo-routers lab shell lint deb fuzz bench
.PHONY: test test-debug test-cards test-rt-cfi test-stock test-deb test-shared test-long

modules: ## Build the modules for the kernel in KDIR
	@kdir=$$(scripts/preflight "$(KDIR)") && $(MAKE) -C "$$kdir" M="$(CURDIR)" modules

modules_install: ## Install them
	$(MAKE) -C "$(KDIR)" M="$(CURDIR)" modules_install
	depmod -b "$(INSTALL_MOD_PATH)/" $$(cut -d '"' -f 2 "$(KDIR)/include/generated/utsrelease.h")

clean: ## Remove what their build made
	$(MAKE) -C "$(KDIR)" M="$(CURDIR)" clean

demo: ## Run the rain-fade scenario in the lab
	@scripts/lab demo

demo-arm64: ## Cross-build for arm64, and run that scenario there
	@MWLB_ARCH=arm64 scripts/lab demo

demo-routers: ## Run a fade between two FRR routers in the lab
	@scripts/lab demo-routers

lab: ## Run SCENARIO=FILE, with the results in OUT=DIR
	@test -n "$(SCENARIO)" || { echo "usage: make lab SCENARIO=FILE [OUT=DIR]" >&2; exit 2; }
	@scripts/lab run "$(SCENARIO)" "$(OUT)"

shell: ## Open a root shell in the guest, or run RUN=SCRIPT there
	@scripts/lab shell $(if $(RUN),"$(RUN)")

lint: ## Run rustfmt, clippy and shellcheck
	@scripts/lint

test: ## Run the host and in-kernel tests, or the lab's whose names contain ONLY=TEXT
	@scripts/lab test $(ONLY)

test-debug: ## Run the in-kernel tests under KASAN, lockdep and kmemleak
	@MWLB_KERNEL=debug scripts/lab test $(ONLY)

test-cards: ## Run the in-kernel tests over emulated e1000e and virtio-net cards
	@MWLB_CARD=e1000e scripts/lab test $(ONLY)
	@MWLB_CARD=virtio scripts/lab test $(ONLY)

test-rt-cfi: ## Run the in-kernel tests under PREEMPT_RT and control flow integrity
	@MWLB_KERNEL=rt-cfi scripts/lab test $(ONLY)

test-stock: ## Run the in-kernel tests on Debian's own kernel
	@scripts/stock/test $(ONLY)

test-deb: ## Install the packages in a clean Debian 13, and boot it
	@packaging/test

test-shared: ## Run the checks that need the outside data in SHARED=DIR
	@scripts/lab test --target shared $(ONLY)

test-long: ## Run the tests that are too long for CI
	@scripts/setup
	@scripts/release build
	@scripts/lab test --target long $(ONLY)

bench: ## Measure each cost beside its baseline, or those in ONLY=NAMES, into OUT=DIR
	@scripts/bench --out "$(OUT)" $(ONLY)

fuzz: ## Fuzz the parsers and the state machines
	@scripts/fuzz

deb: ## Build the Debian packages
	@packaging/build

help: ## List the targets
	@awk -F ':.*## ' '/^[a-z_-]+:.*## / { printf "%-16s %s\n", $$1, $$2 }' Makefile
