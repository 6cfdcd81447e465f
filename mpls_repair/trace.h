/* SPDX-License-Identifier: GPL-2.0 */
/* The tracepoints of mpls_tp. Rust fires each with knet::trace!(). */

TRACE_EVENT(repair_port,
	TP_PROTO(const char *dev, const char *health, const char *bfd),
	TP_ARGS(dev, health, bfd),
	TP_STRUCT__entry(__string(dev, dev) __string(health, health) __string(bfd, bfd)),
	TP_fast_assign(__assign_str(dev); __assign_str(health); __assign_str(bfd);),
	TP_printk("dev=%s health=%s bfd=%s", __get_str(dev), __get_str(health), __get_str(bfd)));

TRACE_EVENT(repair_lsp,
	TP_PROTO(const char *name, u32 label, const char *state, const char *cause),
	TP_ARGS(name, label, state, cause),
	TP_STRUCT__entry(__string(name, name) __string(state, state) __string(cause, cause) __field(u32, label)),
	TP_fast_assign(__assign_str(name); __assign_str(state); __assign_str(cause); __entry->label = label;),
	TP_printk("name=%s label=%u state=%s cause=%s", __get_str(name), __entry->label, __get_str(state), __get_str(cause)));

TRACE_EVENT(repair_signal,
	TP_PROTO(const char *name, u32 label, bool ready, u32 bytes, u32 frames),
	TP_ARGS(name, label, ready, bytes, frames),
	TP_STRUCT__entry(__string(name, name) __field(u32, label) __field(u32, bytes) __field(u32, frames) __field(bool, ready)),
	TP_fast_assign(__assign_str(name); __entry->label = label; __entry->bytes = bytes; __entry->frames = frames; __entry->ready = ready;),
	TP_printk("name=%s label=%u ready=%d bytes=%u frames=%u", __get_str(name), __entry->label, __entry->ready, __entry->bytes, __entry->frames));
