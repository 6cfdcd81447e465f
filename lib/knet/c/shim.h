/* SPDX-License-Identifier: GPL-2.0 */
/*
 * What Rust cannot reach: inline functions, macros, bit fields, and whatever
 * differs between kernel versions. bindgen reads the declarations; shim.c
 * turns them into definitions.
 */
#ifndef KNET_SHIM_H
#define KNET_SHIM_H

#include <linux/delay.h>
#include <linux/etherdevice.h>
#include <linux/ethtool.h>
#include <linux/hrtimer.h>
#include <linux/if_arp.h>
#include <linux/if_vlan.h>
#include <linux/kthread.h>
#include <linux/module.h>
#include <linux/netfilter.h>
#include <linux/netfilter_bridge.h>
#include <linux/netfilter_netdev.h>
#include <linux/nsproxy.h>
#include <linux/random.h>
#include <linux/tcp.h>
#include <linux/uaccess.h>
#include <linux/udp.h>
#include <linux/version.h>
#include <net/dst.h>
#include <net/genetlink.h>
#include <net/gso.h>
#include <net/pkt_cls.h>
#include <net/pkt_sched.h>
#include <net/rps.h>
#include <net/rtnetlink.h>
#include <net/sock.h>

#if __has_include(<net/netdev_lock.h>)
#include <net/netdev_lock.h>
#else
#define netdev_lock_ops(dev) ((void)(dev))
#define netdev_unlock_ops(dev) ((void)(dev))
#endif

#if LINUX_VERSION_CODE < KERNEL_VERSION(6, 13, 0)
#define hrtimer_setup(timer, fn, clock, mode) \
	(hrtimer_init(timer, clock, mode), (timer)->function = (fn))
#endif

#ifdef CONFIG_RPS
#define knet_rps_in_use() static_branch_unlikely(&rps_needed)
#else
#define knet_rps_in_use() false
#endif

/* Transmit packet steering (XPS) picks a queue by the sending CPU, unless the frame names one. */
#ifdef CONFIG_XPS
#define knet_skb_pin_cpu(skb) ((skb)->sender_cpu = (skb)->hash % num_online_cpus() + 1)
#else
#define knet_skb_pin_cpu(skb) ((void)(skb))
#endif

#ifdef KNET_DEFINE_SHIMS
/* How many calls of knet_skb_receive() this CPU is within. */
static DEFINE_PER_CPU(u8, knet_receiving);

static __always_inline bool knet_skb_may_receive(const struct sk_buff *skb, const struct net_device *dev)
{
	return softirq_count() && netif_running(dev) && this_cpu_read(knet_receiving) < 2 &&
	       !skb_pfmemalloc(skb) && !knet_rps_in_use();
}

/* Forgets what was true only of the outer frame. */
static __always_inline void knet_skb_unwrap(struct sk_buff *skb)
{
	skb_clear_hash(skb);
	__vlan_hwaccel_clear_tag(skb);
	skb_set_queue_mapping(skb, 0);
	skb_metadata_clear(skb);
	skb->priority = 0;
	if (skb->ip_summed != CHECKSUM_PARTIAL)
		skb->ip_summed = CHECKSUM_NONE;
}

/* A frame that has waited, or that is new, has no device, and so is in no namespace. */
static __always_inline bool knet_skb_leaves_net(const struct sk_buff *skb,
						const struct net_device *to)
{
	return skb->dev && !net_eq(dev_net(skb->dev), dev_net(to));
}

/* Forgets what was true only in the namespace that the frame leaves. */
static __always_inline void knet_skb_cross(struct sk_buff *skb)
{
	skb_scrub_packet(skb, true);
	skb->priority = 0;
}

void knet_skb_set_headers(struct sk_buff *skb);

static __always_inline int knet_skb_send(struct sk_buff *skb, struct net_device *to)
{
	skb->dev = to;
	if (!__is_skb_forwardable(to, skb, true)) {
		kfree_skb(skb);
		return NET_XMIT_DROP;
	}
	knet_skb_set_headers(skb);
	skb_forward_csum(skb);
	skb_clear_tstamp(skb);
	return dev_queue_xmit(skb);
}

