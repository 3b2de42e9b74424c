package shclient

import (
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"slices"
	"strings"
	"sync"

	"pghss/server/diameter"
	"pghss/server/shproto"
)

// maxRedirects is how many of them one request follows.
const maxRedirects = 4

// Redirects says what to do when an SLF names the HSS to ask (TS 29.328 6.5). The zero value follows them.
type Redirects struct {
	// Refuse makes a redirect a Refusal like any other.
	Refuse bool
	// Addresses maps host names to the addresses to dial, in place of the DNS.
	Addresses map[string]string
	// Report, unless nil, is told of each new connection.
	Report func(format string, args ...any)
}

// onward holds the connections that redirects have led a Client to.
type onward struct {
	mu      sync.Mutex
	clients map[diameter.URI]*Client
}

// target is a Redirect-Host, and the connection that it came over.
type target struct {
	uri  string
	from *Client
}

func (a *Answer) redirectHosts() (uris []string) {
	for _, host := range a.AVPs.All(diameter.RedirectHost) {
		uris = append(uris, diameter.StringOf(host))
	}
	return uris
}

// follow tries the hosts in order until one succeeds (TS 29.328 6.5). If none does, its error is the first refusal that
// would not pass, or else it wraps the redirect.
func (c *Client) follow(ctx context.Context, request Request, redirect *Answer) (*Answer, error) {
	var (
		targets   []target
		failures  []string
		final     error
		redirects int
	)
	tryFirst := func(redirect *Answer) {
		redirects++
		for i, uri := range redirect.redirectHosts() {
			targets = slices.Insert(targets, i, target{uri, redirect.from})
		}
	}
	for tryFirst(redirect); len(targets) > 0 && ctx.Err() == nil; {
		next := targets[0]
		targets = targets[1:]
		var answer *Answer
		hss, err := c.connectTo(ctx, next, failures)
		if err == nil {
			answer, err = hss.ask(ctx, request)
		}
		switch {
		case err != nil && hss != nil && request.Command == shproto.CommandProfileUpdate:
			return nil, err // It may have been applied.
		case err != nil:
		case answer.Result.IsSuccess():
			return answer, nil
		case answer.Result != diameter.RedirectIndication:
			if err = (&Refusal{answer}); final == nil && !passes(err) {
				final = err
			}
		case redirects == maxRedirects:
			err = fmt.Errorf("it redirects again, after %d redirects", maxRedirects)
		default:
			tryFirst(answer)
			continue
		}
		failures = append(failures, fmt.Sprintf("%s: %v", next.uri, err))
	}
	switch {
	case ctx.Err() != nil:
		return nil, ctx.Err()
	case final != nil:
		return nil, final
	case failures == nil:
		return nil, &Refusal{redirect}
	}
	return nil, unfollowed{&Refusal{redirect}, failures}
}

// unfollowed is a redirect none of whose hosts would serve.
type unfollowed struct {
	redirect *Refusal
	failures []string
}

func (u unfollowed) Error() string {
	return "no HSS that the redirect names could serve the request: " + strings.Join(u.failures, "; ")
}

func (u unfollowed) Unwrap() error { return u.redirect }

// connectTo returns the open connection to a target, or makes one. failures are those of the targets before it.
func (c *Client) connectTo(ctx context.Context, to target, failures []string) (*Client, error) {
	uri, err := c.config.Redirects.parse(to.uri)
	if err != nil {
		return nil, err
	}
	if to.from.config.Transport.TLS != nil && !uri.Secure {
		return nil, errors.New("it has no TLS, and the redirect came over TLS")
	}
	c.onward.mu.Lock()
	defer c.onward.mu.Unlock()
	if hss := c.onward.clients[uri]; hss != nil && hss.conn.Err() == nil {
		return hss, nil
	}
	hss, err := Dial(ctx, c.config.redirectedTo(uri))
	if err != nil {
		return nil, err
	}
	if c.onward.clients == nil {
		c.onward.clients = map[diameter.URI]*Client{}
	}
	c.onward.clients[uri] = hss
	if report := c.config.Redirects.Report; report != nil {
		for _, failure := range failures {
			report("passed over %s", failure)
		}
		report("redirected to %s", to.uri)
	}
	return hss, nil
}

func (r Redirects) parse(text string) (uri diameter.URI, err error) {
	if err := uri.UnmarshalText([]byte(text)); err != nil {
		return uri, err
	}
	for host, address := range r.Addresses {
		if strings.EqualFold(host, uri.Host) {
			if err := uri.UnmarshalText([]byte(text + ";address=" + address)); err != nil {
				return uri, fmt.Errorf("--resolve: %w", err)
			}
		}
	}
	return uri, nil
}

// redirectedTo names the HSS in Destination-Host (TS 29.229 5.5), and expects that name in its certificate.
func (config Config) redirectedTo(uri diameter.URI) Config {
	given := config.Transport.TLS
	config.Address, config.DestinationHost, config.redirected = uri.Address, uri.Host, true
	if config.Transport = (diameter.Transport{SCTP: uri.SCTP}); uri.Secure {
		config.Transport.TLS = func() *tls.Config {
			secure := new(tls.Config)
			if given != nil {
				secure = given().Clone()
			}
			secure.ServerName = uri.Host
			return secure
		}
	}
	return config
}

// closeAllBut closes c and the connections that redirects have led it to, except for kept.
func (c *Client) closeAllBut(kept *Client) {
	c.onward.mu.Lock()
	defer c.onward.mu.Unlock()
	for _, hss := range c.onward.clients {
		if hss != kept {
			hss.Close()
		}
	}
	c.onward.clients = nil
	_ = c.conn.Close() // Every answer is in by now, so a peer that skips the farewell costs nothing.
}
