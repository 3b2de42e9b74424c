package subscriber_test

import (
	"os"
	"slices"
	"testing"

	"pghss/db"
	"pghss/db/dbtest"
	"pghss/db/store"
	"pghss/server/internal/subscriber"
)

func TestMain(m *testing.M) { os.Exit(dbtest.Main(m)) }

// randomSubscribers each have two private identities, and six public ones of any type, set, pairing and state.
const randomSubscribers = `
	SELECT setseed(0.5);
	INSERT INTO subscribers (name) SELECT n FROM generate_series(1, 60) n;
	INSERT INTO private_identities (subscriber_id, identity) SELECT id, id || device FROM subscribers, unnest('{a, b}'::text[]) device;
	INSERT INTO public_identities (subscriber_id, identity, type, barred, implicit_set)
	SELECT id, format('sip:%s-%s%s@x', id, n, CASE WHEN type LIKE 'wild%' THEN '!.*!' END), type, random() < 0.3, ('{p, q}'::text[])[floor(random() * 3)]
	FROM (SELECT id, n, ('{public_user, public_user, wildcarded_impu, distinct_psi, wildcarded_psi}'::text[])[1 + floor(random() * 5)] AS type
	      FROM subscribers, generate_series(1, 6) n) drawn;
	INSERT INTO identity_pairs
	SELECT subscriber_id, p.id, d.id, ('{not_registered, registered, registered_unreg_services, authentication_pending}'::text[])[1 + floor(random() * 4)]
	FROM public_identities p JOIN private_identities d USING (subscriber_id) WHERE random() < 0.7`

func TestSQLHasTheSameRules(t *testing.T) {
	ctx, url := t.Context(), dbtest.URL(t)
	dbtest.Exec(t, url, randomSubscribers)
	pool := dbtest.Pool(t, url)

	type answers struct {
		private, state string
		set            []int64
		profile        []string
	}
	var lookups []*subscriber.Lookup
	var inSQL []answers
	rows, err := pool.Query(ctx, `SELECT p.identity, d.identity, (SELECT state FROM registration_state_of(subscriber_id, p.id)),
			ARRAY(SELECT * FROM implicit_set_of(subscriber_id, p.identity) ORDER BY 1), profile_identities_of(subscriber_id, p.identity, d.identity)
		FROM public_identities p JOIN private_identities d USING (subscriber_id)`)
	for err == nil && rows.Next() {
		var identity string
		var a answers
		l := &subscriber.Lookup{Parts: subscriber.PublicPart | subscriber.DeviceParts}
		if err = rows.Scan(&identity, &a.private, &a.state, &a.set, &a.profile); err == nil {
			l.Name, err = subscriber.ParsePublic(identity)
		}
		lookups, inSQL = append(lookups, l), append(inSQL, a)
	}
	if err == nil {
		err = db.Snapshot.Run(ctx, pool, func(tx *store.Queries) error { return subscriber.Load(ctx, tx, lookups, subscriber.ReadVersions) })
	}
	if err != nil || len(lookups) != 60*6*2 {
		t.Fatalf("loaded %d users: %v", len(lookups), err)
	}

	for i, l := range lookups {
		u, want := &l.User, inSQL[i]
		got := answers{private: want.private, state: u.State(u.PublicID)}
		for _, p := range u.ImplicitSet(u.Own()) {
			got.set = append(got.set, p.ID)
		}
		for _, p := range u.Profile(u.ImplicitSet(u.Own()), want.private) {
			got.profile = append(got.profile, p.Identity)
		}
		if got.state != want.state || !slices.Equal(got.set, want.set) || !slices.Equal(got.profile, want.profile) {
			t.Errorf("%s:\n Go %v\nSQL %v", u.Identity, got, want)
		}
	}
}
