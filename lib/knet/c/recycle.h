/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Small frames from the caches that each CPU keeps for its drivers' polls, and
 * back into them. Softirqs must be off.
 */

#ifdef KNET_DEFINE_SHIMS
static __always_inline struct sk_buff *__knet_skb_alloc_short(void)
{
	unsigned int size = SKB_HEAD_ALIGN(NET_SKB_PAD + ETH_ZLEN);
	void *data = napi_alloc_frag(size);
	struct sk_buff *skb;

	if (unlikely(!data))
		return NULL;
	skb = napi_build_skb(data, size);
	if (unlikely(!skb)) {
		skb_free_frag(data);
		return NULL;
	}
	skb_reserve(skb, NET_SKB_PAD);
	__skb_put(skb, ETH_ZLEN);
	return skb;
}
#endif

SHIM(struct sk_buff *, skb_alloc_short, (void), return __knet_skb_alloc_short())
/* Any budget but 0 says that softirqs are off. */
SHIM(void, skb_recycle, (struct sk_buff *skb), napi_consume_skb(skb, 1))