/* The next two are out of line, so that the usual frame needs no stack frame. */
static noinline int knet_skb_send_across(struct sk_buff *skb, struct net_device *to)
{
	knet_skb_cross(skb);
	return knet_skb_send(skb, to);
}

static noinline int knet_skb_sum_for_room(struct sk_buff *skb, unsigned int room)
{
	return skb_checksum_help(skb) ?: skb_cow_head(skb, room);
}

/*
 * A frame that tc took through an ifb keeps a flag that hides it from egress
 * hooks, although it goes on like any other. This clears it for one port.
 */
static unsigned int __maybe_unused knet_reveal(void *port, struct sk_buff *skb,
					       const struct nf_hook_state *state)
{
	if (state->out == port)
		nf_skip_egress(skb, false);
	return NF_ACCEPT;
}

/* The headers that each frame of an aggregate has, counted from skb->data. */
static __always_inline int __knet_skb_repeated_bytes(const struct sk_buff *skb)
{
	const struct tcphdr *tcp;
	struct tcphdr scratch;
	int offset;

	if (!skb_transport_header_was_set(skb))
		return 0;
	offset = skb->encapsulation ? skb_inner_transport_offset(skb) : skb_transport_offset(skb);
	if (offset < 0)
		return 0;
	if (!skb_is_gso_tcp(skb))
		return offset + sizeof(struct udphdr);
	tcp = skb_header_pointer(skb, offset, sizeof(scratch), &scratch);
	return offset + (tcp ? __tcp_hdrlen(tcp) : 0);
}

/* The frames of an aggregate. One from a virtual machine's card comes without their number. */
static __always_inline u32 __knet_skb_segments(const struct sk_buff *skb)
{
	u32 size = skb_shinfo(skb)->gso_size;

	return skb_shinfo(skb)->gso_segs ?:
	       DIV_ROUND_UP(skb->len - min_t(u32, skb->len, __knet_skb_repeated_bytes(skb)), size);
}

#define SHIM(type, name, args, ...) \
	type knet_##name args; \
	type knet_##name args { __VA_ARGS__; }
#else
#define SHIM(type, name, args, ...) type knet_##name args;
#endif

#include "chain.h"
#include "recycle.h"
#include "timer.h"

#define CONSTANT(type, name) static const type KNET_##name = name;

/* A member of an anonymous union or group, which bindgen names by position. */
#define FIELD(type, member) static const size_t knet_##type##_##member = \
	offsetof(struct type, member) << 16 | sizeof_field(struct type, member);

/* Rust compares the sizes as it, and as the C compiler, lays them out. */
#define SIZE(type) SHIM(size_t, sizeof_##type, (void), return sizeof(struct type))

SIZE(sk_buff)
SIZE(net_device)
SIZE(net_device_ops)
SIZE(Qdisc)
SIZE(knet_timer)
SIZE(delayed_work)
SIZE(genl_family)
SIZE(rtnl_link_ops)
SIZE(module)

FIELD(sk_buff, next)
FIELD(sk_buff, dev)
FIELD(sk_buff, cb)
FIELD(sk_buff, priority)
FIELD(sk_buff, protocol)
FIELD(sk_buff, mac_header)
FIELD(sk_buff, vlan_proto)
FIELD(sk_buff, vlan_tci)
FIELD(skb_shared_info, gso_size)
FIELD(netlink_callback, args)

/* The byte that holds the bit field pkt_type, as the kernel names it for BPF. */
static const size_t knet_sk_buff_pkt_type = PKT_TYPE_OFFSET << 16 | sizeof(u8);
CONSTANT(u8, PKT_TYPE_MAX)

static const size_t KNET_DEV_PRIV = offsetof(struct net_device, priv);

static const unsigned long KNET_DEV_RUNNING = 1UL << __LINK_STATE_START;
static const unsigned long KNET_DEV_NO_CARRIER = 1UL << __LINK_STATE_NOCARRIER;

