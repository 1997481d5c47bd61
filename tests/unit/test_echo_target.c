// SPDX-License-Identifier: GPL-2.0-or-later
/* Aiming at a hop by the signalled path (RFC 6073 section 9.6.1.1). */
#include "tests/unit/unit.h"

#include "pwsigd/oam/target.h"
#include "pwsigd/wire/switching_point.h"

static struct ipaddr router(unsigned int number)
{
	return address_from_v4((struct in_addr){ htonl(0xC0000200 + number) });
}

static struct pw_fec segment(unsigned int number)
{
	return (struct pw_fec){ .kind = PW_FEC_128, .pw_id = 100 + number };
}

/* Router N is N hops away, at the far end of segment N. */
static struct end chain(unsigned int hops, uint64_t *seed)
{
	struct end end = { .config.type = END_SEGMENT,
			   .config.fec = segment(1),
			   .facts.local_address = router(0),
			   .facts.peer_address = router(1) };

	for (unsigned int hop = hops - 1; hop; hop--) {
		struct switching_point sp = { .previous_fec = segment(hop + 1),
					      .address = router(hop) };

		if (hop == hops - 1 || random_below(seed, 2))
			sp.previous_address = router(hop + 1);
		switching_point_append(&end.facts.offer.path, &sp);
	}
	return end;
}

static void each_hop_accepts_what_is_aimed_at_it(void **state)
{
	uint64_t seed = 961;

	for (unsigned int hops = 1; hops < 20; hops++) {
		struct end end = chain(hops, &seed);

		assert_int_equal(known_hops(&end), hops);
		assert_int_equal(target_at_hop(&end, hops + 1).kind,
				 TARGET_ABSENT);
		for (unsigned int hop = 1; hop <= hops; hop++) {
			struct echo_target target = target_at_hop(&end, hop);
			struct end far = {
				.config.type = END_SEGMENT,
				.config.fec = segment(hop),
				.facts.local_address = router(hop),
				.facts.peer_address = router(hop - 1),
			};

			assert_true(target_names(&target, &far));
			assert_int_equal(target_names(&target, &end), false);
			assert_int_equal(hop_of_address(&end, &target.receiver),
					 hop < hops ? hop : 0);
		}
		blob_clear(&end.facts.offer.path);
	}
}

static void what_the_path_does_not_tell_is_not_guessed(void **state)
{
	struct switching_point sp = { .address = router(1),
				      .previous_address = ip("2001:db8::2") };
	struct end end = {};

	switching_point_append(&end.facts.offer.path, &sp);
	assert_int_equal(target_at_hop(&end, 2).kind, TARGET_NIL);
	blob_clear(&end.facts.offer.path);

	sp.previous_fec = segment(2);
	switching_point_append(&end.facts.offer.path, &sp);
	assert_int_equal(target_at_hop(&end, 2).kind, TARGET_ABSENT);
	blob_clear(&end.facts.offer.path);
}

static void a_request_carries_its_initial_ttl(void **state)
{
	struct ipaddr foreign = ip("127.0.0.1");

	for (int ttl = 1; ttl <= UINT8_MAX; ttl++) {
		struct ipaddr v4 = request_destination(AF_INET, ttl);
		struct ipaddr v6 = request_destination(AF_INET6, ttl);

		assert_int_equal(address_octets(&v4).data[0], 127);
		assert_span_equal(SPAN(address_octets(&v6).data, 13),
				  hex("00000000 00000000 0000ffff 7f"));
		assert_int_equal(request_initial_ttl(&v4), ttl);
		assert_int_equal(request_initial_ttl(&v6), ttl);
	}
	assert_int_equal(request_initial_ttl(&foreign), 0);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(each_hop_accepts_what_is_aimed_at_it),
		cmocka_unit_test(what_the_path_does_not_tell_is_not_guessed),
		cmocka_unit_test(a_request_carries_its_initial_ttl),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
