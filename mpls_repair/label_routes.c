// SPDX-License-Identifier: GPL-2.0

#include <linux/netdevice.h>
#include <linux/uaccess.h>
#include <net/net_namespace.h>

bool knet_has_label_route(const struct net_device *dev, u32 label);

/*
 * Kernels differ in how a reader learns the size that goes with the table. So
 * the entry is read in a way that cannot fault, and is never followed. While
 * the table is being resized, the answer may be wrong.
 */
bool knet_has_label_route(const struct net_device *dev, u32 label)
{
#if IS_ENABLED(CONFIG_MPLS)
	const struct netns_mpls *mpls = &dev_net(dev)->mpls;
	struct mpls_route __rcu **table = rcu_access_pointer(mpls->platform_label);
	void *route;

	return table && label < READ_ONCE(mpls->platform_labels) &&
	       !copy_from_kernel_nofault(&route, table + label, sizeof(route)) && route;
#else
	return false;
#endif
}