CONSTANT(size_t, PAGE_SIZE)
CONSTANT(u64, NETIF_F_SG)
CONSTANT(u64, NETIF_F_FRAGLIST)
CONSTANT(u64, NETIF_F_HIGHDMA)
CONSTANT(u64, NETIF_F_HW_CSUM)
CONSTANT(u64, NETIF_F_CSUM_MASK)
CONSTANT(u64, NETIF_F_UPPER_DISABLES)

/* The module */
SHIM(struct module *, this_module, (void), return THIS_MODULE)
SHIM(void, print, (bool warning, const char *line), warning ? pr_warn("%s: %s\n", THIS_MODULE->name, line) : pr_info("%s: %s\n", THIS_MODULE->name, line))
SHIM(u64, wall_clock, (void), return ktime_get_real_ns())
SHIM(bool, net_admin, (void), return capable(CAP_NET_ADMIN))

/* Whether any of the module's tracepoints is enabled. knet_trace.h defines it. */
bool knet_trace_wanted(void);

/* Locks, RCU and per-CPU data */
SHIM(void, spin_lock, (spinlock_t *lock), spin_lock_bh(lock))
SHIM(bool, spin_try_lock, (spinlock_t *lock), return spin_trylock_bh(lock))
SHIM(void, spin_unlock, (spinlock_t *lock), spin_unlock_bh(lock))
SHIM(void, spin_lock_plain, (spinlock_t *lock), spin_lock(lock))
SHIM(bool, spin_try_lock_plain, (spinlock_t *lock), return spin_trylock(lock))
SHIM(void, spin_unlock_plain, (spinlock_t *lock), spin_unlock(lock))
SHIM(void, rcu_lock, (void), local_bh_disable(); rcu_read_lock())
SHIM(void, rcu_unlock, (void), rcu_read_unlock(); local_bh_enable())
SHIM(unsigned long, rcu_cookie, (void), return get_state_synchronize_rcu())
SHIM(bool, rcu_wait, (unsigned long cookie), if (WARN_ON_ONCE(softirq_count() || preempt_count() || rcu_preempt_depth())) return false; might_sleep(); if (!poll_state_synchronize_rcu(cookie)) synchronize_net(); return true)
SHIM(unsigned int, cpu, (void), return raw_smp_processor_id())
SHIM(bool, softirqs_are_off, (void), return softirq_count())
SHIM(void *, percpu_alloc, (size_t size), return (void *)(__force unsigned long)__alloc_percpu_gfp(size, sizeof(u64), GFP_KERNEL | __GFP_NOWARN))
SHIM(void, percpu_free, (u64 *at), free_percpu((u64 __percpu *)(unsigned long)at))
SHIM(void, percpu_add, (u64 *at, u64 amount), this_cpu_add(*(u64 __percpu *)(unsigned long)at, amount))
SHIM(void, percpu_count, (u64 *at, u64 bytes), knet_percpu_add(at, 1); knet_percpu_add(at + 1, bytes))
SHIM(u64, percpu_sum, (u64 *at), u64 sum = 0; int cpu; for_each_possible_cpu(cpu) sum += READ_ONCE(*per_cpu_ptr((u64 __percpu *)(unsigned long)at, cpu)); return sum)
SHIM(void, percpu_touch, (u64 *at, u64 amount, unsigned long *touched), preempt_disable(); if (unlikely(this_cpu_add_return(*(u64 __percpu *)(unsigned long)at, amount) == amount)) set_bit(smp_processor_id() % BITS_PER_LONG, touched); preempt_enable())
SHIM(u64, percpu_sum_touched, (u64 *at, unsigned long touched), u64 sum = 0; unsigned int cpu; for (; touched; touched &= touched - 1) for (cpu = __ffs(touched); cpu < nr_cpu_ids; cpu += BITS_PER_LONG) if (cpu_possible(cpu)) sum += READ_ONCE(*per_cpu_ptr((u64 __percpu *)(unsigned long)at, cpu)); return sum)

