package main

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"log"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"syscall"
	"time"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgxpool"
	"github.com/rs/zerolog"

	"pghss/db/localpg"
	"pghss/server/bench"
	"pghss/server/shclient"
)

const (
	writer  = "writer.bench.example.org"
	watcher = "watcher.bench.example.org"
	cscf    = "scscf.ims.example.org"
	absent  = "absent.bench.example.org"

	peers = `peers: [{origin_host: "*.bench.example.org", role: application_server,
  permissions: {pull: [all], update: [all], subscribe: [all]}}, {origin_host: ` + cscf + `, role: cscf}]`
)

// lab is a database, a node and a generator.
type lab struct {
	options
	table table

	scratch    string
	url        string // over TCP, for pghss and pgbench alike
	admin      *pgxpool.Pool
	node       *exec.Cmd
	address    string
	population bench.Population
	generator  *bench.Generator
	// atBase keeps the rates with the smaller population.
	atBase   map[string]float64
	cleanups []func()
}

func (l *lab) close() {
	for _, cleanup := range slices.Backward(l.cleanups) {
		cleanup()
	}
}

func (l *lab) open(ctx context.Context) (err error) {
	if l.scratch, err = os.MkdirTemp("", "pghss-bench"); err != nil {
		return err
	}
	l.cleanups = append(l.cleanups, func() { _ = os.RemoveAll(l.scratch) })
	if err := l.startPostgreSQL(ctx); err != nil {
		return err
	}
	load := l.pghss(ctx, "import", "--format", "yaml", "-")
	load.Stdin = strings.NewReader(peers)
	if err := load.Run(); err != nil {
		return fmt.Errorf("%s import: %w", l.binary, err)
	}
	if err := l.startNode(ctx); err != nil {
		return err
	}
	return l.populate(ctx, l.users)
}

func freeAddress(ctx context.Context) (string, error) {
	listener, err := new(net.ListenConfig).Listen(ctx, "tcp", "127.0.0.1:0")
	if err != nil {
		return "", err
	}
	return listener.Addr().String(), listener.Close()
}

func (l *lab) startPostgreSQL(ctx context.Context) error {
	// The port is always the usual one, so it takes a loopback address that nothing else is on.
	address := fmt.Sprintf("127.77.%d.%d", os.Getpid()>>7&127, 1+os.Getpid()&127)
	// PostgreSQL may run as another user, who must be able to read this.
	rules := filepath.Join(l.scratch, "pg_hba.conf")
	err := errors.Join(os.Chmod(l.scratch, 0o711),
		os.WriteFile(rules, []byte("local all all trust\nhost all all 127.0.0.0/8 scram-sha-256\n"), 0o644))
	if err != nil {
		return err
	}
	dir := l.dir
	if dir == "" {
		dir = filepath.Join(l.scratch, "data")
	}
	server, err := localpg.Start(ctx, dir, localpg.Options{Log: zerolog.Nop(), Settings: map[string]string{
		"listen_addresses": address, "hba_file": rules, "shared_buffers": l.sharedBuffers, "max_wal_size": "8GB",
	}})
	if err != nil {
		return err
	}
	l.cleanups = append(l.cleanups, func() { _ = server.Close() })
	if l.admin, err = pgxpool.New(ctx, server.URLFor(localpg.Superuser, localpg.Database)); err != nil {
		return err
	}
	l.cleanups = append(l.cleanups, l.admin.Close)
	password := rand.Text()
	l.url = fmt.Sprintf("postgres://%s:%s@%s/%s?sslmode=disable", localpg.Owner, password, address, localpg.Database)
	return l.sql(ctx, fmt.Sprintf("ALTER ROLE %s PASSWORD '%s'", localpg.Owner, password))
}

func (l *lab) sql(ctx context.Context, statements ...string) error {
	for _, statement := range statements {
		if _, err := l.admin.Exec(ctx, statement, pgx.QueryExecModeSimpleProtocol); err != nil {
			return err
		}
	}
	return nil
}

func (l *lab) count(ctx context.Context, from string) (n int, err error) {
	err = l.admin.QueryRow(ctx, "SELECT count(*) FROM "+from).Scan(&n)
	return n, err
}

func (l *lab) pghss(ctx context.Context, args ...string) *exec.Cmd {
	cmd := exec.CommandContext(ctx, l.binary, append([]string{"--log-level", "warn"}, args...)...)
	cmd.Env, cmd.Stderr = append(os.Environ(), "PGHSS_DATABASE_URL="+l.url), os.Stderr
	cmd.Cancel = func() error { return cmd.Process.Signal(syscall.SIGTERM) }
	return cmd
}

