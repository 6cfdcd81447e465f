/* SPDX-License-Identifier: GPL-2.0 */
/* A module's list of tracepoints, in the frame that the kernel reads several times over. */

#include <linux/tracepoint.h>

#include KNET_TRACE_LIST

#undef TRACE_INCLUDE_PATH
#define TRACE_INCLUDE_PATH .
#define TRACE_INCLUDE_FILE knet_trace_events
#include <trace/define_trace.h>
