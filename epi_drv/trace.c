// SPDX-License-Identifier: GPL-2.0

#define TRACE_SYSTEM epi_drv
#include "knet_trace.h"