/* Work */
SHIM(void, work_init, (struct delayed_work *work, work_func_t fn), INIT_DELAYED_WORK(work, fn))
SHIM(void, rtnl_work_init, (struct delayed_work *work, work_func_t fn), INIT_DELAYED_WORK(work, fn))
SHIM(void, work_queue, (struct delayed_work *work, unsigned int us), queue_delayed_work(system_highpri_wq, work, usecs_to_jiffies(us)))
SHIM(void, work_hasten, (struct delayed_work *work), mod_delayed_work(system_highpri_wq, work, 0))

/* Packet buffers */
SHIM(struct sk_buff *, skb_alloc, (unsigned int size), return alloc_skb(size, GFP_ATOMIC | __GFP_NOWARN))
SHIM(struct sk_buff *, skb_alloc_for, (unsigned int room, unsigned int size), struct sk_buff *skb = knet_skb_alloc(room + size); if (skb) skb_reserve(skb, room); return skb)
SHIM(void, skb_drop, (struct sk_buff *skb), kfree_skb(skb))
SHIM(void, skb_consume, (struct sk_buff *skb), consume_skb(skb))
SHIM(struct sk_buff *, skb_clone, (struct sk_buff *skb), return skb_clone(skb, GFP_ATOMIC | __GFP_NOWARN))
SHIM(struct sk_buff *, skb_unshare, (struct sk_buff *skb), return skb_share_check(skb, GFP_ATOMIC | __GFP_NOWARN))
SHIM(void, skb_unbind, (struct sk_buff *skb), skb_scrub_packet(skb, false))
SHIM(void, skb_orphan, (struct sk_buff *skb), skb_orphan(skb))
SHIM(void, skb_restamp, (struct sk_buff *skb), if (skb->tstamp) __net_timestamp(skb))
SHIM(bool, skb_may_pull, (struct sk_buff *skb, unsigned int len), return pskb_may_pull(skb, len))
SHIM(int, skb_make_room, (struct sk_buff *skb, unsigned int room), if (skb_is_gso(skb)) return -EINVAL; return unlikely(skb->ip_summed == CHECKSUM_PARTIAL) ? knet_skb_sum_for_room(skb, room) : skb_cow_head(skb, room))
SHIM(bool, skb_pull, (struct sk_buff *skb, unsigned int len), if (unlikely(skb_is_gso(skb))) return false; skb->len -= len; skb->data += len; if (skb->ip_summed == CHECKSUM_PARTIAL && skb_checksum_start_offset(skb) < ETH_HLEN) skb->ip_summed = CHECKSUM_NONE; return true)
SHIM(int, skb_trim, (struct sk_buff *skb, unsigned int len), return pskb_trim_rcsum(skb, len))
SHIM(int, skb_pad, (struct sk_buff *skb, unsigned int len), return skb_is_gso(skb) ? 0 : __skb_put_padto(skb, len, false))
SHIM(int, skb_inline_tag, (struct sk_buff *skb), return __vlan_insert_tag(skb, skb->vlan_proto, skb_vlan_tag_get(skb)) ?: (__vlan_hwaccel_clear_tag(skb), 0))
SHIM(u32, skb_segments, (const struct sk_buff *skb), return skb_is_gso(skb) ? __knet_skb_segments(skb) : 1)
SHIM(int, skb_repeated_bytes, (const struct sk_buff *skb), return __knet_skb_repeated_bytes(skb))
SHIM(void, skb_set_charge, (struct sk_buff *skb, u32 len), qdisc_skb_cb(skb)->pkt_len = len)
SHIM(struct sk_buff *, skb_segment, (struct sk_buff *skb), return skb_gso_segment(skb, NETIF_F_SG | NETIF_F_HW_CSUM))
SHIM(void, skb_set_headers, (struct sk_buff *skb), skb_reset_mac_header(skb); skb_set_network_header(skb, ETH_HLEN); skb_reset_mac_len(skb))
SHIM(u32, skb_hash, (const struct sk_buff *skb), return skb->hash)
SHIM(void, skb_set_hash, (struct sk_buff *skb, u32 hash), __skb_set_sw_hash(skb, hash, true))
SHIM(void, skb_pin_queue, (struct sk_buff *skb), skb_orphan(skb); skb_set_queue_mapping(skb, 0); knet_skb_pin_cpu(skb))
SHIM(void, skb_move, (struct sk_buff *skb, struct net_device *to), if (knet_skb_leaves_net(skb, to)) knet_skb_cross(skb); skb->dev = to)
SHIM(int, skb_xmit, (struct sk_buff *skb, struct net_device *to), return unlikely(knet_skb_leaves_net(skb, to)) ? knet_skb_send_across(skb, to) : knet_skb_send(skb, to))
SHIM(int, skb_deliver, (struct sk_buff *skb, struct net_device *dev), knet_skb_unwrap(skb); skb_scrub_packet(skb, true); skb->protocol = eth_type_trans(skb, dev); return netif_rx(skb))
SHIM(int, skb_receive, (struct sk_buff *skb, struct net_device *dev), if (unlikely(!knet_skb_may_receive(skb, dev))) return knet_skb_deliver(skb, dev); knet_skb_unwrap(skb); skb_scrub_packet(skb, knet_skb_leaves_net(skb, dev)); skb->protocol = eth_type_trans(skb, dev); this_cpu_inc(knet_receiving); netif_receive_skb_core(skb); this_cpu_dec(knet_receiving); return 0)

