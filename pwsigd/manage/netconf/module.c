// SPDX-License-Identifier: GPL-2.0-or-later
/* The module that -M netconf loads. */
#include "pwsigd/manage/netconf/session.h"

#include "pwsigd/manage/common/listener.h"
#include "pwsigd/manage/common/loop_call.h"
#include "pwsigd/manage/netconf/datastore.h"
#include "pwsigd/manage/netconf/serve.h"
#include "pwsigd/manage/netconf/socket_path.h"

#include "lib/module.h"
#include "lib/version.h"

static struct listener listener = { session_accept };

static int finish(void)
{
	listener_stop(&listener);
	loop_calls_stop();
	sessions_finish();
	datastore_finish();
	schemas_finish();
	return 0;
}

/* By now this is known to be the only pwsigd, so an old socket can go. */
static void start(struct event *event)
{
	if (listener_start_local(&listener, NETCONF_SOCKET))
		zlog_notice("NETCONF is served on %s", listener.local.sun_path);
}

static int late_init(struct event_loop *loop)
{
	if (!schemas_init()) {
		fprintf(stderr, "pwsigd: cannot load NETCONF's YANG modules\n");
		exit(1);
	}
	serve_init();
	loop_calls_init();
	datastore_init();
	sessions_init();
	hook_register(frr_fini, finish);
	event_add_event(loop, start, NULL, 0, NULL);
	return 0;
}

static int init(void)
{
	if (THIS_MODULE->load_args) {
		fprintf(stderr, "pwsigd: -M netconf takes no options\n");
		return -1;
	}
	hook_register(frr_late_init, late_init);
	return 0;
}

FRR_MODULE_SETUP(.name = "pwsigd_netconf", .version = PWSIGD_VERSION,
		 .description = "NETCONF server for pwsigd", .init = init);
