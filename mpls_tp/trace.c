// SPDX-License-Identifier: GPL-2.0

#define TRACE_SYSTEM mpls_tp
#include "knet_trace.h"
