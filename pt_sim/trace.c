// SPDX-License-Identifier: GPL-2.0

#define TRACE_SYSTEM pt_sim
#include "knet_trace.h"
