package diameter_test

import (
	"context"
	"errors"
	"net/netip"
	"strings"
	"sync"
	"testing"
	"time"

	"pghss/server/diameter"
)

func TestCEADescribesTheNode(t *testing.T) {
	t.Parallel()
	connected := make(chan diameter.Peer, 1)
	server := startServer(t, echoData, func(c *diameter.Config) {
		c.OnConnect = func(peer diameter.Peer) { connected <- peer }
	})
	s := server.connect(t)
	s.send(cer("AS.Example.Org", advertisement))
	equal(t, "CEA", join(s.expect(2001).avps...), join(
		baseAVP(268, u32(2001)), origin(serverHost), baseAVP(257, "\x00\x01\x7f\x00\x00\x01"),
		baseAVP(266, u32(0)), rawAVP(269, 0, "pghss"), baseAVP(265, u32(testVendor)), advertisement))

	peer := await(t, connected)
	equal(t, "host", peer.Host, asHost)
	equal(t, "realm", peer.Realm, "example.org")
	equal(t, "address", peer.Address.String(), s.LocalAddr().String())
	equal(t, "listed peer", server.Peers()[0], peer)
}

func TestFirstMessage(t *testing.T) {
	t.Parallel()
	server := startServer(t, echoData)
	vendor, id := baseAVP(266, u32(testVendor)), baseAVP(258, u32(testApplication))
	for name, c := range map[string]struct {
		message string
		want    uint32
	}{
		"relay only":            {cer(asHost, baseAVP(258, u32(0xffffffff))), 2001},
		"bare application id":   {cer(asHost, id), 2001},
		"two Vendor-Ids":        {cer(asHost, baseAVP(260, vendor, baseAVP(266, u32(13019)), id)), 2001},
		"TLS or no security":    {cer(asHost, id, baseAVP(299, u32(1)), baseAVP(299, u32(0))), 2001},
		"TLS only":              {cer(asHost, id, baseAVP(299, u32(1))), 5017},
		"another application":   {cer(asHost, baseAVP(258, u32(4))), 5010},
		"group with no id":      {cer(asHost, baseAVP(260, vendor)), 5005},
		"group with both ids":   {cer(asHost, baseAVP(260, vendor, id, baseAVP(259, u32(3)))), 5009},
		"short IPv4 address":    {cer(asHost, id, baseAVP(257, "\x00\x01\x7f")), 5014},
		"unknown host":          {cer("as.example.com", id), 3010},
		"line break in host":    {cer("a\n.example.org", id), 5004},
		"no Host-IP-Address":    {rawMessage(flagR, 257, 0, 1, origin(asHost), vendor, rawAVP(269, 0, "peer"), id), 2001},
		"no Product-Name":       {rawMessage(flagR, 257, 0, 1, origin(asHost), vendor, id), 5005},
		"not a CER":             {echo(1), 3010},
		"over 16 KiB, unsent":   {cer(asHost, id, rawAVP(9999, 0, strings.Repeat("x", 16<<10)))[:20], 5015},
		"over 16 KiB, all sent": {cer(asHost, id, rawAVP(9999, 0, strings.Repeat("x", 100<<10))), 5015},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			s := server.connect(t)
			s.send(c.message)
			s.expect(c.want)
			if c.want == 2001 {
				s.expectAlive()
			} else {
				s.expectEOF()
			}
		})
	}
}

func TestStrangersAreDisconnected(t *testing.T) {
	t.Parallel()
	t.Run("HTTP", func(t *testing.T) {
		s := startServer(t, echoData).connect(t)
		s.send("GET / HTTP/1.1\r\nHost: localhost\r\n\r\n")
		s.expectEOF()
	})
	t.Run("no CER in time", func(t *testing.T) {
		s := startServer(t, echoData, withLimits(diameter.Limits{CERTimeout: 50 * time.Millisecond})).connect(t)
		s.expectEOF()
	})
	t.Run("too many connections", func(t *testing.T) {
		server := startServer(t, echoData, withLimits(diameter.Limits{Connections: 1, CERTimeout: time.Hour}))
		first := server.open(t, asHost)
		server.connect(t).expectEOF()
		first.expectAlive()
	})
}

func TestRepeatedCERCannotChangeThePeer(t *testing.T) {
	t.Parallel()
	s := startServer(t, echoData).open(t, asHost)
	s.send(cer(asHost, advertisement), cer(agentHost, advertisement))
	s.expect(2001)
	s.expect(5003)
	s.expectAlive()
}

// policy is an Admit whose decision a test can change.
type policy struct {
	mu        sync.Mutex
	admission diameter.Admission
	err       error
}

func (p *policy) set(admission diameter.Admission, err error) {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.admission, p.err = admission, err
}

func (p *policy) install(config *diameter.Config) {
	config.Admit = func(context.Context, string, netip.Addr) (diameter.Admission, error) {
		p.mu.Lock()
		defer p.mu.Unlock()
		return p.admission, p.err
	}
}

func TestAdmissionFollowsThePolicy(t *testing.T) {
	t.Parallel()
	var p policy
	server := startServer(t, echoData, p.install)
	s := server.open(t, asHost)
	equal(t, "agents", len(server.Agents()), 0)

	p.set(diameter.Admission{Agent: true}, nil)
	must(t, server.Recheck(t.Context()))
	equal(t, "agents", len(server.Agents()), 1)

	outage := errors.New("database is down")
	p.set(diameter.Admission{}, outage)
	errorIs(t, server.Recheck(t.Context()), outage)
	equal(t, "agents during an outage", len(server.Agents()), 1)
	s.expectAlive()
	newcomer := server.connect(t)
	newcomer.send(cer(asHost, advertisement))
	newcomer.expect(5012)
	newcomer.expectEOF()

	p.set(diameter.Admission{}, diameter.Errorf(diameter.UnknownPeer, "removed"))
	must(t, server.Recheck(t.Context()))
	equal(t, "peers", len(server.Peers()), 0)
	goodbye := s.expectRequest(282)
	equal(t, "Disconnect-Cause", goodbye.payload(273), u32(2))
	s.send(echo(1))
	s.expect(3010)
	s.send(goodbye.answer())
	s.expectEOF()
}

func TestConnsListsTheLatestFirst(t *testing.T) {
	t.Parallel()
	server := startServer(t, echoData)
	older, newer := server.open(t, asHost), server.open(t, asHost)
	server.open(t, agentHost)

	conns := server.Conns("AS.example.org")
	equal(t, "connections", len(conns), 2)
	equal(t, "first", conns[0].Peer().Address.String(), newer.LocalAddr().String())
	equal(t, "second", conns[1].Peer().Address.String(), older.LocalAddr().String())

	must(t, newer.Close())
	await(t, conns[0].Done())
	equal(t, "first after a close", server.Conns(asHost)[0], conns[1])
}

func TestBadConfigIsRefused(t *testing.T) {
	t.Parallel()
	twice := nodeConfig(serverHost, echoData)
	twice.Applications = append(twice.Applications, twice.Applications[0])
	for want, config := range map[string]diameter.Config{
		"origin host":    nodeConfig("two words", echoData),
		"origin realm":   {OriginHost: serverHost},
		"already in use": twice,
	} {
		if _, err := diameter.NewServer(config); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("error = %v, want one with %q", err, want)
		}
	}
}
