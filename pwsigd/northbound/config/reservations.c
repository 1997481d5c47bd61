// SPDX-License-Identifier: GPL-2.0-or-later
/* Who uses which port, label or identifier in one configuration. */
#include "pwsigd/northbound/config/reservations.h"

#include "pwsigd/pwsigd.h"

#include "lib/jhash.h"
#include "lib/typesafe.h"

DEFINE_MTYPE_STATIC(PWSIGD, RESERVATION, "Reserved resource");

PREDECL_DLIST(sharers);
PREDECL_HASH(resources);
PREDECL_HASH(owners);

struct resource {
	struct sharers_head reservations;
	struct resources_item item;
	enum use use;
	char name[];
};

struct reservation {
	struct resource *resource;
	struct sharers_item item;
	struct reservation *next_of_owner;
	char user[];
};

struct owner {
	const void *handle;
	struct reservation *reservations;
	struct owners_item item;
};

struct reservations {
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

DECLARE_DLIST(sharers, struct reservation, item);
DECLARE_HASH(resources, struct resource, item, resource_cmp, resource_hash);
DECLARE_HASH(owners, struct owner, item, owner_cmp, owner_hash);

struct reservations *reservations_new(void)
{
	struct reservations *reservations =
		XCALLOC(MTYPE_RESERVATION, sizeof(*reservations));

	resources_init(&reservations->resources);
	owners_init(&reservations->owners);
	return reservations;
}

static struct owner *owner_get(struct reservations *reservations,
			       const void *handle)
{
	struct owner key = { .handle = handle };
	struct owner *owner = owners_find(&reservations->owners, &key);

	if (!owner) {
		owner = XCALLOC(MTYPE_RESERVATION, sizeof(*owner));
		owner->handle = handle;
		owners_add(&reservations->owners, owner);
	}
	return owner;
}

static struct resource *resource_new(const char *name, enum use use)
{
	struct resource *resource = XMALLOC(
		MTYPE_RESERVATION, sizeof(*resource) + strlen(name) + 1);

	*resource = (struct resource){ .use = use };
	sharers_init(&resource->reservations);
	memcpy(resource->name, name, strlen(name) + 1);
	return resource;
}

const char *reservations_add(struct reservations *reservations,
			     const void *handle, const char *name, enum use use,
			     const char *user)
{
	struct resource *fresh = resource_new(name, use);
	struct resource *resource =
		resources_add(&reservations->resources, fresh);
	struct owner *owner;
	struct reservation *reservation;

	if (resource)
		XFREE(MTYPE_RESERVATION, fresh);
	if (resource && (use == USE_ALONE || use != resource->use))
		return sharers_first(&resource->reservations)->user;

	resource = resource ?: fresh;
	owner = owner_get(reservations, handle);
	reservation = XMALLOC(MTYPE_RESERVATION,
			      sizeof(*reservation) + strlen(user) + 1);
	*reservation = (struct reservation){};
	memcpy(reservation->user, user, strlen(user) + 1);
	reservation->resource = resource;
	reservation->next_of_owner = owner->reservations;
	owner->reservations = reservation;
	sharers_add_tail(&resource->reservations, reservation);
	return NULL;
}

static void reservation_free(struct reservations *reservations,
			     struct reservation *reservation)
{
	struct resource *resource = reservation->resource;

	sharers_del(&resource->reservations, reservation);
	XFREE(MTYPE_RESERVATION, reservation);
	if (sharers_count(&resource->reservations))
		return;
	resources_del(&reservations->resources, resource);
	XFREE(MTYPE_RESERVATION, resource);
}

static void owner_free(struct reservations *reservations, struct owner *owner)
{
	while (owner->reservations) {
		struct reservation *reservation = owner->reservations;

		owner->reservations = reservation->next_of_owner;
		reservation_free(reservations, reservation);
	}
	XFREE(MTYPE_RESERVATION, owner);
}

void reservations_release(struct reservations *reservations, const void *handle)
{
	struct owner key = { .handle = handle };
	struct owner *owner = owners_find(&reservations->owners, &key);

	if (!owner)
		return;
	owners_del(&reservations->owners, owner);
	owner_free(reservations, owner);
}

void reservations_move(struct reservations *reservations, const void *from,
		       const void *to)
{
	struct owner key = { .handle = from };
	struct owner *owner = owners_find(&reservations->owners, &key);

	if (!owner)
		return;
	owners_del(&reservations->owners, owner);
	owner->handle = to;
	owners_add(&reservations->owners, owner);
}

void reservations_free(struct reservations **reservations)
{
	struct owner *owner;

	if (!*reservations)
		return;
	while ((owner = owners_pop(&(*reservations)->owners)))
		owner_free(*reservations, owner);
	owners_fini(&(*reservations)->owners);
	resources_fini(&(*reservations)->resources);
	XFREE(MTYPE_RESERVATION, *reservations);
}
