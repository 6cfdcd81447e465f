/* SPDX-License-Identifier: GPL-2.0 */
/* The tracepoints of lb_monitor. Rust fires each with knet::trace!(). */

TRACE_EVENT(lb_rate,
	TP_PROTO(const char *dev, const char *radio, u32 rate_kbit, u32 nominal_kbit),
	TP_ARGS(dev, radio, rate_kbit, nominal_kbit),
	TP_STRUCT__entry(__string(dev, dev) __string(radio, radio) __field(u32, rate_kbit) __field(u32, nominal_kbit)),
	TP_fast_assign(__assign_str(dev); __assign_str(radio); __entry->rate_kbit = rate_kbit; __entry->nominal_kbit = nominal_kbit;),
	TP_printk("dev=%s radio=%s rate_kbit=%u nominal_kbit=%u", __get_str(dev), __get_str(radio), __entry->rate_kbit, __entry->nominal_kbit));

TRACE_EVENT(lb_decision,
	TP_PROTO(const char *dev, const char *kind, const char *reason, u32 lsps, u32 load_kbit, u32 rate_kbit, u32 offered_kbit, u32 backlog_bytes),
	TP_ARGS(dev, kind, reason, lsps, load_kbit, rate_kbit, offered_kbit, backlog_bytes),
	TP_STRUCT__entry(__string(dev, dev) __string(kind, kind) __string(reason, reason) __field(u32, lsps) __field(u32, load_kbit) __field(u32, rate_kbit) __field(u32, offered_kbit) __field(u32, backlog_bytes)),
	TP_fast_assign(__assign_str(dev); __assign_str(kind); __assign_str(reason); __entry->lsps = lsps; __entry->load_kbit = load_kbit; __entry->rate_kbit = rate_kbit; __entry->offered_kbit = offered_kbit; __entry->backlog_bytes = backlog_bytes;),
	TP_printk("dev=%s kind=%s reason=%s lsps=%u load_kbit=%u rate_kbit=%u offered_kbit=%u backlog_bytes=%u", __get_str(dev), __get_str(kind), __get_str(reason), __entry->lsps, __entry->load_kbit, __entry->rate_kbit, __entry->offered_kbit, __entry->backlog_bytes));

TRACE_EVENT(lb_gate,
	TP_PROTO(const char *dev, const char *lsp, bool closed, const char *reason),
	TP_ARGS(dev, lsp, closed, reason),
	TP_STRUCT__entry(__string(dev, dev) __string(lsp, lsp) __field(bool, closed) __string(reason, reason)),
	TP_fast_assign(__assign_str(dev); __assign_str(lsp); __entry->closed = closed; __assign_str(reason);),
	TP_printk("dev=%s lsp=%s closed=%d reason=%s", __get_str(dev), __get_str(lsp), __entry->closed, __get_str(reason)));

TRACE_EVENT(lb_lsp,
	TP_PROTO(const char *dev, const char *lsp, const char *state, const char *reason, u32 load_kbit),
	TP_ARGS(dev, lsp, state, reason, load_kbit),
	TP_STRUCT__entry(__string(dev, dev) __string(lsp, lsp) __string(state, state) __string(reason, reason) __field(u32, load_kbit)),
	TP_fast_assign(__assign_str(dev); __assign_str(lsp); __assign_str(state); __assign_str(reason); __entry->load_kbit = load_kbit;),
	TP_printk("dev=%s lsp=%s state=%s reason=%s load_kbit=%u", __get_str(dev), __get_str(lsp), __get_str(state), __get_str(reason), __entry->load_kbit));

TRACE_EVENT(lb_shape,
	TP_PROTO(const char *dev, u32 rate_kbit, bool own),
	TP_ARGS(dev, rate_kbit, own),
	TP_STRUCT__entry(__string(dev, dev) __field(u32, rate_kbit) __field(bool, own)),
	TP_fast_assign(__assign_str(dev); __entry->rate_kbit = rate_kbit; __entry->own = own;),
	TP_printk("dev=%s rate_kbit=%u own=%d", __get_str(dev), __entry->rate_kbit, __entry->own));

TRACE_EVENT(lb_tick,
	TP_PROTO(const char *dev, u32 backlog_frames, u32 backlog_bytes, u32 offered_kbit),
	TP_ARGS(dev, backlog_frames, backlog_bytes, offered_kbit),
	TP_STRUCT__entry(__string(dev, dev) __field(u32, backlog_frames) __field(u32, backlog_bytes) __field(u32, offered_kbit)),
	TP_fast_assign(__assign_str(dev); __entry->backlog_frames = backlog_frames; __entry->backlog_bytes = backlog_bytes; __entry->offered_kbit = offered_kbit;),
	TP_printk("dev=%s backlog_frames=%u backlog_bytes=%u offered_kbit=%u", __get_str(dev), __entry->backlog_frames, __entry->backlog_bytes, __entry->offered_kbit));
