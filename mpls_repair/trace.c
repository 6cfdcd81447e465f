// SPDX-License-Identifier: GPL-2.0

#define TRACE_SYSTEM mpls_repair
#include "knet_trace.h"
