/* SPDX-License-Identifier: GPL-2.0 */
/* The tracepoints of epi_drv. Rust fires each with knet::trace!(). */

TRACE_EVENT(epi_drop,
	TP_PROTO(const char *dev, const char *reason, u32 len),
	TP_ARGS(dev, reason, len),
	TP_STRUCT__entry(__string(dev, dev) __string(reason, reason) __field(u32, len)),
	TP_fast_assign(__assign_str(dev); __assign_str(reason); __entry->len = len;),
	TP_printk("dev=%s reason=%s len=%u", __get_str(dev), __get_str(reason), __entry->len));
