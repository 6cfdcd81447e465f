# SPDX-License-Identifier: GPL-2.0
#
# Each module is the crate at NAME/main.rs and the C files beside it, linked with its own copy of
# lib/. So no module needs a symbol from another.

mwlb-modules := $(patsubst $(src)/%/main.rs,%,$(wildcard $(src)/*/main.rs))
mwlb-crates := lib/knet.o lib/proto.o
mwlb-tracepoints := $(patsubst $(src)/%.c,%_generated.rs,$(wildcard $(src)/*/trace.c))

define mwlb-module
obj-m += $(1).o
$(1)-y := $(1)/main.o $(patsubst $(src)/%.c,%.o,$(wildcard $(src)/$(1)/*.c))
$(1)-y += $(mwlb-crates) lib/knet/c/shim.o
RUSTFLAGS_$(1)/main.o := -L $(obj)/lib --extern knet --extern proto
$(obj)/$(1)/main.o: $(addprefix $(obj)/,$(mwlb-crates) $(filter $(1)/%,$(mwlb-tracepoints)))
$(obj)/$(1)/main.o: private export KNET_TRACEPOINTS := $(abspath $(obj)/$(1)/trace_generated.rs)
endef
$(foreach module,$(mwlb-modules),$(eval $(call mwlb-module,$(module))))

ccflags-y += -I$(src) -I$(src)/lib/knet/c
clean-files := lib/libknet.rmeta lib/libproto.rmeta

# Kbuild has no rule for a crate that other crates use. Their functions are compiled in the module
# that calls them, so that each holds only what it uses, and can inline it.
mwlb-bindings := lib/knet/bindings_generated.rs

quiet_cmd_mwlb_crate = $(RUSTC_OR_CLIPPY_QUIET) L $@
      cmd_mwlb_crate = \
	KNET_BINDINGS=$(abspath $(obj)/$(mwlb-bindings)) $(RUSTC_OR_CLIPPY) $(rust_flags) \
	-Zunstable-options --sysroot=/dev/null -L $(objtree)/rust $(mwlb-externs) \
	-Zcross-crate-inline-threshold=always \
	--crate-type rlib --crate-name $(basename $(@F)) --out-dir $(@D) \
	--emit=dep-info=$(depfile),obj=$@,metadata=$(@D)/lib$(basename $(@F)).rmeta $< \
	$(cmd_objtool)

define rule_mwlb_crate
	$(call cmd_and_fixdep,mwlb_crate)
	$(call cmd,gen_objtooldep)
endef

$(obj)/lib/proto.o: $(src)/lib/proto/src/lib.rs FORCE
	+$(call if_changed_rule,mwlb_crate)

# The backend of a lock has more methods in newer kernels. Their names are in the crate's metadata.
mwlb-backend = $(foreach method,try_lock assert_is_held, \
	$(shell LC_ALL=C grep -qaw $(method) $(objtree)/rust/libkernel.rmeta && echo --cfg backend_has_$(method)))

$(obj)/lib/knet.o: private mwlb-externs = --extern kernel -L $(obj)/lib --extern proto $(mwlb-backend)
$(obj)/lib/knet.o: $(src)/lib/knet/src/lib.rs $(obj)/$(mwlb-bindings) $(obj)/lib/proto.o FORCE
	+$(call if_changed_rule,mwlb_crate)

# libclang doesn't know all of gcc's flags, so it gets only those that can change a declaration.
mwlb-clang-flags = \
	$(filter -D% -U% -I% -nostdinc -std=% -Wp% -fshort-wchar -funsigned-char -fms-% \
		-fsanitize=kernel-address -fcf-protection=% -frandomize-layout-%,$(c_flags)) \
	$(addprefix -include ,$(filter %.h,$(c_flags))) \
	--target=$(if $(CONFIG_ARM64),aarch64,x86_64)-linux-gnu -w -fno-builtin -D__BINDGEN__ -DMODULE

quiet_cmd_mwlb_bindgen = BINDGEN $@
      cmd_mwlb_bindgen = \
	$(BINDGEN) $< $(shell grep '^--' $(word 2,$^)) -o $@ -- $(mwlb-clang-flags)

targets += $(mwlb-bindings) $(mwlb-tracepoints)
$(obj)/$(mwlb-bindings): $(src)/lib/knet/c/shim.h $(src)/lib/knet/bindgen_parameters FORCE
	$(call if_changed_dep,mwlb_bindgen)

$(obj)/%/trace_generated.rs: $(src)/%/trace.c $(src)/lib/knet/trace_bindgen_parameters FORCE
	$(call if_changed_dep,mwlb_bindgen)
