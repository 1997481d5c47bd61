// SPDX-License-Identifier: GPL-2.0-or-later
/* Names who changed which objects. It has no values, and so no passwords. */
#include "pwsigd/manage/netconf/config_change.h"

#include "pwsigd/manage/netconf/datastore.h"
#include "pwsigd/manage/netconf/session.h"

/* A larger commit is given as one edit of the whole configuration. */
#define EDIT_LIMIT 256

static void add_author(struct lyd_node *change, enum nb_client client)
{
	const struct session *session = session_find(datastore_committer());
	const char *user = client == NB_CLIENT_GRPC ? "grpc" : "vtysh";
	char id[16];

	if (client == NB_CLIENT_NETCONF && !session) {
		lyd_new_path(change, NULL, "changed-by/server", NULL, 0, NULL);
		return;
	}
	snprintf(id, sizeof(id), "%u", session ? session->id : 0);
	lyd_new_path(change, NULL, "changed-by/username",
		     session ? session->user : user, 0, NULL);
	lyd_new_path(change, NULL, "changed-by/session-id", id, 0, NULL);
}

static void add_edit(struct lyd_node *change, const struct lyd_node *object,
		     const char *operation)
{
	char *target = lyd_path(object, LYD_PATH_STD, NULL, 0);
	struct lyd_node *edit = NULL;

	lyd_new_list(change, NULL, "edit", 0, &edit);
	lyd_new_term(edit, NULL, "target", target, 0, NULL);
	lyd_new_term(edit, NULL, "operation", operation, 0, NULL);
	free(target);
}

struct lyd_node *config_change_new(const struct transaction *t)
{
	const struct lyd_node *running = tree_root(running_config), *object;
	struct lyd_node *change = NULL;
	size_t count = t->removed.count;

	lyd_new_path(
		NULL, netconf_context,
		"/ietf-netconf-notifications:netconf-config-change/datastore",
		"running", 0, &change);
	add_author(change, t->context.client);

	LY_LIST_FOR(tree_first_object(t->wanted), object)
		count++;
	if (t->settings_differ || count > EDIT_LIMIT)
		add_edit(change, running, "merge");
	if (count > EDIT_LIMIT)
		return change;
	for (size_t i = 0; i < t->removed.count; i++)
		add_edit(change, t->removed.dnodes[i], "delete");
	LY_LIST_FOR(tree_first_object(t->wanted), object)
		add_edit(change, object,
			 tree_twin(running, object) ? "replace" : "create");
	return change;
}
