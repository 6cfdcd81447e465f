/* SPDX-License-Identifier: GPL-2.0 */
/* The tracepoints of pt_sim. Rust fires each with knet::trace!(). */

TRACE_EVENT(pt_rate,
	TP_PROTO(const char *dev, u32 rate_kbit, const char *reason),
	TP_ARGS(dev, rate_kbit, reason),
	TP_STRUCT__entry(__string(dev, dev) __field(u32, rate_kbit) __string(reason, reason)),
	TP_fast_assign(__assign_str(dev); __entry->rate_kbit = rate_kbit; __assign_str(reason);),
	TP_printk("dev=%s rate_kbit=%u reason=%s", __get_str(dev), __entry->rate_kbit, __get_str(reason)));

TRACE_EVENT(pt_report,
	TP_PROTO(const char *dev, u32 rate_kbit, bool lost),
	TP_ARGS(dev, rate_kbit, lost),
	TP_STRUCT__entry(__string(dev, dev) __field(u32, rate_kbit) __field(bool, lost)),
	TP_fast_assign(__assign_str(dev); __entry->rate_kbit = rate_kbit; __entry->lost = lost;),
	TP_printk("dev=%s rate_kbit=%u lost=%d", __get_str(dev), __entry->rate_kbit, __entry->lost));

TRACE_EVENT(pt_drop,
	TP_PROTO(const char *dev, const char *reason, u32 len),
	TP_ARGS(dev, reason, len),
	TP_STRUCT__entry(__string(dev, dev) __string(reason, reason) __field(u32, len)),
	TP_fast_assign(__assign_str(dev); __assign_str(reason); __entry->len = len;),
	TP_printk("dev=%s reason=%s len=%u", __get_str(dev), __get_str(reason), __entry->len));
