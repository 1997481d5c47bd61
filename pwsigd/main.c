// SPDX-License-Identifier: GPL-2.0-or-later
/* Start-up, privileges and signals. */

#include <zebra.h>

#include "lib/libfrr.h"
#include "lib/log.h"
#include "lib/privs.h"
#include "lib/sigevent.h"
#include "lib/version.h"

#define PWSIGD_VTY_PORT 2630

static zebra_capabilities_t capabilities[] = { ZCAP_BIND, ZCAP_NET_RAW,
					       ZCAP_NET_ADMIN, ZCAP_SYS_ADMIN };

static struct zebra_privs_t pwsigd_privs = {
	.user = FRR_USER,
	.group = FRR_GROUP,
	.vty_group = VTY_GROUP,
	.caps_p = capabilities,
	.cap_num_p = array_size(capabilities),
};

static void terminate(void)
{
	zlog_notice("Terminating on signal");
	frr_fini();
	exit(0);
}

static struct frr_signal_t signals[] = {
	{ .signal = SIGINT, .handler = terminate },
	{ .signal = SIGTERM, .handler = terminate },
	{ .signal = SIGUSR1, .handler = zlog_rotate },
};

/* clang-format off */
FRR_DAEMON_INFO(pwsigd, PWSIG,
	.vty_port = PWSIGD_VTY_PORT,
	.proghelp = "Signals pseudowires and makes Linux forward them.",
	.signals = signals,
	.n_signals = array_size(signals),
	.privs = &pwsigd_privs,
);
/* clang-format on */

int main(int argc, char **argv)
{
	static const struct option no_options[] = { {} };
	struct thread_master *master;
	int option;

	frr_preinit(&pwsigd_di, argc, argv);
	frr_opt_add("", no_options, "");
	while ((option = frr_getopt(argc, argv, NULL)) != EOF)
		if (option != 0)
			frr_help_exit(1);

	master = frr_init();
	frr_config_fork();
	frr_run(master);
	return 0;
}
