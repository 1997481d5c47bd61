// SPDX-License-Identifier: GPL-2.0-or-later
#include "pwsigd/xconnect/recovery.h"

#include "pwsigd/pwsigd.h"
#include "pwsigd/xconnect/tunnel.h"

DEFINE_HOOK(recovery_configured, (), ());
DEFINE_HOOK(recovery_ended, (), ());

/* Seconds in which zebra answers for the tunnels of a new configuration. */
#define TUNNEL_TIME 2

/* Counted here, since the configuration that sets the limit comes later. */
static unsigned int seconds_passed, tunnels_known_at;
static struct event *ticker;
static bool running, configured, announced;
static size_t pending;

static void tick(struct event *event)
{
	if (++seconds_passed == tunnels_known_at)
		xconnects_all_changed();
	if (seconds_passed >= settings.recovery_time)
		recovery_end();
	else
		event_add_timer(master, tick, NULL, 1, &ticker);
}

void recovery_begin(void)
{
	zlog_notice("Taking over from a pwsigd that left its state behind");
	running = true;
	configured = announced = false;
	seconds_passed = 0;
	event_add_timer(master, tick, NULL, 1, &ticker);
}

/*
 * The first file is read at the start, and is empty if vtysh or a controller
 * is to send the configuration. Any later one means what it says.
 */
void recovery_note_configuration(void)
{
	static bool has_read_first_file;

	configured = has_read_first_file || xconnect_count() > 0;
	has_read_first_file = true;
	if (running)
		xconnects_all_changed();
}

void recovery_end(void)
{
	if (!running)
		return;
	zlog_notice("Recovery is over; %zu cross-connects did not recover",
		    pending);
	running = false;
	event_cancel(&ticker);
	xconnect_each(xc)
		recovery_leave(xc);
	hook_call(recovery_ended);
}

bool recovery_is_running(void)
{
	return running;
}

bool recovery_awaits_configuration(void)
{
	return running && !configured;
}

uint32_t recovery_msec_left(void)
{
	if (!running || seconds_passed >= settings.recovery_time)
		return 0;
	return (settings.recovery_time - seconds_passed) * 1000;
}

size_t recovery_pending(void)
{
	return pending;
}

void recovery_describe(struct detail_sink *sink)
{
	sink->flag(sink, "recovering", "Recovering", running);
	if (!running)
		return;
	sink->gauge(sink, "secondsLeft", "Seconds left",
		    recovery_msec_left() / 1000);
	sink->gauge(sink, "pending", "Cross-connects pending", pending);
}

void recovery_enter(struct xconnect *xc)
{
	xc->recovering = running;
	pending += running;
	tunnels_known_at = seconds_passed + TUNNEL_TIME;
}

static bool lacks_route(const struct end *end)
{
	return end && end_is_segment(end) && !end->forward.routed;
}

static bool is_advertised(const struct end *end)
{
	return end && end_is_signalled(end) && end->facts.advertised;
}

/* To wait once more would be to withdraw the label. */
bool recovery_awaits_tunnels(const struct xconnect *xc)
{
	return xc->recovering && tunnel_next(NULL) &&
	       !is_advertised(xconnect_end(xc, 0)) &&
	       !is_advertised(xconnect_end(xc, 1)) &&
	       (seconds_passed < tunnels_known_at ||
		lacks_route(xconnect_end(xc, 0)) ||
		lacks_route(xconnect_end(xc, 1)));
}

void recovery_leave(struct xconnect *xc)
{
	if (!xc->recovering)
		return;
	xc->recovering = false;
	pending--;
	xconnect_changed(xc);
}

static bool follows_from_restart(enum reason reason)
{
	switch (reason) {
	case REASON_INCOMPLETE:
		return !configured;
	case REASON_NO_LOCAL_ADDRESS:
	case REASON_NO_SESSION:
	case REASON_NO_LOCAL_LABEL:
	case REASON_TUNNEL_DOWN:
	case REASON_NO_TRANSPORT:
	case REASON_NO_REMOTE_LABEL:
	case REASON_NEGOTIATING:
		return true;
	default:
		return false;
	}
}

void recovery_judge(struct xconnect *xc)
{
	if (!follows_from_restart(xc->verdict.cause.reason))
		recovery_leave(xc);
}

void recovery_settled(void)
{
	if (running && configured && !announced)
		hook_call(recovery_configured);
	announced = configured;
	if (configured && !pending)
		recovery_end();
}
