// SPDX-License-Identifier: GPL-2.0-or-later
/* Who uses which port, label or identifier in one configuration. */
#include "pwsigd/northbound/config/reservations.h"

#include "pwsigd/pwsigd.h"

#include "lib/jhash.h"
#include "lib/typesafe.h"

DEFINE_MTYPE_STATIC(PWSIGD, CLAIM, "Configuration claim");

PREDECL_DLIST(sharers);
PREDECL_HASH(resources);
PREDECL_HASH(owners);

struct resource {
	struct sharers_head claims;
	struct resources_item item;
	enum use use;
	char name[];
};

struct claim {
	struct resource *resource;
	struct sharers_item item;
	struct claim *next_of_owner;
	char user[];
};

struct owner {
	const void *handle;
	struct claim *claims;
	struct owners_item item;
};

struct claims {
	struct resources_head resources;
	struct owners_head owners;
};

static int resource_cmp(const struct resource *a, const struct resource *b)
{
	return strcmp(a->name, b->name);
}

static uint32_t resource_hash(const struct resource *resource)
{
	return jhash(resource->name, strlen(resource->name), 0);
}

static int owner_cmp(const struct owner *a, const struct owner *b)
{
	return numcmp((uintptr_t)a->handle, (uintptr_t)b->handle);
}

static uint32_t owner_hash(const struct owner *owner)
{
	return jhash(&owner->handle, sizeof(owner->handle), 0);
}

DECLARE_DLIST(sharers, struct claim, item);
DECLARE_HASH(resources, struct resource, item, resource_cmp, resource_hash);
DECLARE_HASH(owners, struct owner, item, owner_cmp, owner_hash);

struct claims *claims_new(void)
{
	struct claims *claims = XCALLOC(MTYPE_CLAIM, sizeof(*claims));

	resources_init(&claims->resources);
	owners_init(&claims->owners);
	return claims;
}

static struct owner *owner_get(struct claims *claims, const void *handle)
{
	struct owner key = { .handle = handle };
	struct owner *owner = owners_find(&claims->owners, &key);

	if (!owner) {
		owner = XCALLOC(MTYPE_CLAIM, sizeof(*owner));
		owner->handle = handle;
		owners_add(&claims->owners, owner);
	}
	return owner;
}

static struct resource *resource_new(const char *name, enum use use)
{
	struct resource *resource =
		XMALLOC(MTYPE_CLAIM, sizeof(*resource) + strlen(name) + 1);

	*resource = (struct resource){ .use = use };
	sharers_init(&resource->claims);
	memcpy(resource->name, name, strlen(name) + 1);
	return resource;
}

const char *claims_add(struct claims *claims, const void *handle,
		       const char *name, enum use use, const char *user)
{
	struct resource *fresh = resource_new(name, use);
	struct resource *resource = resources_add(&claims->resources, fresh);
	struct owner *owner;
	struct claim *claim;

	if (resource)
		XFREE(MTYPE_CLAIM, fresh);
	if (resource && (use == USE_ALONE || use != resource->use))
		return sharers_first(&resource->claims)->user;

	resource = resource ?: fresh;
	owner = owner_get(claims, handle);
	claim = XMALLOC(MTYPE_CLAIM, sizeof(*claim) + strlen(user) + 1);
	*claim = (struct claim){};
	memcpy(claim->user, user, strlen(user) + 1);
	claim->resource = resource;
	claim->next_of_owner = owner->claims;
	owner->claims = claim;
	sharers_add_tail(&resource->claims, claim);
	return NULL;
}

static void claim_free(struct claims *claims, struct claim *claim)
{
	struct resource *resource = claim->resource;

	sharers_del(&resource->claims, claim);
	XFREE(MTYPE_CLAIM, claim);
	if (sharers_count(&resource->claims))
		return;
	resources_del(&claims->resources, resource);
	XFREE(MTYPE_CLAIM, resource);
}

static void owner_free(struct claims *claims, struct owner *owner)
{
	while (owner->claims) {
		struct claim *claim = owner->claims;

		owner->claims = claim->next_of_owner;
		claim_free(claims, claim);
	}
	XFREE(MTYPE_CLAIM, owner);
}

void claims_release(struct claims *claims, const void *handle)
{
	struct owner key = { .handle = handle };
	struct owner *owner = owners_find(&claims->owners, &key);

	if (!owner)
		return;
	owners_del(&claims->owners, owner);
	owner_free(claims, owner);
}

void claims_move(struct claims *claims, const void *from, const void *to)
{
	struct owner key = { .handle = from };
	struct owner *owner = owners_find(&claims->owners, &key);

	if (!owner)
		return;
	owners_del(&claims->owners, owner);
	owner->handle = to;
	owners_add(&claims->owners, owner);
}

void claims_free(struct claims **claims)
{
	struct owner *owner;

	if (!*claims)
		return;
	while ((owner = owners_pop(&(*claims)->owners)))
		owner_free(*claims, owner);
	owners_fini(&(*claims)->owners);
	resources_fini(&(*claims)->resources);
	XFREE(MTYPE_CLAIM, *claims);
}
