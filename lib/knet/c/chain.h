/* SPDX-License-Identifier: GPL-2.0 */
/* The C half of nesting.rs. Its Chain belongs to whoever has softirqs off. */

#define KNET_CHAIN_WORDS 10

#ifdef KNET_DEFINE_SHIMS
/*
 * With PREEMPT_RT a task that has softirqs off stays on its CPU, but others
 * may preempt it. Each level of priority that sends then needs its own chain.
 */
#define KNET_CHAINS (IS_ENABLED(CONFIG_PREEMPT_RT) ? 8 : 1)

struct knet_chain {
	unsigned long words[KNET_CHAIN_WORDS];
	struct task_struct *owner;
};
static DEFINE_PER_CPU(struct knet_chain [KNET_CHAINS], knet_chains);

static __always_inline struct knet_chain *knet_chain_claim(void)
{
	struct knet_chain *chains = *this_cpu_ptr(&knet_chains);
	int i;

	if (KNET_CHAINS == 1)
		return chains;
	for (i = 0; i < KNET_CHAINS; i++)
		if (READ_ONCE(chains[i].owner) == current)
			return &chains[i];
	for (i = 0; i < KNET_CHAINS; i++)
		if (!cmpxchg(&chains[i].owner, NULL, current))
			return &chains[i];
	return NULL;
}

static __always_inline void knet_chain_release(struct knet_chain *chain)
{
	if (KNET_CHAINS > 1)
		smp_store_release(&chain->owner, NULL);
}

static int knet_runs_queue_under(struct net_device *upper, struct netdev_nested_priv *priv)
{
	struct net_device *port = priv->data;
	unsigned int i;

	if (upper != port && !netdev_has_upper_dev_all_rcu(upper, port))
		return 0;
	for (i = 0; i < upper->real_num_tx_queues; i++)
		if (qdisc_is_running(rcu_dereference_bh(netdev_get_tx_queue(upper, i)->qdisc)))
			return 1;
	return 0;
}

static noinline __maybe_unused bool knet_walk_queues(struct net_device *port, struct net_device *dev)
{
	struct netdev_nested_priv priv = { .data = port };

	guard(rcu)();
	return knet_runs_queue_under(dev, &priv) ||
	       netdev_walk_all_upper_dev_rcu(dev, knet_runs_queue_under, &priv);
}
#endif

SHIM(void *, chain_get, (void), return knet_chain_claim())
SHIM(void, chain_put, (void *chain), knet_chain_release(chain))
SHIM(bool, queue_runs_between, (struct net_device *port, struct net_device *dev), return !list_empty(&port->adj_list.lower) && !list_empty(&dev->adj_list.upper) && knet_walk_queues(port, dev))
