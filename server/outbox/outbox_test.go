package outbox_test

import (
	"context"
	"net"
	"os"
	"sync"
	"testing"
	"time"

	"github.com/rs/zerolog"

	"pghss/db/dbtest"
	"pghss/db/store"
	"pghss/server/diameter"
	"pghss/server/internal/application"
	"pghss/server/outbox"
)

func TestMain(m *testing.M) { os.Exit(dbtest.Main(m)) }

const telegramID, telegramCommand = 16777999, 9999

var telegram = diameter.Command{Code: telegramCommand, Name: "Telegram"}

// telegraph is an application that the outbox has never heard of. It panics in the step that a stream is named after.
type telegraph struct{}

func (telegraph) Obsolete(_ context.Context, _ *store.Queries, _ string, rows []*store.OutboxHeadsRow) (ids []int64, _ error) {
	for _, row := range rows {
		if row.Kind == "doubtful" {
			panic("in Obsolete")
		}
		if row.Kind == "obsolete" {
			ids = append(ids, row.ID)
		}
	}
	return ids, nil
}

func (telegraph) Unrendered(kind string) bool { return kind == "draft" }

func (telegraph) Render(context.Context, *store.Queries, string, []string) ([]string, error) {
	panic("in Render")
}

func (telegraph) Combinable(a, _ *store.OutboxHeadsRow) bool {
	if a.Identity == "combinable" {
		panic("in Combinable")
	}
	return false
}

func (telegraph) Request(route application.Route, rows []store.OutboxLeaseRow) (*diameter.Message, error) {
	if *rows[0].Content == "panic" {
		panic("in Request")
	}
	return route.Request(telegramID, application.IDAVP(telegramID), telegramCommand, diameter.AVPs{diameter.UserName.String(*rows[0].Content)}), nil
}

func (telegraph) Refused(context.Context, *store.Queries, string, *store.OutboxLeaseRow, diameter.Result) error {
	panic("in Refused")
}

func (telegraph) Sweep(context.Context, *store.Queries, int32) (int64, error) { panic("in Sweep") }

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func TestAnyApplicationIsServedAndItsPanicsBlockNothing(t *testing.T) {
	url := dbtest.URL(t)
	dbtest.Exec(t, url, `INSERT INTO notification_routes VALUES ('peer', 'example.org');
		INSERT INTO notification_outbox (application, origin_host, subscriber_id, identity, identity_type, requested_identity,
			data_reference, access_key, combinable, kind, content)
		SELECT application, 'peer', 1, stream, '', '', -1, '', false, kind, content FROM (VALUES
			('telegraph', 'render', 'draft', ''), ('telegraph', 'render', 'text', 'after a draft'),
			('telegraph', 'request', 'text', 'panic'), ('telegraph', 'request', 'text', 'after a panic'),
			('telegraph', 'combinable', 'text', 'first of two'), ('telegraph', 'combinable', 'text', 'second of two'),
			('telegraph', 'obsolete', 'obsolete', 'never'), ('telegraph', 'obsolete', 'text', 'after an obsolete one'),
			('telegraph', 'doubt', 'doubtful', 'in doubt'),
			('unknown', 'unknown', 'text', 'never'), ('telegraph', 'unknown', 'text', 'after a stranger')
		) AS queued (application, stream, kind, content)`)
	pool := dbtest.Pool(t, url)

	dictionary := diameter.Application{ID: telegramID, Name: "Telegraph", Vendor: application.Vendor3GPP}
	server, err := diameter.NewServer(diameter.Config{OriginHost: "hss", OriginRealm: "example.org", Applications: []diameter.Application{dictionary}})
	must(t, err)
	listener, err := new(net.ListenConfig).Listen(t.Context(), "tcp", "127.0.0.1:0")
	must(t, err)
	ctx, stop := context.WithCancel(t.Context())
	var tasks sync.WaitGroup
	defer tasks.Wait()
	defer server.Shutdown(t.Context()) //nolint:errcheck // The test has its result by then.
	defer stop()
	tasks.Go(func() { _ = server.Serve(listener) })

	received := make(chan string, 10)
	dictionary.Commands, dictionary.Handlers = []diameter.Command{telegram}, map[uint32]diameter.Handler{
		telegramCommand: func(_ context.Context, req *diameter.Request) (diameter.AVPs, error) {
			received <- req.String(diameter.UserName)
			return nil, nil
		},
	}
	_, err = diameter.Dial(ctx, listener.Addr().String(), diameter.Config{OriginHost: "peer", OriginRealm: "example.org", Applications: []diameter.Application{dictionary}})
	must(t, err)

	o := outbox.New(outbox.Config{
		OriginHost: "hss", OriginRealm: "example.org", Timeout: time.Minute, Retention: time.Hour, SweepInterval: 10 * time.Millisecond, Log: zerolog.Nop(),
		Applications: []application.Application{{Name: "telegraph", Notifier: telegraph{}, ResultName: application.ResultName}},
	}, pool)
	tasks.Go(func() { o.Run(ctx, server) })

	missing := map[string]bool{
		"after a draft": true, "after a panic": true, "first of two": true, "second of two": true, "after an obsolete one": true, "after a stranger": true,
		"in doubt": true,
	}
	for len(missing) > 0 {
		select {
		case text := <-received:
			if !missing[text] {
				t.Errorf("the peer got %q", text)
			}
			delete(missing, text)
		case <-time.After(30 * time.Second):
			t.Fatalf("the peer is still without %v", missing)
		}
	}
	var failures string
	must(t, pool.QueryRow(ctx, "SELECT string_agg(application || ' ' || split_part(reason, 'send it: ', 2), '; ' ORDER BY identity) FROM notification_failures").Scan(&failures))
	if want := `telegraph panic: in Render; telegraph panic: in Request; unknown it has no application "unknown"`; failures != want {
		t.Errorf("the failures are %q, want %q", failures, want)
	}
}
