// SPDX-License-Identifier: GPL-2.0

#define TRACE_SYSTEM lb_monitor
#include "knet_trace.h"