/* Qdiscs */
SHIM(u64, qdisc_sent_frames, (const struct Qdisc *qdisc), return u64_stats_read(&qdisc->bstats.packets))
SHIM(u64, qdisc_sent_bytes, (const struct Qdisc *qdisc), return u64_stats_read(&qdisc->bstats.bytes))

/* Devices and namespaces */
SHIM(void, dev_hold, (struct net_device *dev), dev_hold(dev))
SHIM(void, dev_put, (struct net_device *dev), dev_put(dev))
SHIM(struct net *, dev_net, (const struct net_device *dev), return dev_net(dev))
SHIM(bool, dev_running, (const struct net_device *dev), return netif_running(dev))
SHIM(bool, dev_registered, (const struct net_device *dev), return READ_ONCE(dev->reg_state) == NETREG_REGISTERED)
SHIM(bool, dev_leaving, (const struct net_device *dev), return READ_ONCE(dev->reg_state) == NETREG_UNREGISTERING)
SHIM(struct net_device *, dev_of, (struct device *device), return to_net_dev(device))
SHIM(struct net_device *, dev_from, (struct net *net, unsigned long index), return xa_find(&net->dev_by_index, &index, ULONG_MAX, XA_PRESENT))
SHIM(void, dev_lock, (struct net_device *dev), netdev_lock_ops(dev))
SHIM(void, dev_unlock, (struct net_device *dev), netdev_unlock_ops(dev))
SHIM(void, dev_virtual, (struct net_device *dev), dev->priv_flags = (dev->priv_flags & ~IFF_TX_SKB_SHARING) | IFF_NO_QUEUE | IFF_LIVE_ADDR_CHANGE | IFF_DISABLE_NETPOLL; dev->lltx = true)
SHIM(bool, dev_filters_vlans, (const struct net_device *dev), return dev->features & (NETIF_F_HW_VLAN_CTAG_FILTER | NETIF_F_HW_VLAN_STAG_FILTER))
SHIM(int, vlan_add, (struct net_device *dev, u16 id), int err = vlan_vid_add(dev, htons(ETH_P_8021Q), id); if (!err && (err = vlan_vid_add(dev, htons(ETH_P_8021AD), id))) vlan_vid_del(dev, htons(ETH_P_8021Q), id); return err)
SHIM(void, vlan_del, (struct net_device *dev, u16 id), vlan_vid_del(dev, htons(ETH_P_8021AD), id); vlan_vid_del(dev, htons(ETH_P_8021Q), id))
SHIM(bool, reveal_init, (struct nf_hook_ops *ops, struct net_device *port), *ops = (struct nf_hook_ops){ .hook = knet_reveal, .priv = port, .pf = NFPROTO_BRIDGE, .hooknum = NF_BR_POST_ROUTING }; return IS_ENABLED(CONFIG_NETFILTER_FAMILY_BRIDGE))
SHIM(bool, block_has_filters, (struct tcf_block *block), return block && !list_empty(&block->chain_list))
SHIM(void, dev_lock_classes, (struct net_device *dev), netdev_lockdep_set_classes(dev))
SHIM(void, dev_random_address, (struct net_device *dev), eth_hw_addr_random(dev))
SHIM(void, dev_count_tx_drop, (struct net_device *dev), dev_core_stats_tx_dropped_inc(dev))
SHIM(struct net *, net_current, (void), return current->nsproxy ? get_net(current->nsproxy->net_ns) : NULL)
SHIM(struct net *, net_try_get, (struct net *net), return maybe_get_net(net))
SHIM(void, net_put, (struct net *net), put_net(net))
SHIM(struct net *, net_of_socket, (const struct sk_buff *skb), return sock_net(skb->sk))

