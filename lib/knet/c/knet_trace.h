/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Makes a module's tracepoints, and the functions through which Rust fires
 * them. The module's trace.c defines TRACE_SYSTEM as the name of its folder and
 * includes this file. Its trace.h holds nothing but TRACE_EVENT()s.
 *
 * The compiler reads trace.c for the definitions, and bindgen reads it for the
 * declarations. Both take each prototype from the same TRACE_EVENT().
 */

#include <linux/stringify.h>
#include <linux/types.h>

#define KNET_TRACE_LIST __stringify(TRACE_SYSTEM/trace.h)

#ifdef __BINDGEN__

#define TP_PROTO(...) __VA_ARGS__
#define TRACE_EVENT(name, proto, ...) void name(proto) __asm__("knet_trace_" #name)
#include KNET_TRACE_LIST

#else

#define CREATE_TRACE_POINTS
#include "knet_trace_events.h"

#undef TRACE_EVENT
#define TRACE_EVENT(name, proto, args, ...) \
	void knet_trace_##name(proto); \
	void knet_trace_##name(proto) { trace_##name(args); }
#include KNET_TRACE_LIST

bool knet_trace_wanted(void);
bool knet_trace_wanted(void)
{
#undef TRACE_EVENT
#define TRACE_EVENT(name, ...) if (trace_##name##_enabled()) return true
#include KNET_TRACE_LIST
	return false;
}

#endif
