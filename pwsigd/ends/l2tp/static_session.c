// SPDX-License-Identifier: GPL-2.0-or-later
#include "pwsigd/ends/l2tp/static_session.h"

#include "pwsigd/ends/l2tp/control.h"
#include "pwsigd/ends/l2tp/session.h"
#include "pwsigd/pwsigd.h"
#include "pwsigd/xconnect/xconnect.h"

DEFINE_MTYPE_STATIC(PWSIGD, L2TP_STATIC, "L2TPv3 static session");

/* Static IDs are unique, so any holder is a signalled session's random ID. */
static void evict_holder(uint32_t id)
{
	struct end *holder = session_id_owner(id);

	if (!holder || holder->kind != &session_kind)
		return;
	session_disconnect(holder->state,
			   L2TP_RESULT(CDN_ADMINISTRATIVE, 0, ""));
	session_forget(holder->state);
}

static void follow_ports(struct end *end)
{
	uint16_t local = end->config.local_port ?: L2TP_UDP_PORT;
	uint16_t remote = end->config.remote_port ?: L2TP_UDP_PORT;
	struct end_facts *facts = &end->facts;

	if (facts->local_port != local || facts->remote_port != remote)
		end_changed(end);
	facts->local_port = local;
	facts->remote_port = remote;
}

static void static_apply(struct end *end)
{
	const struct ipaddr *peer = &end->config.peer;
	struct ipaddr local = settings_transport_address(ipaddr_family(peer));
	uint16_t pw_type = end->xconnect->verdict.pw_type;
	struct cause cause = {};
	char type[16];

	if (!address_equal(&local, &end->facts.local_address)) {
		end->facts.local_address = local;
		end_changed(end);
	}
	if (end->config.encapsulation == ENCAP_L2TP_UDP)
		follow_ports(end);
	if (IS_IPADDR_NONE(&local))
		cause_add(&cause, REASON_NO_LOCAL_ADDRESS,
			  "there is no transport-address of the family of %pIA",
			  peer);
	if (pw_type && !control_carries(pw_type))
		cause_add(&cause, REASON_PW_TYPE_MISMATCH,
			  "PW type %s cannot be carried over L2TPv3",
			  pw_type_text(pw_type, type, sizeof(type)));
	end_report_cause(end, &cause, cause.reason ? PW_NOT_FORWARDING : 0);
}

static void static_start(struct end *end)
{
	struct session_id *id = XCALLOC(MTYPE_L2TP_STATIC, sizeof(*id));
	const struct end_config *config = &end->config;
	struct end_facts *facts = &end->facts;

	end->state = id;
	id->end = end;
	evict_holder(config->static_local);
	session_id_reserve(id, config->static_local);

	facts->peer_address = config->peer;
	facts->local_id = config->static_local;
	facts->remote_id = config->static_remote;
	facts->local_cookie = config->local_cookie;
	facts->remote_cookie = config->remote_cookie;
	static_apply(end);
}

static void static_stop(struct end *end)
{
	session_id_release(end->state);
	XFREE(MTYPE_L2TP_STATIC, end->state);
}

static void static_describe(const struct end *end, struct detail_sink *sink)
{
	if (!end->facts.local_port)
		return;
	sink->number(sink, "localPort", "Local UDP port",
		     end->facts.local_port);
	sink->number(sink, "remotePort", "Remote UDP port",
		     end->facts.remote_port);
}

const struct end_kind static_session_kind = {
	.start = static_start,
	.stop = static_stop,
	.apply = static_apply,
	.describe = static_describe,
};