#if LINUX_VERSION_CODE < KERNEL_VERSION(6, 15, 0)
#define KNET_NEWLINK_ARGS (struct net *net, struct net_device *dev, struct nlattr **tb, struct nlattr **data, struct netlink_ext_ack *extack)
#define KNET_NEWLINK_CALL (net, dev, tb, extack)
#else
#define KNET_NEWLINK_ARGS (struct net_device *dev, struct rtnl_newlink_params *params, struct netlink_ext_ack *extack)
#define KNET_NEWLINK_CALL (rtnl_newlink_link_net(params), dev, params->tb, extack)
#endif

struct knet_link_ops {
	struct rtnl_link_ops ops;
	int (*newlink)(struct net *net, struct net_device *dev, struct nlattr **tb, struct netlink_ext_ack *extack);
};

SHIM(int, newlink, KNET_NEWLINK_ARGS, return container_of(dev->rtnl_link_ops, struct knet_link_ops, ops)->newlink KNET_NEWLINK_CALL)

/*
 * Kernels differ in how a reader learns the size that goes with the table of
 * label routes. So the entry is read in a way that cannot fault, and is never
 * followed. While the table is being resized, the answer may be wrong.
 */
static inline bool knet_is_routed_label(const struct net_device *dev, u32 label)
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
SHIM(bool, has_label_route, (const struct net_device *dev, u32 label), return knet_is_routed_label(dev, label))

/* sysfs. Each initialiser is a lock class of its own. */
typedef ssize_t (*knet_show_t)(struct device *, struct device_attribute *, char *);
typedef ssize_t (*knet_store_t)(struct device *, struct device_attribute *, const char *, size_t);
SHIM(void, device_attr_init, (struct device_attribute *attr, knet_show_t show, knet_store_t store), sysfs_attr_init(&attr->attr); attr->show = show; attr->store = store)
SHIM(void, module_attr_init, (struct module_attribute *attr), sysfs_attr_init(&attr->attr))
SHIM(void, group_init, (struct attribute_group *group, const char *name, struct attribute **attrs), group->name = name; group->attrs = attrs)

/* Netlink */
SHIM(struct sk_buff *, genl_alloc, (size_t size, bool may_sleep), return genlmsg_new(size, may_sleep ? GFP_KERNEL : GFP_ATOMIC | __GFP_NOWARN))
SHIM(void, genl_end, (struct sk_buff *skb, void *header), genlmsg_end(skb, header))
SHIM(void, genl_cancel, (struct sk_buff *skb, void *header), genlmsg_cancel(skb, header))
SHIM(void, genl_check_dump, (struct netlink_callback *cb, void *header), genl_dump_check_consistent(cb, header))
SHIM(int, genl_reply, (struct sk_buff *skb, struct genl_info *info), return genlmsg_reply(skb, info))
SHIM(const struct genl_info *, genl_dump_info, (struct netlink_callback *cb), return genl_info_dump(cb))
SHIM(bool, genl_listeners, (const struct genl_family *family, struct net *net), return genl_has_listeners(family, net, 0) > 0)
SHIM(void, genl_multicast, (const struct genl_family *family, struct net *net, struct sk_buff *skb), genlmsg_multicast_netns(family, net, skb, 0, 0, GFP_ATOMIC))
SHIM(void, genl_scope, (struct genl_family *family), family->netnsok = true; family->parallel_ops = true)

#endif
