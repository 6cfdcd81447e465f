/* SPDX-License-Identifier: GPL-2.0 */
/*
 * A timer whose function runs with softirqs off, ahead of ordinary tasks.
 *
 * A soft hrtimer does that, unless the kernel runs softirqs in a thread, as it
 * does with "threadirqs" or PREEMPT_RT. That thread waits behind any busy
 * real-time task. There a hard hrtimer wakes a thread of the timer's own,
 * which has the priority of the network cards' interrupt threads.
 */

struct knet_timer {
	struct hrtimer hrtimer;
	struct kthread_work work;
	/* Null unless the timer is open and has a thread. */
	struct kthread_worker *worker;
	enum hrtimer_restart (*expired)(struct hrtimer *);
	enum hrtimer_mode mode;
};

#ifdef KNET_DEFINE_SHIMS
/* How long a timer's thread rests when it is behind: enough for a switch of tasks. */
#define KNET_TIMER_REST_US 20

struct knet_probe {
	struct hrtimer timer;
	bool fired;
};

static enum hrtimer_restart knet_probe_fired(struct hrtimer *timer)
{
	WRITE_ONCE(container_of(timer, struct knet_probe, timer)->fired, true);
	return HRTIMER_NORESTART;
}

/*
 * force_irqthreads() is not exported, so try it out. Two timers are due at
 * once. By the time that the hard one's interrupt has returned to us, the soft
 * one has run too, unless it waits for a thread.
 */
static bool knet_softirqs_are_threaded(void)
{
	static DEFINE_MUTEX(lock);
	static struct knet_probe soft, hard;
	static bool threaded;

	if (IS_ENABLED(CONFIG_PREEMPT_RT))
		return true;

	guard(mutex)(&lock);
	if (hard.fired)
		return threaded;
	hrtimer_setup(&soft.timer, knet_probe_fired, CLOCK_MONOTONIC, HRTIMER_MODE_REL_PINNED_SOFT);
	hrtimer_setup(&hard.timer, knet_probe_fired, CLOCK_MONOTONIC, HRTIMER_MODE_REL_PINNED_HARD);
	preempt_disable();
	hrtimer_start(&soft.timer, 0, HRTIMER_MODE_REL_PINNED_SOFT);
	hrtimer_start(&hard.timer, 0, HRTIMER_MODE_REL_PINNED_HARD);
	while (!READ_ONCE(hard.fired))
		cpu_relax();
	threaded = !READ_ONCE(soft.fired);
	preempt_enable();
	hrtimer_cancel(&soft.timer);
	hrtimer_cancel(&hard.timer);
	return threaded;
}

static enum hrtimer_restart knet_timer_wake(struct hrtimer *hrtimer)
{
	struct knet_timer *timer = container_of(hrtimer, struct knet_timer, hrtimer);

	kthread_queue_work(timer->worker, &timer->work);
	return HRTIMER_NORESTART;
}

static void knet_timer_work(struct kthread_work *work)
{
	struct knet_timer *timer = container_of(work, struct knet_timer, work);

	local_bh_disable();
	timer->expired(&timer->hrtimer);
	local_bh_enable();
	/* An interrupt thread of the same priority runs only while this one sleeps. */
	if (!list_empty(&work->node))
		usleep_range(KNET_TIMER_REST_US, 2 * KNET_TIMER_REST_US);
}

static void __knet_timer_init(struct knet_timer *timer, enum hrtimer_restart (*fn)(struct hrtimer *))
{
	bool threaded = knet_softirqs_are_threaded();

	timer->worker = NULL;
	timer->expired = fn;
	timer->mode = threaded ? HRTIMER_MODE_ABS_HARD : HRTIMER_MODE_ABS_SOFT;
	hrtimer_setup(&timer->hrtimer, threaded ? knet_timer_wake : fn, CLOCK_MONOTONIC, timer->mode);
}

static int __knet_timer_open(struct knet_timer *timer)
{
	struct kthread_worker *worker;

	if (timer->mode != HRTIMER_MODE_ABS_HARD)
		return 0;
	worker = kthread_create_worker(0, "%s", THIS_MODULE->name);
	if (IS_ERR(worker))
		return PTR_ERR(worker);
	sched_set_fifo(worker->task);
	/* Since Linux 6.14 a new worker is asleep. */
	wake_up_process(worker->task);
	kthread_init_work(&timer->work, knet_timer_work);
	timer->worker = worker;
	return 0;
}

static void __knet_timer_close(struct knet_timer *timer)
{
	hrtimer_cancel(&timer->hrtimer);
	if (timer->worker)
		kthread_destroy_worker(timer->worker);
	timer->worker = NULL;
}
#endif

SHIM(void, timer_init, (struct knet_timer *timer, enum hrtimer_restart (*fn)(struct hrtimer *)), __knet_timer_init(timer, fn))
SHIM(int, timer_open, (struct knet_timer *timer), return __knet_timer_open(timer))
SHIM(void, timer_close, (struct knet_timer *timer), __knet_timer_close(timer))
SHIM(void, timer_start, (struct knet_timer *timer, s64 at), hrtimer_start(&timer->hrtimer, at, timer->mode))
SHIM(void, timer_stop, (struct knet_timer *timer), hrtimer_try_to_cancel(&timer->hrtimer))
