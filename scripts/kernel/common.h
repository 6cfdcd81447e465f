/* SPDX-License-Identifier: GPL-2.0 */
/* The headers that most of the kernel's files include. scripts/kernel/cc precompiles them. */

#include <linux/compiler-version.h>
#include <linux/kconfig.h>
#include <linux/compiler_types.h>

#define KBUILD_MODNAME "kernel"

#include <linux/module.h>
#include <linux/device.h>
#include <linux/fs.h>
#include <linux/interrupt.h>
#include <linux/mm.h>
#include <linux/netdevice.h>
#include <linux/pagemap.h>
#include <linux/seq_file.h>
#include <linux/slab.h>
#include <linux/syscalls.h>
#include <linux/uaccess.h>
#include <net/ip.h>
#include <net/sock.h>
#include <net/tcp.h>

/*
 * Kbuild gives each file its own value of these macros, and gcc refuses a precompiled header that
 * has seen the name of such a macro. So cc passes the values under other names, which are spelt
 * here in two halves.
 */
#undef KBUILD_MODNAME
#define KBUILD_MODNAME OWN_##KBUILD_MODNAME
#define KBUILD_BASENAME OWN_##KBUILD_BASENAME
#define KBUILD_MODFILE OWN_##KBUILD_MODFILE
#define __KBUILD_MODNAME OWN_##__KBUILD_MODNAME
