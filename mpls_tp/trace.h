/* SPDX-License-Identifier: GPL-2.0 */
/* The tracepoints of mpls_tp. Rust fires each with knet::trace!(). */

TRACE_EVENT(tp_path,
	TP_PROTO(const char *dev, const char *path, const char *bfd, u8 diag, u32 defects, bool failed),
	TP_ARGS(dev, path, bfd, diag, defects, failed),
	TP_STRUCT__entry(__string(dev, dev) __string(path, path) __string(bfd, bfd) __field(u32, defects) __field(u8, diag) __field(bool, failed)),
	TP_fast_assign(__assign_str(dev); __assign_str(path); __assign_str(bfd); __entry->defects = defects; __entry->diag = diag; __entry->failed = failed;),
	TP_printk("dev=%s path=%s bfd=%s diag=%u defects=%#x signal_fail=%d", __get_str(dev), __get_str(path), __get_str(bfd), __entry->diag, __entry->defects, __entry->failed));

TRACE_EVENT(tp_state,
	TP_PROTO(const char *dev, const char *state, const char *cause, const char *active, bool switched),
	TP_ARGS(dev, state, cause, active, switched),
	TP_STRUCT__entry(__string(dev, dev) __string(state, state) __string(cause, cause) __string(active, active) __field(bool, switched)),
	TP_fast_assign(__assign_str(dev); __assign_str(state); __assign_str(cause); __assign_str(active); __entry->switched = switched;),
	TP_printk("dev=%s state=%s cause=%s active=%s switched=%d", __get_str(dev), __get_str(state), __get_str(cause), __get_str(active), __entry->switched));

TRACE_EVENT(tp_alarm,
	TP_PROTO(const char *dev, const char *alarm, bool raised),
	TP_ARGS(dev, alarm, raised),
	TP_STRUCT__entry(__string(dev, dev) __string(alarm, alarm) __field(bool, raised)),
	TP_fast_assign(__assign_str(dev); __assign_str(alarm); __entry->raised = raised;),
	TP_printk("dev=%s alarm=%s raised=%d", __get_str(dev), __get_str(alarm), __entry->raised));
