//go:build faults

package faults_test

import (
	"errors"
	"testing"

	"pghss/db/dbtest"
	h "pghss/integration/harness"
)

// expectFinding runs the workload on a system that was broken on purpose.
func expectFinding(l *lab, want error) {
	l.t.Helper()
	l.awaitUpdates(60)
	_, err := l.finish()
	if !errors.Is(err, want) {
		l.t.Fatalf("the checker found %v, want %q", err, want)
	}
	l.t.Log(err)
}

func TestCheckerFailsWithoutTheRowLock(t *testing.T) {
	t.Parallel()
	// A write by ctid would miss a row that has changed, and so make up for the lock. These go by id.
	const byID = "format('(%s,1)', r.id)::tid"
	binary := h.PatchedBinary(t,
		h.Patch{File: "../../db/store/users.sql.go", Text: "CASE WHEN r.ctid = (", Replacement: "CASE WHEN r.id IS NOT NULL THEN " + byID + " WHEN false AND r.ctid = ("},
		h.Patch{File: "../../db/store/repository_data.sql.go", Text: "WHERE r.ctid = k.place", Replacement: "WHERE " + byID + " = k.place"})
	expectFinding(newLab(t, binary, 1), errNotLinearizable)
}

func TestCheckerFailsWhenTheOutboxMissesAVersion(t *testing.T) {
	t.Parallel()
	l := newLab(t, h.Binary(t), 1)
	dbtest.Exec(t, l.servers.current().URL(), `
		CREATE SEQUENCE queued;
		CREATE FUNCTION lose_one() RETURNS trigger LANGUAGE plpgsql AS $$
		BEGIN
			IF nextval('public.queued') = 100 THEN RETURN NULL; END IF;
			RETURN NEW;
		END $$;
		CREATE TRIGGER lose_one BEFORE INSERT ON notification_outbox FOR EACH ROW EXECUTE FUNCTION lose_one()`)
	expectFinding(l, errNotifications)
}

func TestCheckerFailsWhenAStandbyThatIsBehindIsPromoted(t *testing.T) {
	t.Parallel()
	l := newLab(t, h.Binary(t), 1)
	superuser := l.servers.current().SuperuserURL()
	dbtest.Exec(t, superuser, "ALTER SYSTEM RESET synchronous_standby_names")
	dbtest.Exec(t, superuser, "SELECT pg_reload_conf()")
	l.servers.replication.Stall()
	l.awaitUpdates(10)
	l.servers.failOver()
	expectFinding(l, errLost)
}

func TestCheckerAllowsOnlyTheLatestVersionAgain(t *testing.T) {
	t.Parallel()
	s := stream{watcher, key{alice, 0}}
	v := []revision{{0, initialData}, {1, "<a/>"}, {2, "<b/>"}}
	for name, c := range map[string]struct {
		got  []arrival
		want error
	}{
		"repeats":                           {[]arrival{{v[1], 0}, {v[1], 0}, {v[2], 0}, {v[2], 0}}, nil},
		"a late copy on another connection": {[]arrival{{v[1], 0}, {v[2], 0}, {v[1], 1}}, nil},
		"a late copy on the same":           {[]arrival{{v[1], 0}, {v[2], 0}, {v[1], 0}}, errNotifications},
		"a swap":                            {[]arrival{{v[2], 0}, {v[1], 1}, {v[2], 1}}, errNotifications},
		"the last missing":                  {[]arrival{{v[1], 0}}, errNotifications},
		"other data":                        {[]arrival{{v[1], 0}, {revision{2, "<c/>"}, 0}}, errNotifications},
	} {
		if _, _, _, err := checkNotifications(map[stream][]arrival{s: c.got}, stored{s.key: v}); !errors.Is(err, c.want) {
			t.Errorf("%s: got %v, want %v", name, err, c.want)
		}
	}
}