// startNode runs pghss serve with its default settings.
func (l *lab) startNode(ctx context.Context) (err error) {
	if l.address, err = freeAddress(ctx); err != nil {
		return err
	}
	l.node = l.pghss(ctx, "serve", "--listen", l.address, "--http-listen", "127.0.0.1:0")
	if err := l.node.Start(); err != nil {
		return err
	}
	l.cleanups = append(l.cleanups, func() { _, _ = l.node.Cancel(), l.node.Wait() })
	for range 100 {
		var client *shclient.Client
		if client, err = shclient.Dial(ctx, l.client()); err == nil {
			client.Close()
			break
		}
		time.Sleep(100 * time.Millisecond)
	}
	return err
}

func (l *lab) client() shclient.Config {
	return shclient.Config{Address: l.address, AS: shclient.AS{Host: writer, Features: shclient.AllFeatures}}
}

// populate brings the subscribers, and pgbench's table beside them, up to users.
func (l *lab) populate(ctx context.Context, users int) error {
	l.population = bench.Population{
		Identity: "sip:bench{n}@ims.example.org", First: 1, Count: users, ServiceIndication: "pghss-bench", DataBytes: 1024,
	}
	have, err := l.count(ctx, "subscribers")
	if err != nil {
		return err
	}
	if have < users {
		if err := l.importUsers(ctx, have); err != nil {
			return err
		}
	}
	if l.generator, err = bench.New(l.client(), l.population); err != nil {
		return err
	}
	if err := l.subscribe(ctx); err != nil {
		return err
	}
	return l.generator.Prepare(ctx, l.load("pull"))
}

func (l *lab) importUsers(ctx context.Context, have int) error {
	missing := l.population
	missing.First, missing.Count = have+1, l.population.Count-have
	log.Printf("importing %d subscribers", missing.Count)
	load := l.pghss(ctx, "import", "--format", "jsonl", "-")
	input, err := load.StdinPipe()
	if err != nil {
		return err
	}
	began := time.Now()
	if err := load.Start(); err != nil {
		return err
	}
	if err := errors.Join(missing.WriteSubscribers(input), input.Close(), load.Wait()); err != nil {
		return err
	}
	log.Printf("imported %.0f subscribers a second", float64(missing.Count)/time.Since(began).Seconds())
	return l.sql(ctx,
		"CREATE TABLE IF NOT EXISTS baseline (id bigint PRIMARY KEY, data text NOT NULL) WITH (fillfactor = 75)",
		"GRANT ALL ON baseline TO "+localpg.Owner,
		fmt.Sprintf("INSERT INTO baseline SELECT generate_series(%d, %d), (SELECT service_data FROM repository_data LIMIT 1)", have+1, l.population.Count),
		"VACUUM ANALYZE", "CHECKPOINT")
}

// subscribe makes these hosts, and no others, subscribers to everyone's repository data. SQL is quicker at it than Sh.
func (l *lab) subscribe(ctx context.Context, hosts ...string) error {
	if err := l.sql(ctx, "TRUNCATE sh_subscriptions, notification_outbox"); err != nil {
		return err
	}
	for _, host := range hosts {
		if err := l.addSubscriptions(ctx, host); err != nil {
			return err
		}
	}
	return nil
}

func (l *lab) addSubscriptions(ctx context.Context, host string) error {
	return l.sql(ctx,
		fmt.Sprintf("INSERT INTO notification_routes VALUES ('%s', 'bench.example.org') ON CONFLICT DO NOTHING", host),
		fmt.Sprintf(`INSERT INTO sh_subscriptions (subscriber_id, origin_host, identity, identity_type, requested_identity,
				data_reference, access_key, repository_data_id, combinable)
			SELECT subscriber_id, '%s', p.identity, p.type, p.identity, 0, r.service_indication, r.id, true
			FROM repository_data r JOIN public_identities p USING (subscriber_id, data_owner) WHERE p.identity LIKE 'sip:%%'`, host),
		"VACUUM ANALYZE sh_subscriptions")
}

// memory reports the most that the node has held, through all the scenarios.
func (l *lab) memory() error {
	status, err := os.ReadFile(fmt.Sprintf("/proc/%d/status", l.node.Process.Pid))
	if err != nil {
		return fmt.Errorf("read the node's memory use, which needs Linux: %w", err)
	}
	_, rest, _ := strings.Cut(string(status), "VmHWM:")
	digits, _, _ := strings.Cut(strings.TrimSpace(rest), " ")
	kilobytes, err := strconv.Atoi(digits)
	megabytes := kilobytes * 1024 / 1e6
	l.table.add("Node memory, peak over all of the above", fmt.Sprintf("%d MB", megabytes), "< 150 MB", megabytes < 150)
	return err
}
